package group

import (
	"math"

	"grism/engine/internal/column"
)

// keyRange maps the values of one key column to small codes for the perfect hash. Null has code 0, and the values from
// low to high have codes from 1 up. For a dictionary-encoded column, the values are row numbers of dict. The range is
// empty while low > high.
type keyRange struct {
	low, high int64
	dict      *column.Vector
}

func newKeyRange(t *column.Type) keyRange {
	if t.Kind == column.Entity && t.Size > 0 {
		return keyRange{high: int64(t.Size) - 1}
	}
	return keyRange{low: math.MaxInt64, high: math.MinInt64}
}

// numCodes returns the number of codes, including that of null. For a very wide range it returns some number above
// maxEntries.
func (r *keyRange) numCodes() int {
	if r.low > r.high {
		return 1
	}
	return int(min(uint64(r.high-r.low), maxEntries)) + 2
}

// extend widens the range to include every value of v, and returns numCodes. If padded is set, an end that has to move
// goes further by half the range's width, so that steadily growing keys seldom force a rebuild.
func (r *keyRange) extend(v *column.Vector, padded bool) int {
	low, high := r.low, r.high
	switch v.Type.Width() {
	case 0:
		r.dict = v.Dict
		if v.Dict == nil {
			return maxEntries + 1
		}
		r.low, r.high = 0, int64(v.Dict.Len)-1
		return r.numCodes()
	case 1:
		widen[int8](r, v)
	case 2:
		widen[int16](r, v)
	case 4:
		widen[int32](r, v)
	default:
		widen[int64](r, v)
	}
	pad := int64(r.numCodes() / 2)
	if padded {
		if r.low < low {
			r.low = max(r.low, math.MinInt64+pad) - pad
		}
		if r.high > high {
			r.high = min(r.high, math.MaxInt64-pad) + pad
		}
	}
	return r.numCodes()
}

// word is a type that key values are read as. Unsigned values are read as signed, which is harmless since only equality
// matters.
type word interface {
	int8 | int16 | int32 | int64 | uint32
}

func widen[T word](r *keyRange, v *column.Vector) {
	low, high := r.low, r.high
	for i, x := range column.Values[T](v) {
		if !v.IsNull(i) {
			low, high = min(low, int64(x)), max(high, int64(x))
		}
	}
	r.low, r.high = low, high
}

// encode sets indexes[i] to indexes[i]*numCodes plus the code of row i of v, or to the code alone for the first key
// column. It returns false if a value is outside the range, or if v has another dictionary.
func (r *keyRange) encode(indexes []uint32, v *column.Vector, first bool) bool {
	radix := uint32(r.numCodes())
	if first {
		radix = 0
	}
	switch v.Type.Width() {
	case 0:
		return v.Dict == r.dict && encodeWords(r, indexes, radix, v.Codes, v.Nulls)
	case 1:
		return encodeWords(r, indexes, radix, column.Values[int8](v), v.Nulls)
	case 2:
		return encodeWords(r, indexes, radix, column.Values[int16](v), v.Nulls)
	case 4:
		return encodeWords(r, indexes, radix, column.Values[int32](v), v.Nulls)
	default:
		return encodeWords(r, indexes, radix, column.Values[int64](v), v.Nulls)
	}
}

func encodeWords[T word](r *keyRange, indexes []uint32, radix uint32, values []T, nulls []bool) bool {
	low, width := r.low, uint64(r.numCodes()-1)
	values = values[:len(indexes)]
	if nulls == nil {
		for i, x := range values {
			offset := uint64(int64(x) - low)
			if offset >= width {
				return false
			}
			indexes[i] = indexes[i]*radix + uint32(offset) + 1
		}
		return true
	}
	nulls = nulls[:len(values)]
	for i, x := range values {
		code := uint32(0)
		offset := uint64(int64(x) - low)
		if !nulls[i] {
			if offset >= width {
				return false
			}
			code = uint32(offset) + 1
		}
		indexes[i] = indexes[i]*radix + code
	}
	return true
}
