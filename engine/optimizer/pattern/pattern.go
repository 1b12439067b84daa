// Package pattern plans consecutive steps and filters as one pattern: where to start, in what order and direction to
// cross its links, and what to count in place of listing. The order that they were written in plays no part.
package pattern

import (
	"slices"

	"grism/engine/bound"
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

// Plan gives the cheapest plan found for the pattern, with its aggregate. lookUps says whether a scan will use keys.
func (p *Pattern) Plan(lookUps bool) bound.Plan {
	p.dropSlotTests()
	g := newGraph(p, lookUps)
	if len(g.columns) > setSize {
		return p.asWritten()
	}
	g.measure()
	return g.build(g.search())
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

// dropSlotTests spares a step the test that its two bindings differ, where a condition says that their members do.
func (p *Pattern) dropSlotTests() {
	for _, step := range p.steps {
		in, out := step.Links[0], step.Links[len(step.Links)-1]
		if step.How != bound.Inner || in.Slot == nil || !slices.ContainsFunc(p.conditions, func(e *bound.Expr) bool {
			return differ(e) && e.Uses([]*bound.Column{in.B}) && e.Uses([]*bound.Column{out.B}) && in.B != out.B
		}) {
			continue
		}
		slots := []*bound.Column{in.Slot, out.Slot}
		if i := slices.IndexFunc(p.conditions, func(e *bound.Expr) bool { return e.Uses(slots) }); i >= 0 {
			p.conditions, in.Slot, out.Slot = slices.Delete(p.conditions, i, i+1), nil, nil
		}
	}
}
