package order

import (
	"math"
	"slices"
	"unsafe"

	"grism/engine/internal/column"
)

// field is integers that order the rows as a key does, or as a part of one does.
type field struct {
	// parts has a lane for each chunk.
	parts      []lane
	descending bool
	// lo and hi bound the values that are not null, as lane.bounds gives them.
	lo, hi uint64
}

// lane is one chunk's part of a field. Null rows count as 0.
type lane interface {
	// bounds gives the least and the greatest value, moved into the order of uint64; lo > hi if there is none.
	bounds() (lo, hi uint64)
	pack(dst []uint64, s slot)
}

// slot takes some bits of a field's values to their place in a word.
type slot struct {
	flip, base, mask uint64
	down, up         uint
}

type integers[T column.Integer] struct {
	values []T
	nulls  []bool
}

func integersOf[T column.Integer](v *column.Vector) lane {
	return integers[T]{column.Values[T](v), v.Nulls}
}

// bias is what turns the order of T into that of uint64.
func bias[T column.Integer]() uint64 {
	if ^T(0) < 0 {
		return 1 << 63
	}
	return 0
}

func (l integers[T]) bounds() (uint64, uint64) {
	first := 0
	if l.nulls != nil {
		if first = slices.Index(l.nulls, false); first < 0 {
			return math.MaxUint64, 0
		}
	}
	lo, hi := l.values[first], l.values[first]
	if l.nulls == nil {
		for _, x := range l.values {
			lo, hi = min(lo, x), max(hi, x)
		}
	} else {
		for i, x := range l.values {
			if !l.nulls[i] {
				lo, hi = min(lo, x), max(hi, x)
			}
		}
	}
	return uint64(lo) ^ bias[T](), uint64(hi) ^ bias[T]()
}

func (l integers[T]) pack(dst []uint64, s slot) {
	flip, base, mask, down, up := s.flip^bias[T](), s.base, s.mask, s.down&63, s.up&63
	dst = dst[:len(l.values)]
	switch {
	case l.nulls != nil:
		for i, x := range l.values {
			if !l.nulls[i] {
				dst[i] |= (uint64(x) ^ flip - base) >> down & mask << up
			}
		}
	case down == 0:
		for i, x := range l.values {
			dst[i] |= (uint64(x) ^ flip - base) & mask << up
		}
	default:
		for i, x := range l.values {
			dst[i] |= (uint64(x) ^ flip - base) >> down & mask << up
		}
	}
}

// fieldsOf gives a key's fields, the most significant first. Their bounds are left to be measured.
func (j *job) fieldsOf(k key, chunks []chunk) (fields []field, err error) {
	parts := vectorsAt(chunks, k.at)
	add := func(descending bool, laneOf func(i int, v *column.Vector) lane) {
		f := field{parts: make([]lane, len(parts)), descending: descending}
		if err == nil {
			err = j.each(len(parts), func(i int) error {
				f.parts[i] = laneOf(i, parts[i])
				return nil
			})
		}
		fields = append(fields, f)
	}
	if slices.ContainsFunc(parts, func(v *column.Vector) bool { return slices.Contains(v.Nulls, true) }) {
		err = j.reserve(int64(j.rows))
		add(!k.nullsLast, func(_ int, v *column.Vector) lane { return nullMarks(v) })
	}
	switch t := parts[0].Type; {
	case err != nil:
	case t.Width() == 0:
		f := field{descending: k.descending}
		f.parts, err = j.rankParts(parts)
		fields = append(fields, f)
	case t.Width() == 16:
		err = j.reserve(16 * int64(j.rows))
		add(k.descending, func(_ int, v *column.Vector) lane {
			return mapped(v, func(x column.Int128) int64 { return x.Hi })
		})
		add(k.descending, func(_ int, v *column.Vector) lane {
			return mapped(v, func(x column.Int128) uint64 { return x.Lo })
		})
	case t.IsFloat():
		err = j.reserve(int64(t.Width() * j.rows))
		add(k.descending, func(_ int, v *column.Vector) lane { return floatLane(v) })
	default:
		f := field{parts: make([]lane, len(parts)), descending: k.descending}
		for i, v := range parts {
			if narrowed := chunks[i].narrowed; narrowed != nil && narrowed[k.at] != nil {
				f.parts[i] = narrowed[k.at]
			} else {
				f.parts[i] = integerLane(v)
			}
		}
		fields = append(fields, f)
	}
	return fields, err
}

func nullMarks(v *column.Vector) lane {
	if v.Nulls == nil {
		return integers[uint8]{values: make([]uint8, v.Len)}
	}
	return integers[uint8]{values: unsafe.Slice((*uint8)(unsafe.Pointer(&v.Nulls[0])), v.Len)}
}

func mapped[From any, To column.Integer](v *column.Vector, f func(From) To) lane {
	values := make([]To, v.Len)
	for i, x := range column.Values[From](v) {
		values[i] = f(x)
	}
	return integers[To]{values, v.Nulls}
}

func floatLane(v *column.Vector) lane {
	if v.Type.Kind == column.Float32 {
		return floatBits(v, math.MaxInt32, int32(math.Float32bits(float32(math.Inf(1)))))
	}
	return floatBits(v, math.MaxInt64, int64(math.Float64bits(math.Inf(1))))
}

// floatBits reads floats as a sign and a magnitude, which makes the two zeros one. Every NaN is just above infinity.
func floatBits[T int32 | int64](v *column.Vector, magnitude, infinity T) lane {
	values := make([]T, v.Len)
	for i, x := range column.Values[T](v) {
		sign := x >> (8*unsafe.Sizeof(x) - 1)
		if values[i] = x&magnitude ^ sign - sign; x&magnitude > infinity {
			values[i] = infinity + 1
		}
	}
	return integers[T]{values, v.Nulls}
}

func integerLane(v *column.Vector) lane {
	switch v.Type.Kind {
	case column.Null, column.Bool, column.Uint8:
		return integersOf[uint8](v)
	case column.Uint16:
		return integersOf[uint16](v)
	case column.Uint32, column.Entity:
		return integersOf[uint32](v)
	case column.Uint64:
		return integersOf[uint64](v)
	case column.Int8:
		return integersOf[int8](v)
	case column.Int16:
		return integersOf[int16](v)
	case column.Int32, column.Date:
		return integersOf[int32](v)
	default:
		return integersOf[int64](v)
	}
}
