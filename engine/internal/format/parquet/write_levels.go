package parquet

import (
	"encoding/binary"
	"errors"
	"slices"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/kernel"
)

// shredder takes batches apart into Parquet's leaves.
type shredder struct {
	fields      []column.Field
	root        *schema.GroupNode
	arrowSchema string
}

type shredded struct {
	strands []strand
	rows    int
	size    int64
}

func (c *shredded) Size() int64 { return c.size }

// strand is one leaf's levels, and its values that are not null.
type strand struct {
	defined, repeated []int16
	values            *column.Vector
}

// descent is the entries of a column at some depth. An entry whose row is None ended higher up, at its level in
// defined. The others have come down through level optional or repeated nodes, of which lists are repeated.
type descent struct {
	rows              []uint32
	defined, repeated []int16
	level, lists      int16
}

func (s *shredder) Encode(b *column.Batch) (publish.Chunk, error) {
	c := &shredded{rows: b.Len}
	top := descent{rows: column.CountFrom(make([]uint32, b.Len), 0), defined: make([]int16, b.Len)}
	for i, v := range b.Columns {
		var err error
		if t := s.fields[i].Type; !t.Equal(v.Type) {
			v = new(column.Vector)
			err = kernel.Cast(v, b.Columns[i], t)
		}
		if err == nil {
			err = c.add(v, top, true)
		}
		if err != nil {
			return nil, fault.New(fault.Execution, "cannot write column %q as Parquet: %v", s.fields[i].Name, err)
		}
	}
	return c, nil
}

func (c *shredded) add(v *column.Vector, d descent, optional bool) error {
	if optional {
		d.level++
	}
	d.rows, d.defined = slices.Clone(d.rows), slices.Clone(d.defined)
	for i, row := range d.rows {
		switch {
		case row == column.None:
		case !v.IsNull(int(row)):
			d.defined[i] = d.level
		case optional:
			d.rows[i], d.defined[i] = column.None, d.level-1
		default:
			return errors.New("a map has a null key")
		}
	}
	if !v.Type.IsNested() {
		values := column.New(v.Type, 0)
		values.AppendRows(v, slices.DeleteFunc(d.rows, func(row uint32) bool { return row == column.None }))
		c.strands = append(c.strands, strand{d.defined, d.repeated, values})
		c.size += values.Size() + 2*int64(len(d.defined)+len(d.repeated))
		return nil
	}
	v = v.Flat(new(column.Vector))
	children := v.Children
	if v.Type.Kind != column.Struct {
		d = d.intoList(v)
	}
	if v.Type.Kind == column.Map {
		children = children[0].Children
	}
	for i, child := range children {
		if err := c.add(child, d, v.Type.Kind != column.Map || i > 0); err != nil {
			return err
		}
	}
	return nil
}

// intoList gives an entry for each element, and one for each list that has none.
func (d descent) intoList(v *column.Vector) descent {
	in := descent{level: d.level + 1, lists: d.lists + 1}
	for i, row := range d.rows {
		lo, hi, repeated := 0, 0, int16(0)
		if row != column.None {
			lo, hi = v.Span(int(row))
		}
		if d.repeated != nil {
			repeated = d.repeated[i]
		}
		if lo == hi {
			in.rows, in.defined, in.repeated = append(in.rows, column.None), append(in.defined, d.defined[i]), append(in.repeated, repeated)
		}
		for ; lo < hi; lo, repeated = lo+1, in.lists {
			in.rows, in.defined, in.repeated = append(in.rows, uint32(lo)), append(in.defined, in.level), append(in.repeated, repeated)
		}
	}
	return in
}

func (s strand) writeTo(to file.ColumnChunkWriter) (err error) {
	switch v := s.values; w := to.(type) {
	case *file.BooleanColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[bool](v), s.defined, s.repeated)
	case *file.Int32ColumnChunkWriter:
		_, err = w.WriteBatch(writtenWords(v), s.defined, s.repeated)
	case *file.Int64ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[int64](v), s.defined, s.repeated)
	case *file.Float32ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[float32](v), s.defined, s.repeated)
	case *file.Float64ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[float64](v), s.defined, s.repeated)
	case *file.ByteArrayColumnChunkWriter:
		_, err = w.WriteBatch(writtenBytes[pq.ByteArray](v), s.defined, s.repeated)
	case *file.FixedLenByteArrayColumnChunkWriter:
		_, err = w.WriteBatch(writtenBytes[pq.FixedLenByteArray](v), s.defined, s.repeated)
	}
	return err
}

func writtenWords(v *column.Vector) []int32 {
	if v.Type.Width() == 4 {
		return column.Values[int32](v)
	}
	words := make([]int32, v.Len)
	for i := range words {
		words[i] = int32(kernel.Whole(v, i).Lo)
	}
	return words
}

func writtenBytes[T ~[]byte](v *column.Vector) []T {
	values := make([]T, v.Len)
	if v.Type.Kind != column.Decimal {
		for i := range values {
			// arrow-go's statistics take a nil slice for no value.
			if values[i] = v.Bytes(i); values[i] == nil {
				values[i] = T{}
			}
		}
		return values
	}
	data := make([]byte, 0, 16*v.Len)
	for i, x := range column.Values[column.Int128](v) {
		data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(data, uint64(x.Hi)), x.Lo)
		values[i] = data[16*i:]
	}
	return values
}
