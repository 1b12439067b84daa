package group

import (
	"math"

	"grism/engine/internal/column"
)

// axis codes one column of a key: 0 for null, and from 1 for the values low to high, or for the rows of dict.
type axis struct {
	low, high int64
	dict      *column.Vector
}

func newAxis(t *column.Type) axis {
	if t.Kind == column.Entity && t.Size > 0 {
		return axis{high: int64(t.Size) - 1}
	}
	return axis{low: math.MaxInt64, high: math.MinInt64}
}

// codes is how many codes the axis has, or more than maxEntries.
func (a *axis) codes() int {
	if a.low > a.high {
		return 1
	}
	return int(min(uint64(a.high-a.low), maxEntries)) + 2
}

// cover makes the axis fit v, and gives its codes. With slack, an end that moves goes half the range further, so keys
// that keep rising move it seldom.
func (a *axis) cover(v *column.Vector, slack bool) int {
	low, high := a.low, a.high
	switch v.Type.Width() {
	case 0:
		if a.dict = v.Dict; v.Dict == nil {
			return maxEntries + 1
		}
		a.low, a.high = 0, int64(v.Dict.Len)-1
		return a.codes()
	case 1:
		widen[int8](a, v)
	case 2:
		widen[int16](a, v)
	case 4:
		widen[int32](a, v)
	default:
		widen[int64](a, v)
	}
	if pad := int64(a.codes() / 2); slack {
		if a.low < low {
			a.low = max(a.low, math.MinInt64+pad) - pad
		}
		if a.high > high {
			a.high = min(a.high, math.MaxInt64-pad) + pad
		}
	}
	return a.codes()
}

// word reads any fixed-width value as signed, which keeps distinct values distinct.
type word interface {
	int8 | int16 | int32 | int64 | uint32
}

func widen[T word](a *axis, v *column.Vector) {
	low, high := a.low, a.high
	for i, x := range column.Values[T](v) {
		if !v.IsNull(i) {
			low, high = min(low, int64(x)), max(high, int64(x))
		}
	}
	a.low, a.high = low, high
}

// encode appends v's code to each index as its last digit, and reports whether the axis covers v.
func (a *axis) encode(indexes []uint32, v *column.Vector, first bool) bool {
	radix := uint32(a.codes())
	if first {
		radix = 0
	}
	switch v.Type.Width() {
	case 0:
		return v.Dict == a.dict && encodeWords(a, indexes, radix, v.Codes, v.Nulls)
	case 1:
		return encodeWords(a, indexes, radix, column.Values[int8](v), v.Nulls)
	case 2:
		return encodeWords(a, indexes, radix, column.Values[int16](v), v.Nulls)
	case 4:
		return encodeWords(a, indexes, radix, column.Values[int32](v), v.Nulls)
	default:
		return encodeWords(a, indexes, radix, column.Values[int64](v), v.Nulls)
	}
}

func encodeWords[T word](a *axis, indexes []uint32, radix uint32, values []T, nulls []bool) bool {
	low, span := a.low, uint64(a.codes()-1)
	values = values[:len(indexes)]
	if nulls == nil {
		for i, x := range values {
			offset := uint64(int64(x) - low)
			if offset >= span {
				return false
			}
			indexes[i] = indexes[i]*radix + uint32(offset) + 1
		}
		return true
	}
	nulls = nulls[:len(values)]
	for i, x := range values {
		code := uint32(0)
		if offset := uint64(int64(x) - low); !nulls[i] {
			if offset >= span {
				return false
			}
			code = uint32(offset) + 1
		}
		indexes[i] = indexes[i]*radix + code
	}
	return true
}
