package kernel

import (
	"bytes"
	"math"

	"grism/engine/internal/column"
)

// Relation is the set of orders for which a comparison holds.
type Relation uint8

const (
	below Relation = 1 << iota
	same
	above
)

var relations = map[string]Relation{
	"eq": same, "ne": below | above, "lt": below, "le": below | same, "gt": above, "ge": above | same,
}

// RelationOf gives the relation that a comparison names, or 0 for any other operation.
func RelationOf(op string) Relation { return relations[op] }

// holds takes an order of -1, 0 or 1.
func (r Relation) holds(order int) uint8 { return uint8(r) >> uint(order+1) & 1 }

// comparison gives the Func that tests a relation between two arguments of one type.
func comparison(r Relation) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		a, b := args[0], args[1]
		out := begin[uint8](dst, column.Of(column.Bool), n, a, b)
		if b.Len < n && !b.IsNull(0) {
			if span, ok := SpanOf(r, b); ok {
				span.mark(out, a)
				return nil
			}
		}
		switch t := a.Type; {
		case t.Kind == column.Float64:
			compareNumbers[float64](out, r, a, b)
		case t.Kind == column.Float32:
			compareNumbers[float32](out, r, a, b)
		case t.Kind == column.Entity || t.Kind == column.Uint32:
			compareNumbers[uint32](out, r, a, b)
		case t.Kind == column.Int32 || t.Kind == column.Date:
			compareNumbers[int32](out, r, a, b)
		case t.Width() == 8 && t.Kind != column.Uint64:
			compareNumbers[int64](out, r, a, b)
		case t.Width() == 16:
			compareWide(out, r, a, b)
		case t.IsBytes() && (r == same || r == below|above):
			flip := bitOf(r != same)
			for i := range out {
				out[i] = bitOf(!dst.IsNull(i) && bytes.Equal(bytesAt(a, i), bytesAt(b, i))) ^ flip
			}
		default:
			for i := range out {
				out[i] = r.holds(CompareRows(a, i&Spread(a), b, i&Spread(b)))
			}
		}
		return nil
	}
}

func compareNumbers[T number](out []uint8, r Relation, a, b *column.Vector) {
	xs, ys, p, q := column.Values[T](a), column.Values[T](b), Spread(a), Spread(b)
	for i := range out {
		x, y := xs[i&p], ys[i&q]
		xNaN, yNaN := bitOf(x != x), bitOf(y != y)
		less, more := bitOf(x < y)|yNaN&^xNaN, bitOf(x > y)|xNaN&^yNaN
		out[i] = uint8(r) >> ((1 + more - less) & 3) & 1
	}
}

func compareWide(out []uint8, r Relation, a, b *column.Vector) {
	xs, ys, p, q := column.Values[int128](a), column.Values[int128](b), Spread(a), Spread(b)
	for i := range out {
		x, y := xs[i&p], ys[i&q]
		less := bitOf(x.Hi < y.Hi) | bitOf(x.Hi == y.Hi)&bitOf(x.Lo < y.Lo)
		equal := bitOf(uint64(x.Hi^y.Hi)|(x.Lo^y.Lo) == 0)
		out[i] = uint8(r) >> ((2 - 2*less - equal) & 3) & 1
	}
}

// Span is the values of a fixed-width type from a low to a high one, or with outside all the others.
// Every comparison with a constant is one, so one loop without a branch serves them all.
type Span struct {
	low, high           int128  // of whole types
	lowFloat, highFloat float64 // of floats, where NaN is always outside
	outside             uint8
}

// SpanOf gives the values that stand in a relation to a constant, if its type and value allow.
func SpanOf(r Relation, constant *column.Vector) (s Span, ok bool) {
	t := constant.Type
	if t.Width() == 0 || t.Width() > 8 || constant.IsNull(0) {
		return s, false
	}
	if r&above != 0 && (t.IsFloat() || r == below|above) {
		r, s.outside = r^(below|same|above), 1
	}
	if t.IsFloat() {
		x := floatAt(constant, 0)
		s.lowFloat, s.highFloat = x, x
		if r&below != 0 {
			s.lowFloat = math.Inf(-1)
		}
		if r&same == 0 {
			s.highFloat = math.Nextafter(x, math.Inf(-1))
		}
		return s, !math.IsNaN(x) && !math.IsInf(x, -1)
	}
	x, step := Whole(constant, 0), int64(bitOf(r&same == 0))
	if s.low, s.high = Widen(math.MinInt64), Widen(math.MaxInt64); t.Kind == column.Uint64 {
		s.low, s.high = Limits(t)
	}
	if r&below == 0 {
		s.low, _ = Add128(x, Widen(step))
	}
	if r&above == 0 {
		s.high, _ = Add128(x, Widen(-step))
	}
	return s, Compare128(s.low, s.high) <= 0
}

// Intersect gives the values that are in both spans of a type, if they are one span that is not empty.
func (s Span) Intersect(o Span) (Span, bool) {
	if s.outside == 1 {
		s, o = o, s
	}
	if o.outside == 1 && math.IsInf(o.lowFloat, -1) && !math.IsInf(o.highFloat, 1) {
		o = Span{lowFloat: math.Nextafter(o.highFloat, math.Inf(1)), highFloat: math.Inf(1)} // s leaves NaN out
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

func (s Span) mark(out []uint8, v *column.Vector) { s.scan(out, nil, v) }

// Select writes the rising positions of v's values in the span to rows, which has room for all, and gives them.
func (s Span) Select(rows []uint32, v *column.Vector) []uint32 {
	done, n := s.selectVectors(rows, v)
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

// scan fills either marks or rows, and counts the rows.
func (s Span) scan(marks []uint8, rows []uint32, v *column.Vector) int {
	switch v.Type.Kind {
	case column.Float64:
		return scanFloats(marks, rows, column.Values[float64](v), s)
	case column.Float32:
		return scanFloats(marks, rows, column.Values[float32](v), s)
	case column.Int8:
		return scanWholes(marks, rows, column.Values[int8](v), s)
	case column.Int16:
		return scanWholes(marks, rows, column.Values[int16](v), s)
	case column.Int32, column.Date:
		return scanWholes(marks, rows, column.Values[int32](v), s)
	case column.Uint8, column.Bool:
		return scanWholes(marks, rows, column.Values[uint8](v), s)
	case column.Uint16:
		return scanWholes(marks, rows, column.Values[uint16](v), s)
	case column.Uint32, column.Entity:
		return scanWholes(marks, rows, column.Values[uint32](v), s)
	default:
		return scanWholes(marks, rows, column.Values[uint64](v), s)
	}
}

func scanWholes[T integer](marks []uint8, rows []uint32, values []T, s Span) (n int) {
	low, width, outside := s.low.Lo, s.high.Lo-s.low.Lo, s.outside
	if marks != nil {
		marks = marks[:len(values)]
		for i, x := range values {
			marks[i] = bitOf(uint64(x)-low <= width) ^ outside
		}
		return 0
	}
	for i, x := range values {
		rows[n] = uint32(i)
		n += int(bitOf(uint64(x)-low <= width) ^ outside)
	}
	return n
}

func scanFloats[T float](marks []uint8, rows []uint32, values []T, s Span) (n int) {
	low, high, outside := s.lowFloat, s.highFloat, s.outside
	if marks != nil {
		marks = marks[:len(values)]
		for i, x := range values {
			marks[i] = bitOf(float64(x) >= low)&bitOf(float64(x) <= high) ^ outside
		}
		return 0
	}
	for i, x := range values {
		rows[n] = uint32(i)
		n += int(bitOf(float64(x) >= low)&bitOf(float64(x) <= high) ^ outside)
	}
	return n
}

// Truth gives the span of a boolean that is true.
func Truth() Span { return Span{low: Widen(1), high: Widen(1)} }

// between tests a value against two bounds; the fourth argument names the closed ends.
func between(dst *column.Vector, args []*column.Vector, n int) error {
	out := begin[uint8](dst, column.Of(column.Bool), n, args...)
	x, low, high, lower, upper := args[0], args[1], args[2], above, below
	closed := string(args[3].Bytes(0))
	if closed == "both" || closed == "left" {
		lower |= same
	}
	if closed == "both" || closed == "right" {
		upper |= same
	}
	for i := range out {
		row := i & Spread(x)
		out[i] = lower.holds(CompareRows(x, row, low, i&Spread(low))) & upper.holds(CompareRows(x, row, high, i&Spread(high)))
	}
	return nil
}
