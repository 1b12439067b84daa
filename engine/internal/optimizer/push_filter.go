package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// pushFilter moves each condition that cannot raise down to where its columns first exist.
//
//	Filter p.age > 30        Step p -> q
//	  Step p -> q       =>     Filter p.age > 30
//	    Scan p                   Scan p
func pushFilter(plan bound.Plan, _ *Options) bound.Plan { return sink(plan, nil) }

// sink gives a plan filtered by movable conditions, each as low as it can go.
func sink(plan bound.Plan, conditions []*bound.Expr) bound.Plan {
	switch p := plan.(type) {
	case *bound.Filter:
		movable, fixed := split(p.Conditions, func(e *bound.Expr) *bound.Expr { return e })
		return bound.Filtered(sink(p.Input, append(movable, conditions...)), fixed)
	case *bound.Join:
		return sinkJoin(p, conditions)
	case *bound.Union:
		return sinkUnion(p, conditions)
	}
	below, above := split(conditions, func(e *bound.Expr) *bound.Expr { return beneath(plan, e) })
	for _, input := range plan.Inputs() {
		*input, below = sink(*input, below), nil
	}
	return bound.Filtered(plan, above)
}

// split gives the conditions that rewrite to movable ones, rewritten, and the others as they were.
func split(conditions []*bound.Expr, rewrite func(*bound.Expr) *bound.Expr) (moved, stay []*bound.Expr) {
	for _, condition := range conditions {
		if e := rewrite(condition); e != nil && e.Movable() {
			moved = append(moved, e)
		} else {
			stay = append(stay, condition)
		}
	}
	return moved, stay
}

// beneath writes a condition on a node's output as one on its first input, or gives nil.
func beneath(plan bound.Plan, condition *bound.Expr) *bound.Expr {
	var added []*bound.Column
	switch p := plan.(type) {
	case *bound.Project:
		return substitute(condition, p.Out, p.Values)
	case *bound.Aggregate:
		// Equal floats can still be told apart, as 0.0 and -0.0 are by dividing.
		if len(p.Keys) == 0 || !condition.Within(p.KeyColumns) || condition.Any(holdsFloat) {
			return nil
		}
		return substitute(condition, p.KeyColumns, p.Keys)
	case *bound.Sort:
		if p.Limit != bound.NoLimit {
			return nil
		}
	case *bound.Step:
		added = p.Gives()
	case *bound.Search:
		added = p.Gives()
	case *bound.Apply:
		if !condition.Within(p.Input.Columns()) {
			return nil
		}
	case *bound.Explode:
		added = []*bound.Column{p.Element}
	default:
		return nil
	}
	if condition.Uses(added) {
		return nil
	}
	return condition
}

func holdsFloat(e *bound.Expr) bool {
	return e.Op == bound.OpColumn && (e.Type.IsFloat() || e.Type.IsNested())
}

// substitute is Expr.Substitute, but gives nil where a chain of projections would blow the expression up.
func substitute(condition *bound.Expr, columns []*bound.Column, values []*bound.Expr) *bound.Expr {
	const mostGrowth = 64 // terms; doubling at each of a long chain of projections must stop early
	e := condition.Substitute(columns, values)
	if e != condition && e.Terms() > mostGrowth && e.Terms() > condition.Terms() {
		return nil
	}
	return e
}

func sinkUnion(union *bound.Union, conditions []*bound.Expr) bound.Plan {
	below, above := make([][]*bound.Expr, len(union.Arms)), []*bound.Expr(nil)
	for _, condition := range conditions {
		var versions []*bound.Expr
		for _, values := range union.Values {
			versions = append(versions, substitute(condition, union.Out, values))
		}
		if slices.ContainsFunc(versions, func(e *bound.Expr) bool { return e == nil || !e.Movable() }) {
			above = append(above, condition)
			continue
		}
		for i, version := range versions {
			below[i] = append(below[i], version)
		}
	}
	for i := range union.Arms {
		union.Arms[i] = sink(union.Arms[i], below[i])
	}
	return bound.Filtered(union, above)
}
