package publish

import (
	"io"

	"grism/engine/internal/column"
)

// Encoder turns rows into the files of one format. It never changes, and is safe to share between workers.
type Encoder interface {
	// Encode does as much of the work as does not depend on other rows. It keeps nothing of the batch.
	Encode(b *column.Batch) (Chunk, error)
	Open(out io.Writer, room Room) (Writer, error)
}

// Chunk is some encoded rows.
type Chunk interface{ Size() int64 }

// Room is what a Writer may use.
type Room struct {
	// Bytes is about how much it may hold before it writes.
	Bytes int64
	// Parallel runs task(0) to task(n-1), side by side if it can.
	Parallel func(n int, task func(i int) error) error
}

// Writer makes one file of its Encoder's chunks.
type Writer interface {
	Write(Chunk) error
	// Held is about how many bytes it has in memory.
	Held() int64
	// Finish ends the file.
	Finish() error
}
