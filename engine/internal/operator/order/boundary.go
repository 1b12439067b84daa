package order

import (
	"cmp"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// compare compares row i of a with row j of b, in the key's direction and null order.
func (k sortKey) compare(a *column.Vector, i int, b *column.Vector, j int) int {
	c, reversed := kernel.CompareRows(a, i, b, j), k.descending
	if a.IsNull(i) || b.IsNull(j) {
		reversed = !k.nullsLast
	}
	if reversed {
		return -c
	}
	return c
}

// boundaryFilter discards the rows whose first sort key comes after a boundary value.
type boundaryFilter struct {
	sortKey
	rows []uint32
	// passes caches, for each code of dict, whether its value is at or before boundary.
	passes         []bool
	dict, boundary *column.Vector
}

// selectRows returns the rows in [lo, hi) that do not come after the boundary, or all if it is nil. It may include some
// others too.
func (f *boundaryFilter) selectRows(v *column.Vector, lo, hi int, boundary *column.Vector) []uint32 {
	f.rows = f.rows[:0]
	switch {
	case boundary == nil || boundary.IsNull(0):
		for i := lo; i < hi; i++ {
			if boundary == nil || f.nullsLast || v.IsNull(i) {
				f.rows = append(f.rows, uint32(i))
			}
		}
	case v.Dict != nil && v.Dict.Len <= hi-lo:
		f.selectCodes(v, lo, hi, boundary)
	case v.Type.Width() == 0 || v.Type.Width() == 16:
		for i := lo; i < hi; i++ {
			if f.compare(v, i, boundary, 0) <= 0 {
				f.rows = append(f.rows, uint32(i))
			}
		}
	default:
		numberSelector(v.Type)(f, v, lo, hi, boundary)
	}
	return f.rows
}

func (f *boundaryFilter) selectCodes(v *column.Vector, lo, hi int, boundary *column.Vector) {
	if f.dict != v.Dict || f.boundary != boundary {
		f.dict, f.boundary, f.passes = v.Dict, boundary, column.Resize(f.passes, v.Dict.Len)
		for code := range f.passes {
			f.passes[code] = f.compare(v.Dict, code, boundary, 0) <= 0
		}
	}
	for i := lo; i < hi; i++ {
		if null := v.IsNull(i); null && !f.nullsLast || !null && f.passes[v.Codes[i]] {
			f.rows = append(f.rows, uint32(i))
		}
	}
}

func numberSelector(t *column.Type) func(*boundaryFilter, *column.Vector, int, int, *column.Vector) {
	switch t.Representation() {
	case column.AsUint8:
		return selectNumbers[uint8]
	case column.AsUint16:
		return selectNumbers[uint16]
	case column.AsUint32:
		return selectNumbers[uint32]
	case column.AsUint64:
		return selectNumbers[uint64]
	case column.AsInt8:
		return selectNumbers[int8]
	case column.AsInt16:
		return selectNumbers[int16]
	case column.AsInt32:
		return selectNumbers[int32]
	case column.AsFloat32:
		return selectNumbers[float32]
	case column.AsFloat64:
		return selectNumbers[float64]
	case column.AsInt64:
		return selectNumbers[int64]
	}
	panic("order: " + t.String() + " is not stored as a number")
}

// selectNumbers discards a row only if a < or > comparison is true, so it keeps the row if either side is NaN.
func selectNumbers[T cmp.Ordered](f *boundaryFilter, v *column.Vector, lo, hi int, boundary *column.Vector) {
	values, limit := column.Values[T](v)[:hi], column.Values[T](boundary)[0]
	if v.Nulls != nil && !f.nullsLast {
		for i := lo; i < hi; i++ {
			x := values[i]
			if worse := f.descending && x < limit || !f.descending && x > limit; v.Nulls[i] || !worse {
				f.rows = append(f.rows, uint32(i))
			}
		}
		return
	}
	for i := lo; ; i++ {
		i += countWorse(values[i:], limit, f.descending)
		if i == hi {
			return
		}
		if !v.IsNull(i) {
			f.rows = append(f.rows, uint32(i))
		}
	}
}

// countWorse returns the number of leading values that come after boundary.
//
//go:noinline
func countWorse[T cmp.Ordered](values []T, boundary T, descending bool) int {
	v := values
	if descending {
		for len(v) >= 4 && v[0] < boundary && v[1] < boundary && v[2] < boundary && v[3] < boundary {
			v = v[4:]
		}
		for len(v) > 0 && v[0] < boundary {
			v = v[1:]
		}
	} else {
		for len(v) >= 4 && v[0] > boundary && v[1] > boundary && v[2] > boundary && v[3] > boundary {
			v = v[4:]
		}
		for len(v) > 0 && v[0] > boundary {
			v = v[1:]
		}
	}
	return len(values) - len(v)
}
