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
	// writtenGroupRows is the target size of a row group, close to DuckDB's 122,880: large enough for dictionaries to
	// be effective, and small enough for skipping and parallel reads.
	writtenGroupRows = 1 << 17
	// minParallelBytes is the minimum size of a chunk whose columns are worth writing in parallel.
	minParallelBytes = 64 << 10
)

// groupWriter encodes a row group's columns in memory, and writes it when it is full.
type groupWriter struct {
	*shredder
	room  publish.Room
	out   *deferredErrorWriter
	file  *file.Writer
	group file.BufferedRowGroupWriter
	// rows and bytes measure the data in the current row group.
	rows  int
	bytes int64
}

// deferredErrorWriter hides write errors from arrow-go, which panics on some of them. Flush returns them instead.
type deferredErrorWriter struct{ *bufio.Writer }

func (h deferredErrorWriter) Write(data []byte) (int, error) {
	_, _ = h.Writer.Write(data) // the next Flush returns the error
	return len(data), nil
}

func (s *shredder) Open(out io.Writer, room publish.Room) (publish.Writer, error) {
	w := &groupWriter{shredder: s, room: room, out: &deferredErrorWriter{bufio.NewWriterSize(out, 64<<10)}}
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
			err = c.leaves[i].writeTo(to)
		}
		if err != nil {
			return fault.New(fault.Execution, "cannot write column %q as Parquet: %w", w.file.Schema.Column(i).Path(), err)
		}
		return nil
	}
	if c.size >= minParallelBytes {
		err = w.room.Parallel(len(c.leaves), write)
	} else {
		for i := 0; i < len(c.leaves) && err == nil; i++ {
			err = write(i)
		}
	}
	w.rows, w.bytes = w.rows+c.rows, w.bytes+c.size
	if err == nil && (w.rows >= writtenGroupRows || w.bytes >= w.room.Bytes) {
		return w.endGroup()
	}
	return err
}

func (w *groupWriter) endGroup() error {
	group := w.group
	w.group, w.rows, w.bytes = nil, 0, 0
	if group == nil {
		return nil
	}
	return cmp.Or(group.Close(), w.out.Flush())
}

func (w *groupWriter) Held() int64 { return w.bytes }

func (w *groupWriter) Finish() error { return cmp.Or(w.endGroup(), w.file.Close(), w.out.Flush()) }
