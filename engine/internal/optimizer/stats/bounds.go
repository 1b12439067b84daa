package stats

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// extent is the whole numbers from low to high: integers, times, or decimals unscaled.
type extent struct{ low, high float64 }

func (x extent) size() float64 { return max(x.high-x.low+1, 0) }

func isWhole(t *column.Type) bool {
	return t.Width() > 0 && !t.IsFloat() && t.Kind != column.Null && t.Kind != column.Entity
}

func wholeOf(v *column.Vector) float64 { return kernel.Float128(kernel.Whole(v, 0), 0) }

// extentOf bounds a column of files, if every piece does.
func extentOf(e *bound.Expr) (extent, bool) {
	if e.Op != bound.OpColumn || e.Column.Stored == nil || !isWhole(e.Type) {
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
		x = extent{min(x.low, wholeOf(b.Min)), max(x.high, wholeOf(b.Max))}
	}
	return x, x.low <= x.high
}

// storedValues bounds the distinct values of a column of files.
func storedValues(e *bound.Expr) float64 {
	rows := float64(e.Column.Stored.Table.Rows())
	if x, ok := extentOf(e); ok {
		return min(rows, x.size())
	}
	return rows
}

// origin writes a column of a plan as the expression that a projection or a grouping below made it from.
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

// window is the part of a column's extent that comparisons with constants leave.
type window struct {
	column    *bound.Column
	all, left extent
}

// windows takes the values of each column to be spread evenly.
type windows []window

// narrow takes a condition into account, if it compares a bounded column with a constant.
func (ws *windows) narrow(e *bound.Expr) bool {
	if kernel.RelationOf(e.Op) == 0 || e.Op == "ne" || e.Args[1].Op != bound.OpConst || e.Args[1].Value.IsNull(0) {
		return false
	}
	at := slices.IndexFunc(*ws, func(w window) bool { return w.column == e.Args[0].Column })
	if at < 0 {
		all, ok := extentOf(e.Args[0])
		if !ok {
			return false
		}
		at, *ws = len(*ws), append(*ws, window{e.Args[0].Column, all, all})
	}
	left, x := &(*ws)[at].left, wholeOf(e.Args[1].Value)
	switch e.Op {
	case "lt":
		x--
	case "gt":
		x++
	}
	if e.Op != "lt" && e.Op != "le" {
		left.low = max(left.low, x)
	}
	if e.Op != "gt" && e.Op != "ge" {
		left.high = min(left.high, x)
	}
	return true
}

func (ws windows) share() float64 {
	// Values are seldom quite even: a few far ones, or gaps, make a narrow window hold more than its width says.
	const least = 1e-3
	share := 1.0
	for _, w := range ws {
		share *= max(w.left.size()/w.all.size(), least)
	}
	return share
}
