package publish

import (
	"io"

	"grism/engine/internal/column"
)

// Encoder encodes rows in one file format. It is immutable, and safe for concurrent use.
type Encoder interface {
	// Encode does the encoding that is independent of other batches, so that workers can do it in parallel. The result
	// does not refer to b's memory.
	Encode(b *column.Batch) (Chunk, error)
	Open(out io.Writer, room Room) (Writer, error)
}

// Chunk is one encoded batch.
type Chunk interface{ Size() int64 }

// Room holds the memory and threads that a Writer may use.
type Room struct {
	// Bytes is roughly how much the writer may buffer before it flushes.
	Bytes int64
	// Parallel runs task(0) to task(n-1), in parallel if possible.
	Parallel func(n int, task func(i int) error) error
}

// Writer writes the chunks of its Encoder to one file.
type Writer interface {
	Write(Chunk) error
	// Held returns roughly how many bytes are buffered.
	Held() int64
	// Finish flushes what is buffered, and writes any footer.
	Finish() error
}
