package aggregate

import (
	"unsafe"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// accumulator keeps something for each group. Several aggregates may read one, and one aggregate several.
type accumulator interface {
	// grow makes room for a number of groups.
	grow(groups int)
	update(in *input) error
	// export gives columns with a row for each group, and merge adds each of their rows to a group.
	export() []*column.Vector
	merge(groups []uint32, states []*column.Vector) error
	size() int64
}

// input is a batch as an accumulator sees it.
type input struct {
	// groups holds each row's group, which is below count.
	groups []uint32
	count  int
	// value and weights are nil where the aggregate has none.
	value   *column.Vector
	weights []int64

	diverted []uint32
	floats   []float64
}

func (in *input) nulls() []bool {
	if in.value == nil {
		return nil
	}
	return in.value.Nulls
}

// single reports whether every row counts towards group 0, so a loop can keep its total in a register.
func (in *input) single() bool { return in.count == 1 && in.nulls() == nil }

// targets is groups with each null value sent to the spare cell, so loops need not test for nulls.
func (in *input) targets() []uint32 {
	nulls := in.nulls()
	if nulls == nil {
		return in.groups
	}
	if len(in.diverted) == 0 {
		in.diverted = column.Resize(in.diverted, len(in.groups))
		diverted, spare := in.diverted, uint32(in.count)
		for i, g := range in.groups {
			if nulls[i] {
				g = spare
			}
			diverted[i] = g
		}
	}
	return in.diverted
}

// asFloats gives the values, which are numbers, as float64.
func (in *input) asFloats() []float64 {
	v := in.value
	if v.Type.Kind == column.Float64 {
		return column.Values[float64](v)
	}
	in.floats = column.Resize(in.floats, v.Len)
	switch v.Type.Kind {
	case column.Float32:
		toFloats(in.floats, column.Values[float32](v))
	case column.Int64:
		toFloats(in.floats, column.Values[int64](v))
	default:
		for i := range in.floats {
			in.floats[i] = kernel.Float128(kernel.Whole(v, i), v.Type.Scale)
		}
	}
	return in.floats
}

func toFloats[T float32 | int64](dst []float64, src []T) {
	for i, x := range src {
		dst[i] = float64(x)
	}
}

// cells holds a value for each group, and a spare one after them whose contents mean nothing.
type cells[T any] struct {
	all     []T
	initial T
}

func (c *cells[T]) grow(groups int) {
	from := max(len(c.all)-1, 0)
	c.all = column.Extend(c.all, groups+1-len(c.all))
	added, initial := c.all[from:], c.initial
	for i := range added {
		added[i] = initial
	}
}

// makeRoom lets cells that are in use grow to a number of groups without a copy.
func (c *cells[T]) makeRoom(groups int) {
	if n := len(c.all); n > 0 && n <= groups {
		c.all = column.Extend(c.all, groups+1-n)[:n]
	}
}

// growth is the bytes that grow will take anew for a number of groups.
func (c *cells[T]) growth(groups int) int64 {
	if groups < cap(c.all) {
		return 0
	}
	return int64(max(groups+1, 2*cap(c.all))) * int64(unsafe.Sizeof(c.initial))
}

// reset makes some groups as new.
func (c *cells[T]) reset(groups []uint32) {
	for _, g := range groups {
		c.all[g] = c.initial
	}
}

func (c *cells[T]) values() []T { return c.all[:len(c.all)-1] }

func (c *cells[T]) size() int64 { return int64(cap(c.all)) * int64(unsafe.Sizeof(c.initial)) }

var (
	int64Type   = column.Of(column.Int64)
	uint64Type  = column.Of(column.Uint64)
	float64Type = column.Of(column.Float64)
)

// nullWhereZero makes v null for the groups that have no values.
func nullWhereZero(v *column.Vector, counts []int64) *column.Vector {
	for g, n := range counts {
		if n == 0 {
			if v.Nulls == nil {
				v.MakeNulls()
			}
			v.Nulls[g] = true
		}
	}
	return v
}
