package order

import (
	"math"
	"slices"
	"unsafe"

	"grism/engine/internal/column"
)

// A sort key of any type is normalized to one or more columns of integers, which compare as the key does:
//   - Integers, dates and the like are used as they are, and a 128-bit decimal as its high and low words.
//   - Floats are reinterpreted as integers.
//   - Text and nested values are replaced by their ranks.
//   - A key with nulls gets a column of null flags in front.
//
// For example, the key ["pear", null, "fig"] with nulls last becomes the flags [0 1 0] and ranks in which "fig" is
// below "pear". The null row's rank is ignored.

// normalizedKey is one column of integers from a normalized sort key.
type normalizedKey struct {
	// segments has one entry for each buffered batch.
	segments   []keySegment
	descending bool
	// lo and hi are the minimum and maximum non-null values, in the form that keySegment.bounds returns.
	lo, hi uint64
}

// keySegment is the values of a normalizedKey for one buffered batch.
type keySegment interface {
	// bounds returns the minimum and maximum non-null values, mapped to uint64 so as to keep their order. If all are
	// null, lo > hi.
	bounds() (lo, hi uint64)
	// pack ORs the bits of row i that s selects into dst[i]. It skips null rows.
	pack(dst []uint64, s bitSlice)
}

// bitSlice selects some bits of a key's value x, and positions them in a word:
//
//	((x ^ flip) - base) >> rightShift & mask << leftShift
//
// flip is all ones for a descending key, and base makes the first value in sort order 0.
type bitSlice struct {
	flip, base, mask      uint64
	rightShift, leftShift uint
}

type integers[T column.Integer] struct {
	values []T
	nulls  []bool
}

func integersOf[T column.Integer](v *column.Vector) keySegment {
	return integers[T]{column.Values[T](v), v.Nulls}
}

// bias returns the constant to XOR with uint64(x) so that values of T compare correctly as uint64.
func bias[T column.Integer]() uint64 {
	if ^T(0) < 0 {
		return 1 << 63
	}
	return 0
}

func (seg integers[T]) bounds() (uint64, uint64) {
	first := 0
	if seg.nulls != nil {
		if first = slices.Index(seg.nulls, false); first < 0 {
			return math.MaxUint64, 0
		}
	}
	lo, hi := seg.values[first], seg.values[first]
	if seg.nulls == nil {
		for _, x := range seg.values {
			lo, hi = min(lo, x), max(hi, x)
		}
	} else {
		for i, x := range seg.values {
			if !seg.nulls[i] {
				lo, hi = min(lo, x), max(hi, x)
			}
		}
	}
	return uint64(lo) ^ bias[T](), uint64(hi) ^ bias[T]()
}

func (seg integers[T]) pack(dst []uint64, s bitSlice) {
	flip, base, mask, right, left := s.flip^bias[T](), s.base, s.mask, s.rightShift&63, s.leftShift&63
	dst = dst[:len(seg.values)]
	switch {
	case seg.nulls != nil:
		for i, x := range seg.values {
			if !seg.nulls[i] {
				dst[i] |= (uint64(x) ^ flip - base) >> right & mask << left
			}
		}
	case right == 0:
		for i, x := range seg.values {
			dst[i] |= (uint64(x) ^ flip - base) & mask << left
		}
	default:
		for i, x := range seg.values {
			dst[i] |= (uint64(x) ^ flip - base) >> right & mask << left
		}
	}
}

// normalize returns the normalized columns of a key, most significant first. computeBounds sets their bounds later.
func (j *sortJob) normalize(k sortKey, batches []bufferedBatch) (normalized []normalizedKey, err error) {
	vectors := vectorsAt(batches, k.index)
	add := func(descending bool, segmentOf func(i int, v *column.Vector) keySegment) {
		n := normalizedKey{segments: make([]keySegment, len(vectors)), descending: descending}
		if err == nil {
			err = j.each(len(vectors), func(i int) error {
				n.segments[i] = segmentOf(i, vectors[i])
				return nil
			})
		}
		normalized = append(normalized, n)
	}
	if slices.ContainsFunc(vectors, func(v *column.Vector) bool { return slices.Contains(v.Nulls, true) }) {
		err = j.reserve(int64(j.rows))
		add(!k.nullsLast, func(_ int, v *column.Vector) keySegment { return nullFlags(v) })
	}
	switch t := vectors[0].Type; {
	case err != nil:
	case t.Width() == 0:
		n := normalizedKey{descending: k.descending}
		n.segments, err = j.rankVectors(vectors)
		normalized = append(normalized, n)
	case t.Width() == 16:
		err = j.reserve(16 * int64(j.rows))
		add(k.descending, func(_ int, v *column.Vector) keySegment {
			return mapped(v, func(x column.Int128) int64 { return x.Hi })
		})
		add(k.descending, func(_ int, v *column.Vector) keySegment {
			return mapped(v, func(x column.Int128) uint64 { return x.Lo })
		})
	case t.IsFloat():
		err = j.reserve(int64(t.Width() * j.rows))
		add(k.descending, func(_ int, v *column.Vector) keySegment { return floatSegment(v) })
	default:
		n := normalizedKey{segments: make([]keySegment, len(vectors)), descending: k.descending}
		for i, v := range vectors {
			if narrowed := batches[i].narrowed; narrowed != nil && narrowed[k.index] != nil {
				n.segments[i] = narrowed[k.index]
			} else {
				n.segments[i] = integerSegment(v)
			}
		}
		normalized = append(normalized, n)
	}
	return normalized, err
}

func nullFlags(v *column.Vector) keySegment {
	if v.Nulls == nil {
		return integers[uint8]{values: make([]uint8, v.Len)}
	}
	return integers[uint8]{values: unsafe.Slice((*uint8)(unsafe.Pointer(&v.Nulls[0])), v.Len)}
}

func mapped[From any, To column.Integer](v *column.Vector, f func(From) To) keySegment {
	values := make([]To, v.Len)
	for i, x := range column.Values[From](v) {
		values[i] = f(x)
	}
	return integers[To]{values, v.Nulls}
}

func floatSegment(v *column.Vector) keySegment {
	if v.Type.Kind == column.Float32 {
		return floatBits(v, math.MaxInt32, int32(math.Float32bits(float32(math.Inf(1)))))
	}
	return floatBits(v, math.MaxInt64, int64(math.Float64bits(math.Inf(1))))
}

// floatBits converts floats, read as sign and magnitude, to two's complement integers of the same order. Both zeros
// become 0, and every NaN sorts just above infinity.
func floatBits[T int32 | int64](v *column.Vector, magnitude, infinity T) keySegment {
	values := make([]T, v.Len)
	for i, x := range column.Values[T](v) {
		sign := x >> (8*unsafe.Sizeof(x) - 1)
		values[i] = x&magnitude ^ sign - sign
		if x&magnitude > infinity {
			values[i] = infinity + 1
		}
	}
	return integers[T]{values, v.Nulls}
}

func integerSegment(v *column.Vector) keySegment {
	switch v.Type.Representation() {
	case column.AsUint8:
		return integersOf[uint8](v)
	case column.AsUint16:
		return integersOf[uint16](v)
	case column.AsUint32:
		return integersOf[uint32](v)
	case column.AsUint64:
		return integersOf[uint64](v)
	case column.AsInt8:
		return integersOf[int8](v)
	case column.AsInt16:
		return integersOf[int16](v)
	case column.AsInt32:
		return integersOf[int32](v)
	case column.AsInt64:
		return integersOf[int64](v)
	}
	panic("order: " + v.Type.String() + " is not stored as an integer")
}
