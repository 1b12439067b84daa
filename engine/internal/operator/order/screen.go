package order

import (
	"cmp"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// compare orders row i of a against row j of b, as the key does.
func (k key) compare(a *column.Vector, i int, b *column.Vector, j int) int {
	c, reversed := kernel.CompareRows(a, i, b, j), k.descending
	if a.IsNull(i) || b.IsNull(j) {
		reversed = !k.nullsLast
	}
	if reversed {
		return -c
	}
	return c
}

// screen discards the rows whose first key comes after a cutoff.
type screen struct {
	key
	rows []uint32
	// verdicts says which codes of dict pass cutoff.
	verdicts     []bool
	dict, cutoff *column.Vector
}

// pass lists, among rows lo to hi, all that do not come after the cutoff, which may be nil. It may list some others.
func (s *screen) pass(v *column.Vector, lo, hi int, cutoff *column.Vector) []uint32 {
	s.rows = s.rows[:0]
	switch {
	case cutoff == nil || cutoff.IsNull(0):
		for i := lo; i < hi; i++ {
			if cutoff == nil || s.nullsLast || v.IsNull(i) {
				s.rows = append(s.rows, uint32(i))
			}
		}
	case v.Dict != nil && v.Dict.Len <= hi-lo:
		s.passCodes(v, lo, hi, cutoff)
	case v.Type.Width() == 0 || v.Type.Width() == 16:
		for i := lo; i < hi; i++ {
			if s.compare(v, i, cutoff, 0) <= 0 {
				s.rows = append(s.rows, uint32(i))
			}
		}
	default:
		numberScreen(v.Type.Kind)(s, v, lo, hi, cutoff)
	}
	return s.rows
}

func (s *screen) passCodes(v *column.Vector, lo, hi int, cutoff *column.Vector) {
	if s.dict != v.Dict || s.cutoff != cutoff {
		s.dict, s.cutoff, s.verdicts = v.Dict, cutoff, column.Resize(s.verdicts, v.Dict.Len)
		for code := range s.verdicts {
			s.verdicts[code] = s.compare(v.Dict, code, cutoff, 0) <= 0
		}
	}
	for i := lo; i < hi; i++ {
		if null := v.IsNull(i); null && !s.nullsLast || !null && s.verdicts[v.Codes[i]] {
			s.rows = append(s.rows, uint32(i))
		}
	}
}

func numberScreen(kind column.Kind) func(*screen, *column.Vector, int, int, *column.Vector) {
	switch kind {
	case column.Null, column.Bool, column.Uint8:
		return passNumbers[uint8]
	case column.Uint16:
		return passNumbers[uint16]
	case column.Uint32, column.Entity:
		return passNumbers[uint32]
	case column.Uint64:
		return passNumbers[uint64]
	case column.Int8:
		return passNumbers[int8]
	case column.Int16:
		return passNumbers[int16]
	case column.Int32, column.Date:
		return passNumbers[int32]
	case column.Float32:
		return passNumbers[float32]
	case column.Float64:
		return passNumbers[float64]
	default:
		return passNumbers[int64]
	}
}

// passNumbers discards only on a true comparison, so a NaN on either side passes.
func passNumbers[T cmp.Ordered](s *screen, v *column.Vector, lo, hi int, cutoff *column.Vector) {
	values, edge := column.Values[T](v)[:hi], column.Values[T](cutoff)[0]
	if v.Nulls != nil && !s.nullsLast {
		for i := lo; i < hi; i++ {
			x := values[i]
			if worse := s.descending && x < edge || !s.descending && x > edge; v.Nulls[i] || !worse {
				s.rows = append(s.rows, uint32(i))
			}
		}
		return
	}
	for i := lo; ; i++ {
		if i += countWorse(values[i:], edge, s.descending); i == hi {
			return
		}
		if !v.IsNull(i) {
			s.rows = append(s.rows, uint32(i))
		}
	}
}

// countWorse counts the values at the front that come after edge.
//
//go:noinline
func countWorse[T cmp.Ordered](values []T, edge T, descending bool) int {
	v := values
	if descending {
		for len(v) >= 4 && v[0] < edge && v[1] < edge && v[2] < edge && v[3] < edge {
			v = v[4:]
		}
		for len(v) > 0 && v[0] < edge {
			v = v[1:]
		}
	} else {
		for len(v) >= 4 && v[0] > edge && v[1] > edge && v[2] > edge && v[3] > edge {
			v = v[4:]
		}
		for len(v) > 0 && v[0] > edge {
			v = v[1:]
		}
	}
	return len(values) - len(v)
}
