package disk

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/zeebo/xxh3"

	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

const (
	// ownFile is the size from which a part has a file to itself, so that its space is freed as soon as it is dead.
	ownFile = 1 << 20
	// A block is at least leastBlock bytes, and larger where there would be more than mostBlocks: a manifest is
	// written by every commit, and must not grow with the data.
	leastBlock, mostBlocks = 256 << 10, 128
)

// packFiles groups parts into files.
func packFiles(parts []*store.Part) (files [][]*store.Part) {
	var small []*store.Part
	for _, part := range parts {
		if part.Size() >= ownFile {
			files = append(files, []*store.Part{part})
		} else {
			small = append(small, part)
		}
	}
	if small != nil {
		files = append(files, small)
	}
	return files
}

// encodeSegment writes parts as an Arrow IPC file of one row, with a list column for each array, and gives each
// part its Number and Spans.
func encodeSegment(ctx context.Context, out io.Writer, parts []*store.Part) (fileEntry, error) {
	var (
		fields  []arrow.Field
		columns []arrow.Array
		size    int64
	)
	w := &segmentWriter{ctx: ctx, out: bufio.NewWriterSize(out, 32<<10), hash: xxh3.New()}
	for number, part := range parts {
		size += part.Size()
		part.Number, part.Spans = number, make([][2]int64, len(part.Arrays))
		for i, a := range part.Arrays {
			if a.Data == nil {
				part.Spans[i][0] = -1
			} else if len(a.Data) > 0 {
				list := listOf(a)
				defer list.Release()
				fields = append(fields, arrow.Field{Name: fmt.Sprintf("%d.%d.%s", number, i, a.Name), Type: list.DataType()})
				columns, w.due = append(columns, list), append(w.due, placement{a.Data, &part.Spans[i]})
			}
		}
		part.Arrays = nil
	}
	w.entry.Block = max(leastBlock, int64(1)<<bits.Len64(uint64(size/mostBlocks)))
	schema := arrow.NewSchema(fields, nil)
	record := array.NewRecordBatch(schema, columns, 1)
	defer record.Release()
	writer, err := ipc.NewFileWriter(w, ipc.WithSchema(schema))
	if err == nil {
		err = cmp.Or(writer.Write(record), writer.Close(), w.out.Flush())
	}
	if err == nil && len(w.due) > 0 {
		err = errors.New("the Arrow writer did not write an array as it was given")
	}
	if w.entry.Size%w.entry.Block != 0 {
		w.endBlock()
	}
	return w.entry, err
}

func listOf(a store.Array) arrow.Array {
	t := column.Of(a.Kind)
	n := len(a.Data) / t.Width()
	values := array.NewData(t.Arrow(), n, []*arrowmem.Buffer{nil, arrowmem.NewBufferBytes(a.Data)}, nil, 0, 0)
	defer values.Release()
	offsets := arrowmem.NewBufferBytes(arrow.Int64Traits.CastToBytes([]int64{0, int64(n)}))
	list := array.NewData(arrow.LargeListOf(t.Arrow()), 1, []*arrowmem.Buffer{nil, offsets}, []arrow.ArrayData{values}, 0, 0)
	defer list.Release()
	return array.MakeFromData(list)
}

// segmentWriter sums the blocks of what passes through it, and notes where the arrays fall.
type segmentWriter struct {
	ctx   context.Context
	out   *bufio.Writer
	hash  *xxh3.Hasher
	entry fileEntry
	due   []placement
}

type placement struct {
	data []byte
	span *[2]int64
}

func (w *segmentWriter) Write(data []byte) (int, error) {
	if len(w.due) > 0 && len(data) == len(w.due[0].data) && &data[0] == &w.due[0].data[0] {
		*w.due[0].span, w.due = [2]int64{w.entry.Size, int64(len(data))}, w.due[1:]
	}
	for done := 0; done < len(data); {
		some := data[done:]
		some = some[:min(int64(len(some)), w.entry.Block-w.entry.Size%w.entry.Block)]
		_, _ = w.hash.Write(some) // it cannot fail
		if _, err := w.out.Write(some); err != nil || w.ctx.Err() != nil {
			return done, cmp.Or(err, w.ctx.Err())
		}
		if done, w.entry.Size = done+len(some), w.entry.Size+int64(len(some)); w.entry.Size%w.entry.Block == 0 {
			w.endBlock()
		}
	}
	return len(data), nil
}

func (w *segmentWriter) endBlock() {
	w.entry.Sums = binary.LittleEndian.AppendUint64(w.entry.Sums, w.hash.Sum64())
	w.hash.Reset()
}
