package parquet

import (
	"bufio"
	"cmp"
	"io"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"

	"grism/engine/internal/fault"
	"grism/engine/internal/format/publish"
)

const (
	// writtenGroupRows is near DuckDB's 122,880: enough for a dictionary to pay, and few enough to skip and share out.
	writtenGroupRows = 1 << 17
	// writtenInParallel is the bytes from which a chunk's columns repay waking other threads.
	writtenInParallel = 64 << 10
)

// groupWriter encodes a row group's columns in memory, and writes it when it is full.
type groupWriter struct {
	*shredder
	room  publish.Room
	out   *heldError
	file  *file.Writer
	group file.BufferedRowGroupWriter
	// rows and bytes are what the group has been given.
	rows  int
	bytes int64
}

// heldError keeps a failure from arrow-go, which panics at some.
type heldError struct{ *bufio.Writer }

func (h heldError) Write(data []byte) (int, error) {
	_, _ = h.Writer.Write(data) // the next Flush gives the error
	return len(data), nil
}

func (s *shredder) Open(out io.Writer, room publish.Room) (publish.Writer, error) {
	w := &groupWriter{shredder: s, room: room, out: &heldError{bufio.NewWriterSize(out, 64<<10)}}
	properties := pq.NewWriterProperties(pq.WithCompression(compress.Codecs.Snappy), pq.WithDictionaryPageSizeLimit(256<<10))
	var err error
	if w.file, err = file.NewParquetWriterWithError(w.out, s.root, file.WithWriterProps(properties)); err != nil {
		return nil, err
	}
	return w, w.file.AppendKeyValueMetadata("ARROW:schema", s.arrowSchema)
}

func (w *groupWriter) Write(chunk publish.Chunk) (err error) {
	c := chunk.(*shredded)
	if w.group == nil {
		if w.group, err = w.file.AppendBufferedRowGroupChecked(); err != nil {
			return err
		}
	}
	write := func(i int) error {
		to, err := w.group.Column(i)
		if err == nil {
			err = c.strands[i].writeTo(to)
		}
		if err != nil {
			return fault.New(fault.Execution, "cannot write column %q as Parquet: %w", w.file.Schema.Column(i).Path(), err)
		}
		return nil
	}
	if c.size >= writtenInParallel {
		err = w.room.Parallel(len(c.strands), write)
	} else {
		for i := 0; i < len(c.strands) && err == nil; i++ {
			err = write(i)
		}
	}
	if w.rows, w.bytes = w.rows+c.rows, w.bytes+c.size; err == nil && (w.rows >= writtenGroupRows || w.bytes >= w.room.Bytes) {
		return w.endGroup()
	}
	return err
}

func (w *groupWriter) endGroup() error {
	group := w.group
	if w.group, w.rows, w.bytes = nil, 0, 0; group == nil {
		return nil
	}
	return cmp.Or(group.Close(), w.out.Flush())
}

func (w *groupWriter) Held() int64 { return w.bytes }

func (w *groupWriter) Finish() error { return cmp.Or(w.endGroup(), w.file.Close(), w.out.Flush()) }
