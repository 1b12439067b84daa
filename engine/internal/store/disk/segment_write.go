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
	// minOwnFile is the size from which a blob gets a file to itself, so that its space is freed as soon as no version
	// uses it.
	minOwnFile = 1 << 20
	// A checksum block is at least minBlock bytes, and larger if a file would have more than about maxBlocks. Every
	// commit writes all the checksums into its manifest, so their number must not grow with a file's size.
	minBlock, maxBlocks = 256 << 10, 128
)

// packFiles groups blobs into files: one for each large blob, and one for all the rest.
func packFiles(blobs []*store.Blob) (files [][]*store.Blob) {
	var small []*store.Blob
	for _, blob := range blobs {
		if blob.Size() >= minOwnFile {
			files = append(files, []*store.Blob{blob})
		} else {
			small = append(small, blob)
		}
	}
	if small != nil {
		files = append(files, small)
	}
	return files
}

// encodeSegment writes blobs as an Arrow IPC file of one row, with a list column for each array. It sets each blob's
// Number and Extents, and clears its Arrays.
func encodeSegment(ctx context.Context, out io.Writer, blobs []*store.Blob) (fileEntry, error) {
	var (
		fields  []arrow.Field
		columns []arrow.Array
		size    int64
	)
	w := &segmentWriter{ctx: ctx, out: bufio.NewWriterSize(out, 32<<10), hash: xxh3.New()}
	for number, blob := range blobs {
		size += blob.Size()
		blob.Number, blob.Extents = number, make([][2]int64, len(blob.Arrays))
		for i, a := range blob.Arrays {
			if a.Data == nil {
				blob.Extents[i][0] = -1
			} else if len(a.Data) > 0 {
				list := listOf(a)
				defer list.Release()
				fields = append(fields, arrow.Field{Name: fmt.Sprintf("%d.%d.%s", number, i, a.Name), Type: list.DataType()})
				columns, w.pending = append(columns, list), append(w.pending, placement{a.Data, &blob.Extents[i]})
			}
		}
		blob.Arrays = nil
	}
	w.entry.Block = max(minBlock, int64(1)<<bits.Len64(uint64(size/maxBlocks)))
	schema := arrow.NewSchema(fields, nil)
	record := array.NewRecordBatch(schema, columns, 1)
	defer record.Release()
	writer, err := ipc.NewFileWriter(w, ipc.WithSchema(schema))
	if err == nil {
		err = cmp.Or(writer.Write(record), writer.Close(), w.out.Flush())
	}
	if err == nil && len(w.pending) > 0 {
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

// segmentWriter sits between the Arrow writer and the file. It computes each block's checksum, and records the offset
// of each pending array, which it recognizes by its address.
type segmentWriter struct {
	ctx     context.Context
	out     *bufio.Writer
	hash    *xxh3.Hasher
	entry   fileEntry
	pending []placement
}

type placement struct {
	data   []byte
	extent *[2]int64
}

func (w *segmentWriter) Write(data []byte) (int, error) {
	if len(w.pending) > 0 && len(data) == len(w.pending[0].data) && &data[0] == &w.pending[0].data[0] {
		*w.pending[0].extent, w.pending = [2]int64{w.entry.Size, int64(len(data))}, w.pending[1:]
	}
	for done := 0; done < len(data); {
		some := data[done:]
		some = some[:min(int64(len(some)), w.entry.Block-w.entry.Size%w.entry.Block)]
		_, _ = w.hash.Write(some) // it cannot fail
		if _, err := w.out.Write(some); err != nil || w.ctx.Err() != nil {
			return done, cmp.Or(err, w.ctx.Err())
		}
		done, w.entry.Size = done+len(some), w.entry.Size+int64(len(some))
		if w.entry.Size%w.entry.Block == 0 {
			w.endBlock()
		}
	}
	return len(data), nil
}

func (w *segmentWriter) endBlock() {
	w.entry.Sums = binary.LittleEndian.AppendUint64(w.entry.Sums, w.hash.Sum64())
	w.hash.Reset()
}
