package facts

import (
	"math"
	"math/bits"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// packing turns a row of narrow values into one word: a mixed-radix number, with a digit for each field. A digit is 0 for
// null, and else 1 more than the distance of the value's order code from the low end of the field's range.
//
// With a in 10 to 12 and b in 0 to 1, the radixes are 4 and 3. The row (11, 0) is 2*3 + 1 = 7, and (null, 1) is 2.
type packing []fieldRange

// fieldRange is the count order codes from low on. widenings counts the times that it has grown.
type fieldRange struct{ low, count, widenings uint64 }

// newPacking returns nil if a type is too wide.
func newPacking(types []*column.Type) packing {
	for _, t := range types {
		if t.Width() == 0 || t.Width() > 8 {
			return nil
		}
	}
	return make(packing, len(types))
}

// pack sets w.keys to the word of each row. It returns false if a value is out of range.
func (p packing) pack(w *Writer, fields []*column.Vector, rows int) bool {
	w.keys, w.codes = column.Resize(w.keys, rows), column.Resize(w.codes, rows)
	if len(fields) == 0 {
		clear(w.keys)
	}
	for i, v := range fields {
		r, radix, fits := p[i], p[i].count+1, false
		if i == 0 {
			radix = 0 // so that what keys held does not matter
		}
		switch stored := v.Type.Representation(); {
		case stored == column.AsInt64 && v.Nulls == nil:
			r.low ^= 1 << 63 // from an order code to the bits of its value
			fits = addDigits(w.keys, column.Values[uint64](v), radix, r)
		case stored == column.AsUint32 && v.Nulls == nil:
			fits = addDigits(w.keys, column.Values[uint32](v), radix, r)
		default:
			kernel.OrderCodes(w.codes, v)
			fits = addNullableDigits(w.keys, w.codes, v.Nulls, radix, r)
		}
		if !fits {
			return false
		}
	}
	return true
}

//go:noinline
func addDigits[T uint32 | uint64](keys []uint64, values []T, radix uint64, r fieldRange) bool {
	low, count := r.low, r.count
	for ; len(keys) >= 4 && len(values) >= 4; keys, values = keys[4:], values[4:] {
		a, b, c, d := uint64(values[0])-low, uint64(values[1])-low, uint64(values[2])-low, uint64(values[3])-low
		if a >= count || b >= count || c >= count || d >= count {
			return false
		}
		keys[0], keys[1], keys[2], keys[3] = keys[0]*radix+a+1, keys[1]*radix+b+1, keys[2]*radix+c+1, keys[3]*radix+d+1
	}
	for i, key := range keys {
		offset := uint64(values[i]) - low
		if offset >= count {
			return false
		}
		keys[i] = key*radix + offset + 1
	}
	return true
}

func addNullableDigits(keys, codes []uint64, nulls []bool, radix uint64, r fieldRange) bool {
	if nulls == nil {
		return addDigits(keys, codes, radix, r)
	}
	for i, code := range codes[:len(keys)] {
		keys[i] *= radix
		if !nulls[i] {
			if code-r.low >= r.count {
				return false
			}
			keys[i] += code - r.low + 1
		}
	}
	return true
}

// widen makes the ranges include the values of some fields, and returns the number of words, or false if there are too many.
// rows is the number of rows that must then be packed again.
func (p packing) widen(w *Writer, fields []*column.Vector, rows int) (words uint64, packs bool) {
	words = 1
	for i, v := range fields {
		w.codes = column.Resize(w.codes, v.Len)
		kernel.OrderCodes(w.codes, v)
		p[i].widen(v, w.codes, rows)
		overflow, product := bits.Mul64(words, p[i].count+1)
		if words = product; overflow != 0 || words > math.MaxInt64 {
			return 0, false
		}
	}
	return words, true
}

// widen moves an end further than it must: a little at first, since a tight range makes a small bitmap, and up to the range's
// own width as widenings repeat or become costly. Entities then take their whole label.
func (r *fieldRange) widen(v *column.Vector, codes []uint64, rows int) {
	const manyRows, steps = 1 << 16, 8
	low, high := uint64(math.MaxUint64), uint64(0)
	if r.count > 0 {
		low, high = r.low, r.low+r.count-1
	}
	least, greatest := low, high
	for row, code := range codes {
		if !v.IsNull(row) {
			least, greatest = min(least, code), max(greatest, code)
		}
	}
	if least == low && greatest == high {
		return
	}
	margin, needed := r.count/steps*min(r.widenings+uint64(rows/manyRows), steps), greatest
	if least < low {
		least -= min(margin, least)
	}
	if greatest > high {
		greatest += min(margin, math.MaxUint64-greatest)
	}
	if size := uint64(v.Type.Size); v.Type.Kind == column.Entity && size > 0 && (greatest >= size || r.widenings >= steps/2) {
		greatest = max(size-1, needed)
	}
	*r = fieldRange{least, min(greatest-least, math.MaxUint64-2) + 1, r.widenings + 1}
}
