package stats

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// Range conditions on a column of files are estimated from its minimum and maximum, assuming uniform values. If x lies
// in [1, 100], then x > 50 narrows that to [51, 100], and x <= 55 to [51, 55]. The selectivity of the two together is
// 5/100, where multiplying their separate selectivities would give 0.275.

// extent is the inclusive range of integers from low to high. Times and unscaled decimals count as integers.
type extent struct{ low, high float64 }

func (x extent) size() float64 { return max(x.high-x.low+1, 0) }

func isIntegral(t *column.Type) bool {
	return t.Width() > 0 && !t.IsFloat() && t.Kind != column.Null && t.Kind != column.Entity
}

func integralValue(v *column.Vector) float64 { return kernel.Float128(kernel.Int128At(v, 0), 0) }

// extentOf returns the range of an integral column of files. It reports false for any other expression, or if a piece
// has no bounds.
func extentOf(e *bound.Expr) (extent, bool) {
	if e.Op != bound.OpColumn || e.Column.Stored == nil || !isIntegral(e.Type) {
		return extent{}, false
	}
	x, stored := extent{math.Inf(1), math.Inf(-1)}, e.Column.Stored
	for _, piece := range stored.Table.Pieces {
		b := piece.Bounds(stored.Field)
		if b.Constant != nil {
			b.Min, b.Max, b.AllNulls = b.Constant, b.Constant, b.Constant.IsNull(0)
		}
		if b.AllNulls {
			continue
		}
		if b.Min == nil || b.Max == nil {
			return x, false
		}
		x = extent{min(x.low, integralValue(b.Min)), max(x.high, integralValue(b.Max))}
	}
	return x, x.low <= x.high
}

// storedValues returns an upper bound on the number of distinct values in a column of files.
func storedValues(e *bound.Expr) float64 {
	rows := float64(e.Column.Stored.Table.Rows())
	if x, ok := extentOf(e); ok {
		return min(rows, x.size())
	}
	return rows
}

// origin traces a column down through the projections and grouping keys of a plan, and returns the expression that it
// was computed from. It returns e if there is none.
func origin(e *bound.Expr, plan bound.Plan) *bound.Expr {
	if e.Op != bound.OpColumn || e.Column.Stored != nil || e.Domain != nil {
		return e
	}
	switch p := plan.(type) {
	case *bound.Project:
		if i := slices.Index(p.Out, e.Column); i >= 0 {
			return origin(p.Values[i], p.Input)
		}
	case *bound.Aggregate:
		if i := slices.Index(p.KeyColumns, e.Column); i >= 0 {
			return origin(p.Keys[i], p.Input)
		}
	}
	for _, input := range plan.Inputs() {
		if found := origin(e, *input); found != e {
			return found
		}
	}
	return e
}

// rangeFilter holds a column's whole extent, and the part that remains after comparisons with constants.
type rangeFilter struct {
	column         *bound.Column
	all, remaining extent
}

// rangeFilters has an element for each column that has been compared.
type rangeFilters []rangeFilter

// narrow applies a condition that compares a bounded column with a constant. It reports false for any other condition.
func (filters *rangeFilters) narrow(e *bound.Expr) bool {
	r := e.Relation()
	if r == 0 || r == kernel.Less|kernel.Greater || e.Args[1].Op != bound.OpConst || e.Args[1].Value.IsNull(0) {
		return false
	}
	at := slices.IndexFunc(*filters, func(f rangeFilter) bool { return f.column == e.Args[0].Column })
	if at < 0 {
		all, ok := extentOf(e.Args[0])
		if !ok {
			return false
		}
		at, *filters = len(*filters), append(*filters, rangeFilter{e.Args[0].Column, all, all})
	}
	remaining, x := &(*filters)[at].remaining, integralValue(e.Args[1].Value)
	switch r {
	case kernel.Less:
		x--
	case kernel.Greater:
		x++
	}
	if r&kernel.Less == 0 {
		remaining.low = max(remaining.low, x)
	}
	if r&kernel.Greater == 0 {
		remaining.high = min(remaining.high, x)
	}
	return true
}

func (filters rangeFilters) selectivity() float64 {
	// Values are seldom uniform: with outliers or gaps, a narrow range holds more rows than its width suggests.
	const minSelectivity = 1e-3
	selectivity := 1.0
	for _, f := range filters {
		selectivity *= max(f.remaining.size()/f.all.size(), minSelectivity)
	}
	return selectivity
}
