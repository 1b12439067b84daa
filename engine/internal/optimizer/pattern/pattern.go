// Package pattern plans consecutive steps and filters as one pattern. It chooses where to start, in what order and
// direction to cross the links, and which matches to count instead of listing them. The order in which the steps were
// written plays no part.
//
// Gather collects a Pattern, and Plan turns it into a query graph (graph.go). A beam search (search.go) orders that by
// cost (state.go), using factorized counts (factorize.go) and eager aggregation (aggregate.go) where it can. The best
// order is then replayed to build the plan (build.go).
package pattern

import (
	"slices"

	"grism/engine/internal/bound"
)

// maxSteps limits a pattern so that its columns usually fit in a set and planning stays fast. A longer chain is planned
// as several patterns.
const maxSteps = 40

// Pattern is steps and filters that may run in any order.
type Pattern struct {
	// Input produces the rows to match from. It is nil if the pattern starts at a scan, in which case the planner may
	// start from any of its entities.
	Input bound.Plan

	scan *bound.Scan
	// steps is in written order.
	steps      []*bound.Step
	conditions []*bound.Expr
	// computed holds the projections found among the steps, last first. Nothing in the pattern reads them, so they are
	// applied after it.
	computed []*bound.Project
	// aggregate is the Aggregate directly above the pattern, if there is one.
	aggregate *bound.Aggregate
}

// Gather returns the pattern at the top of a plan, or nil if there is none.
func Gather(plan bound.Plan) *Pattern {
	p := &Pattern{}
	if aggregate, ok := plan.(*bound.Aggregate); ok {
		p.aggregate, plan = aggregate, aggregate.Input
	}
	for more := true; more; {
		switch node := plan.(type) {
		case *bound.Filter:
			if more = movable(node.Conditions); more {
				p.conditions, plan = slices.Concat(node.Conditions, p.conditions), node.Input
			}
		case *bound.Step:
			if more = len(p.steps) < maxSteps && movable(node.Where); more {
				p.steps, plan = append(p.steps, node), node.Input
			}
		case *bound.Project:
			if more = p.canDefer(node); more {
				p.computed, plan = append(p.computed, node), node.Input
			}
		default:
			more = false
		}
	}
	if len(p.steps) == 0 {
		return nil
	}
	slices.Reverse(p.steps)
	if scan, ok := plan.(*bound.Scan); ok {
		p.scan = scan
	} else {
		p.Input = plan
	}
	return p
}

func movable(exprs []*bound.Expr) bool {
	return !slices.ContainsFunc(exprs, func(e *bound.Expr) bool { return !e.Movable() })
}

// canDefer reports whether a projection can be computed after the steps and conditions gathered so far.
func (p *Pattern) canDefer(project *bound.Project) bool {
	const maxProjections = 3 // each may double the size of an expression that it is substituted into
	reads := func(e *bound.Expr) bool { return e.Uses(project.Out) }
	return project.Keep && len(p.computed) < maxProjections && !slices.ContainsFunc(project.Values, (*bound.Expr).Volatile) &&
		!slices.ContainsFunc(p.conditions, reads) &&
		!slices.ContainsFunc(p.steps, func(s *bound.Step) bool { return slices.ContainsFunc(bound.Refs(bound.Reads(s, nil)), reads) })
}

// Plan returns the cheapest plan found for the pattern, including its aggregate. lookUps says whether a later rule will
// turn conditions on keys into index look-ups.
func (p *Pattern) Plan(lookUps bool) (plan bound.Plan) {
	p.mergeEqualEntities()
	p.dropSlotTests()
	if p.aggregate != nil {
		for _, project := range p.computed {
			for _, e := range p.aggregate.Exprs() {
				*e = (*e).Substitute(project.Out, project.Values)
			}
		}
		p.computed = nil
	}
	if g := newGraph(p, lookUps); len(g.columns) > setSize {
		plan = p.asWritten()
	} else {
		g.measure()
		plan = g.build(g.search())
	}
	for _, project := range slices.Backward(p.computed) {
		project.Input, plan = plan, project
	}
	return plan
}

// asWritten rebuilds the steps in their written order. It is the fallback for a pattern with more columns than a set
// holds.
func (p *Pattern) asWritten() bound.Plan {
	plan := p.Input
	if plan == nil {
		plan = p.scan
	}
	for _, step := range p.steps {
		step.Input, plan = plan, step
	}
	plan = bound.Filtered(plan, p.conditions)
	if p.aggregate != nil {
		p.aggregate.Input = plan
		return p.aggregate
	}
	return plan
}
