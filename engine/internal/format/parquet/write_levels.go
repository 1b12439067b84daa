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

// Shredding turns nested values into levels and leaf values; nested.go does the reverse. For an optional list of
// optional integers with the rows [1, null], null, [] and [2], the levelState changes as follows (- is column.None):
//
//	after         rows        defLevels   repLevels
//	the list      0 - 2 3     1 0 1 1
//	intoList      0 1 - - 2   2 2 0 1 2   0 1 0 0 0
//	the element   0 - - - 2   3 2 0 1 3   0 1 0 0 0
//
// The leaf's values are then elements 0 and 2 of the child vector: 1 and 2.

// shredder is the publish.Encoder for Parquet. It splits each batch into the levels and values of its leaves.
type shredder struct {
	fields      []column.Field
	root        *schema.GroupNode
	arrowSchema string
}

type shredded struct {
	leaves []leafData
	rows   int
	size   int64
}

func (c *shredded) Size() int64 { return c.size }

// leafData holds one leaf's levels and its non-null values.
type leafData struct {
	defLevels, repLevels []int16
	values               *column.Vector
}

// levelState holds a column's entries at one depth of its type. rows[i] is entry i's row in the vector at that depth,
// or column.None if a null or an empty list ended the entry higher up, in which case defLevels[i] is final. level and
// lists are the maximum definition and repetition levels at this depth.
type levelState struct {
	rows                 []uint32
	defLevels, repLevels []int16
	level, lists         int16
}

func (s *shredder) Encode(b *column.Batch) (publish.Chunk, error) {
	c := &shredded{rows: b.Len}
	top := levelState{rows: column.CountFrom(make([]uint32, b.Len), 0), defLevels: make([]int16, b.Len)}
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

func (c *shredded) add(v *column.Vector, d levelState, optional bool) error {
	if optional {
		d.level++
	}
	d.rows, d.defLevels = slices.Clone(d.rows), slices.Clone(d.defLevels)
	for i, row := range d.rows {
		switch {
		case row == column.None:
		case !v.IsNull(int(row)):
			d.defLevels[i] = d.level
		case optional:
			d.rows[i], d.defLevels[i] = column.None, d.level-1
		default:
			return errors.New("a map has a null key")
		}
	}
	if !v.Type.IsNested() {
		values := column.New(v.Type, 0)
		values.AppendRows(v, slices.DeleteFunc(d.rows, func(row uint32) bool { return row == column.None }))
		c.leaves = append(c.leaves, leafData{d.defLevels, d.repLevels, values})
		c.size += values.Size() + 2*int64(len(d.defLevels)+len(d.repLevels))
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

// intoList returns the state one level down in a list: an entry for each element, and one for each null or empty list.
func (d levelState) intoList(v *column.Vector) levelState {
	in := levelState{level: d.level + 1, lists: d.lists + 1}
	for i, row := range d.rows {
		lo, hi, repeated := 0, 0, int16(0)
		if row != column.None {
			lo, hi = v.Span(int(row))
		}
		if d.repLevels != nil {
			repeated = d.repLevels[i]
		}
		if lo == hi {
			in.rows, in.defLevels, in.repLevels = append(in.rows, column.None), append(in.defLevels, d.defLevels[i]), append(in.repLevels, repeated)
		}
		for ; lo < hi; lo, repeated = lo+1, in.lists {
			in.rows, in.defLevels, in.repLevels = append(in.rows, uint32(lo)), append(in.defLevels, in.level), append(in.repLevels, repeated)
		}
	}
	return in
}

func (s leafData) writeTo(to file.ColumnChunkWriter) (err error) {
	v := s.values
	switch w := to.(type) {
	case *file.BooleanColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[bool](v), s.defLevels, s.repLevels)
	case *file.Int32ColumnChunkWriter:
		_, err = w.WriteBatch(writtenInt32s(v), s.defLevels, s.repLevels)
	case *file.Int64ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[int64](v), s.defLevels, s.repLevels)
	case *file.Float32ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[float32](v), s.defLevels, s.repLevels)
	case *file.Float64ColumnChunkWriter:
		_, err = w.WriteBatch(column.Values[float64](v), s.defLevels, s.repLevels)
	case *file.ByteArrayColumnChunkWriter:
		_, err = w.WriteBatch(writtenBytes[pq.ByteArray](v), s.defLevels, s.repLevels)
	case *file.FixedLenByteArrayColumnChunkWriter:
		_, err = w.WriteBatch(writtenBytes[pq.FixedLenByteArray](v), s.defLevels, s.repLevels)
	}
	return err
}

func writtenInt32s(v *column.Vector) []int32 {
	if v.Type.Width() == 4 {
		return column.Values[int32](v)
	}
	words := make([]int32, v.Len)
	for i := range words {
		words[i] = int32(kernel.Int128At(v, i).Lo)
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
