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
func pushFilter(plan bound.Plan, _ *Options) bound.Plan { return push(plan, nil) }

// push returns plan filtered by some movable conditions, with each applied as far down as it can be.
func push(plan bound.Plan, conditions []*bound.Expr) bound.Plan {
	switch p := plan.(type) {
	case *bound.Filter:
		movable, fixed := split(p.Conditions, func(e *bound.Expr) *bound.Expr { return e })
		return bound.Filtered(push(p.Input, append(movable, conditions...)), fixed)
	case *bound.Join:
		return pushIntoJoin(p, conditions)
	case *bound.Union:
		return pushIntoUnion(p, conditions)
	}
	inputs := plan.Inputs()
	below, above := split(conditions, func(e *bound.Expr) *bound.Expr {
		if len(inputs) == 0 {
			return nil
		}
		e = pushedTo(plan, 0, e)
		if e != nil && len(inputs) > 1 && !e.Within((*inputs[0]).Columns()) {
			return nil // it reads another input
		}
		return e
	})
	for _, input := range inputs {
		*input, below = push(*input, below), nil
	}
	return bound.Filtered(plan, above)
}

// split rewrites each condition. It returns the rewritten ones that are movable, and the originals of the others.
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

// pushedTo rewrites a condition on a node's output as one on the input at an index. It returns nil if it cannot.
func pushedTo(plan bound.Plan, input int, condition *bound.Expr) *bound.Expr {
	path, ok := plan.FilterPath(input)
	// Floats that are in one group can still be told apart, as 0.0 and -0.0 are by dividing.
	if !ok || condition.Uses(path.Added) || (path.Grouped && (!condition.Within(path.Out) || condition.Any(holdsFloat))) {
		return nil
	}
	return substitute(condition, path.Out, path.Values)
}

func holdsFloat(e *bound.Expr) bool {
	return e.Op == bound.OpColumn && (e.Type.IsFloat() || e.Type.IsNested())
}

// substitute is Expr.Substitute, but returns nil if the condition would grow too large.
func substitute(condition *bound.Expr, columns []*bound.Column, values []*bound.Expr) *bound.Expr {
	const maxTerms = 64 // a chain of projections such as x = x + x would otherwise double it at each step
	e := condition.Substitute(columns, values)
	if e != condition && e.Terms() > maxTerms && e.Terms() > condition.Terms() {
		return nil
	}
	return e
}

// pushIntoUnion moves a condition only if every arm can take it.
func pushIntoUnion(union *bound.Union, conditions []*bound.Expr) bound.Plan {
	below, above := make([][]*bound.Expr, len(union.Arms)), []*bound.Expr(nil)
	for _, condition := range conditions {
		var versions []*bound.Expr
		for i := range union.Arms {
			versions = append(versions, pushedTo(union, i, condition))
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
		union.Arms[i] = push(union.Arms[i], below[i])
	}
	return bound.Filtered(union, above)
}
