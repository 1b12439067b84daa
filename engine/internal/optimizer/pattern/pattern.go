// Package pattern plans consecutive steps and filters as one pattern: where to start, in what order and direction to
// cross its links, and what to count in place of listing. The order that they were written in plays no part.
package pattern

import (
	"slices"

	"grism/engine/internal/bound"
)

// mostSteps keeps a pattern within a set, and its planning quick. A longer chain is planned in parts.
const mostSteps = 40

// Pattern is steps and filters that may run in any order.
type Pattern struct {
	// Input gives the rows to match from. It is nil if the pattern starts at a scan, and may then start anywhere.
	Input bound.Plan

	scan *bound.Scan
	// steps is in written order.
	steps      []*bound.Step
	conditions []*bound.Expr
	// computed holds projections that stood among the steps, last first. Nothing in the pattern reads them.
	computed []*bound.Project
	// aggregate is the pattern's one consumer, if that is an aggregate.
	aggregate *bound.Aggregate
}

// Gather finds the pattern at the top of a plan, or gives nil.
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
			if more = len(p.steps) < mostSteps && movable(node.Where); more {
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
	const mostProjections = 3 // each may double the size of an expression that it is written into
	reads := func(e *bound.Expr) bool { return e.Uses(project.Out) }
	return project.Keep && len(p.computed) < mostProjections && !slices.ContainsFunc(project.Values, (*bound.Expr).Volatile) &&
		!slices.ContainsFunc(p.conditions, reads) &&
		!slices.ContainsFunc(p.steps, func(s *bound.Step) bool { return slices.ContainsFunc(bound.Refs(bound.Reads(s, nil)), reads) })
}

// Plan gives the cheapest plan found for the pattern, with its aggregate. lookUps says whether a scan will use keys.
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

// asWritten puts the pattern back together, for one that reads more columns than a set holds.
func (p *Pattern) asWritten() bound.Plan {
	plan := p.Input
	if plan == nil {
		plan = p.scan
	}
	for _, step := range p.steps {
		step.Input, plan = plan, step
	}
	if plan = bound.Filtered(plan, p.conditions); p.aggregate != nil {
		p.aggregate.Input = plan
		return p.aggregate
	}
	return plan
}
