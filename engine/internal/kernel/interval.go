package kernel

import (
	"math"

	"grism/engine/internal/column"
)

// Interval is an inclusive range of values of a fixed-width type, or the complement of one if outside is 1. Every
// comparison with a constant can be written as an interval, so one branch-free loop serves them all:
//
//	integers  x > 5    [6, MaxInt64]
//	          x != 5   outside [5, 5]
//	floats    x <= 5   [-inf, 5]
//	          x > 5    outside [-inf, 5], so that NaN, the greatest value, passes
//
// An integer is tested with one unsigned comparison, x-low <= high-low. For [6, 9], the value 7 yields 1 <= 3, while 5
// wraps round to 2^64-1.
type Interval struct {
	low, high           int128  // for types that are stored as integers
	lowFloat, highFloat float64 // for floats; NaN is never between them
	outside             uint8
}

// IntervalOf returns the interval of the values x for which "x r constant" is true. It reports false if the type is not
// a number of up to 64 bits, if the constant is null, NaN or -inf, or if no integer could pass.
func IntervalOf(r Relation, constant *column.Vector) (s Interval, ok bool) {
	t := constant.Type
	if t.Width() == 0 || t.Width() > 8 || constant.IsNull(0) {
		return s, false
	}
	if r&Greater != 0 && (t.IsFloat() || r == Less|Greater) {
		r, s.outside = r.Negated(), 1
	}
	if t.IsFloat() {
		x := floatAt(constant, 0)
		s.lowFloat, s.highFloat = x, x
		if r&Less != 0 {
			s.lowFloat = math.Inf(-1)
		}
		if r&Equal == 0 {
			s.highFloat = math.Nextafter(x, math.Inf(-1))
		}
		return s, !math.IsNaN(x) && !math.IsInf(x, -1)
	}
	x, step := Int128At(constant, 0), int64(BitOf(r&Equal == 0))
	s.low, s.high = Widen(math.MinInt64), Widen(math.MaxInt64)
	if t.Representation() == column.AsUint64 {
		s.low, s.high = Limits(t)
	}
	if r&Less == 0 {
		s.low, _ = Add128(x, Widen(step))
	}
	if r&Greater == 0 {
		s.high, _ = Add128(x, Widen(-step))
	}
	return s, Compare128(s.low, s.high) <= 0
}

// Intersect returns the intersection of two intervals of one type. It reports false if that is not a single range, or
// is an empty range of integers.
func (s Interval) Intersect(o Interval) (Interval, bool) {
	if s.outside == 1 {
		s, o = o, s
	}
	if o.outside == 1 && math.IsInf(o.lowFloat, -1) && !math.IsInf(o.highFloat, 1) {
		o = Interval{lowFloat: math.Nextafter(o.highFloat, math.Inf(1)), highFloat: math.Inf(1)} // drops NaN, which s excludes anyway
	}
	if Compare128(o.low, s.low) > 0 {
		s.low = o.low
	}
	if Compare128(o.high, s.high) < 0 {
		s.high = o.high
	}
	s.lowFloat, s.highFloat = max(s.lowFloat, o.lowFloat), min(s.highFloat, o.highFloat)
	return s, s.outside|o.outside == 0 && Compare128(s.low, s.high) <= 0
}

func (s Interval) mark(out []uint8, v *column.Vector) { s.scan(out, nil, v) }

// Select returns, in ascending order, the positions of v's non-null values that are in the interval. It writes them to
// rows, which must have room for v.Len.
func (s Interval) Select(rows []uint32, v *column.Vector) []uint32 {
	done, n := s.selectSIMD(rows, v)
	var rest column.Vector
	rest.View(v, done, v.Len)
	more := s.scan(nil, rows[n:], &rest)
	for i := n; done > 0 && i < n+more; i++ {
		rows[i] += uint32(done)
	}
	rows = rows[:n+more]
	if v.Nulls == nil {
		return rows
	}
	nulls := Bits(v.Nulls)
	n = 0
	for _, row := range rows {
		rows[n] = row
		n += int(nulls[row] ^ 1)
	}
	return rows[:n]
}

// scan tests every value of v, null or not. If marks is not nil, it writes a 0 or 1 there for each. Otherwise it writes
// the positions that pass to rows, and returns their number.
func (s Interval) scan(marks []uint8, rows []uint32, v *column.Vector) int {
	switch v.Type.Representation() {
	case column.AsFloat64:
		return scanFloats(marks, rows, column.Values[float64](v), s)
	case column.AsFloat32:
		return scanFloats(marks, rows, column.Values[float32](v), s)
	case column.AsInt8:
		return scanIntegers(marks, rows, column.Values[int8](v), s)
	case column.AsInt16:
		return scanIntegers(marks, rows, column.Values[int16](v), s)
	case column.AsInt32:
		return scanIntegers(marks, rows, column.Values[int32](v), s)
	case column.AsUint8:
		return scanIntegers(marks, rows, column.Values[uint8](v), s)
	case column.AsUint16:
		return scanIntegers(marks, rows, column.Values[uint16](v), s)
	case column.AsUint32:
		return scanIntegers(marks, rows, column.Values[uint32](v), s)
	case column.AsInt64, column.AsUint64:
		return scanIntegers(marks, rows, column.Values[uint64](v), s)
	}
	panic(unsupported(v.Type))
}

func scanIntegers[T integer](marks []uint8, rows []uint32, values []T, s Interval) (n int) {
	low, width, outside := s.low.Lo, s.high.Lo-s.low.Lo, s.outside
	if marks != nil {
		marks = marks[:len(values)]
		for i, x := range values {
			marks[i] = BitOf(uint64(x)-low <= width) ^ outside
		}
		return 0
	}
	for i, x := range values {
		rows[n] = uint32(i)
		n += int(BitOf(uint64(x)-low <= width) ^ outside)
	}
	return n
}

func scanFloats[T float](marks []uint8, rows []uint32, values []T, s Interval) (n int) {
	low, high, outside := s.lowFloat, s.highFloat, s.outside
	if marks != nil {
		marks = marks[:len(values)]
		for i, x := range values {
			marks[i] = BitOf(float64(x) >= low)&BitOf(float64(x) <= high) ^ outside
		}
		return 0
	}
	for i, x := range values {
		rows[n] = uint32(i)
		n += int(BitOf(float64(x) >= low)&BitOf(float64(x) <= high) ^ outside)
	}
	return n
}

// TrueInterval returns the interval that selects the true values of a boolean vector.
func TrueInterval() Interval { return Interval{low: Widen(1), high: Widen(1)} }
