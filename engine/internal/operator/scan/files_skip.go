package scan

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/format"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/operator/runtimefilter"
)

// excluded reports whether a piece's bounds show that none of its rows passes.
func excluded(run *exec.Run, piece format.Piece, conditions []*bound.Expr, probes []runtimefilter.Probe) bool {
	movable, _ := splitMovable(conditions)
	return slices.ContainsFunc(movable, func(e *bound.Expr) bool { return neverTrue(piece, e) }) ||
		slices.ContainsFunc(probes, func(s runtimefilter.Probe) bool {
			// A Bloom filter passes some keys that the bounds rule out. A strict probe must treat such a key alike in
			// every piece, so it skips pieces only if its filter is exact.
			filter := s.Filter.Read(run)
			return (!s.Strict || filter.Bitmap != nil) && filterExcludes(filter, boundsOf(piece, s.Key))
		})
}

// boundsOf returns a piece's bounds on a column, or on a numeric cast of one. For any other expression they are
// unknown.
func boundsOf(piece format.Piece, e *bound.Expr) format.Bounds {
	if e.Op == bound.OpColumn {
		return piece.Bounds(e.Column.Stored.Field)
	}
	if e.Func != function.Cast || !e.Type.IsNumeric() || !e.Args[0].Type.IsNumeric() {
		return format.Bounds{}
	}
	return boundsOf(piece, e.Args[0]).As(e.Type)
}

// neverTrue reports whether a piece's bounds prove that a condition holds for none of its rows.
func neverTrue(piece format.Piece, e *bound.Expr) bool {
	if holds, known := constantTruth(piece, e); known {
		return !holds
	}
	never := func(arg *bound.Expr) bool { return neverTrue(piece, arg) }
	switch e.Func {
	case function.And:
		return slices.ContainsFunc(e.Args, never)
	case function.Or:
		return !slices.ContainsFunc(e.Args, func(arg *bound.Expr) bool { return !never(arg) })
	case function.IsNull:
		return boundsOf(piece, e.Args[0]).NoNulls
	case function.IsNotNull:
		return boundsOf(piece, e.Args[0]).AllNulls
	}
	if (e.Func != function.IsIn && e.Relation() == 0) || !e.Args[1].IsConst() {
		return false
	}
	return neverCompares(e, boundsOf(piece, e.Args[0]), e.Args[1].Value.Flat(new(column.Vector)))
}

// constantTruth evaluates a condition if every column that it reads is constant within the piece, as partition columns
// are. Otherwise known is false.
func constantTruth(piece format.Piece, e *bound.Expr) (holds, known bool) {
	columns, row := e.Reads(nil), &column.Batch{Len: 1}
	for _, c := range columns {
		value := piece.Bounds(c.Stored.Field).Constant
		if value == nil {
			return false, false
		}
		row.Columns = append(row.Columns, value)
	}
	passed, err := eval.CompileFilter([]*bound.Expr{e}, columns).Select(row)
	return len(passed) > 0, err == nil
}

// neverCompares reports whether a comparison or is_in, of values within b and a constant, is true for none of them.
func neverCompares(e *bound.Expr, b format.Bounds, value *column.Vector) bool {
	if b.AllNulls || value.IsNull(0) {
		return true
	}
	if e.Func == function.IsIn {
		return !anyWithin(b, value.Children[0].Slice(value.Span(0)))
	}
	low, high := compareBound(b.Min, value, 0, -1), compareBound(b.Max, value, 0, 1)
	r := e.Relation()
	mayHold := (r&kernel.Less != 0 && low < 0) || (r&kernel.Equal != 0 && low <= 0 && high >= 0) || (r&kernel.Greater != 0 && high > 0)
	return !mayHold
}

// compareBound compares a bound with values[row]. It returns unknown if the bound is missing or has another type.
func compareBound(limit, values *column.Vector, row, unknown int) int {
	if limit == nil || !limit.Type.Equal(values.Type) {
		return unknown
	}
	return kernel.CompareRows(limit, 0, values, row)
}

// anyWithin reports whether any of values may lie within the bounds. After maxComparisons values it assumes so.
func anyWithin(b format.Bounds, values *column.Vector) bool {
	const maxComparisons = 1 << 12 // these cost about as much as opening a piece
	for i := range values.Len {
		if i == maxComparisons || (!values.IsNull(i) && compareBound(b.Min, values, i, -1) <= 0 && compareBound(b.Max, values, i, 1) >= 0) {
			return true
		}
	}
	return false
}

// filterExcludes reports whether none of a runtime filter's keys lies within the bounds.
func filterExcludes(f *runtimefilter.Filter, b format.Bounds) bool {
	if b.AllNulls {
		return true
	}
	if !f.Bounded || b.Min == nil || b.Max == nil || !b.Min.Type.Equal(f.Keys.Type) {
		return !anyWithin(b, f.Keys)
	}
	var s runtimefilter.Scratch
	low := max(s.Integers(b.Min)[0], f.Min)
	high := min(s.Integers(b.Max)[0], f.Max)
	if low > high || f.Bitmap == nil {
		return low > high || !anyWithin(b, f.Keys)
	}
	first, last := uint64(low-f.Min), uint64(high-f.Min)
	for word := first / 64; word <= last/64; word++ {
		bits := f.Bitmap[word]
		if word == first/64 {
			bits &= ^uint64(0) << (first % 64)
		}
		if word == last/64 {
			bits &= ^uint64(0) >> (63 - last%64)
		}
		if bits != 0 {
			return false
		}
	}
	return true
}
