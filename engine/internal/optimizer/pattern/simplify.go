package pattern

import (
	"slices"

	"grism/engine/internal/bound"
)

// mergeEqualEntities turns a test that two entities are the same into a step from which the later ends at the earlier,
// so that a cycle is closed, however it was written.
func (p *Pattern) mergeEqualEntities() {
	for i := 0; i < len(p.conditions); i++ {
		e := p.conditions[i]
		if e.Op != "eq" || !comparesEntities(e) {
			continue
		}
		kept, merged := e.Args[0].Column, e.Args[1].Column
		if p.giver(kept) > p.giver(merged) {
			kept, merged = merged, kept
		}
		at := p.giver(merged)
		if at == p.giver(kept) || p.steps[at].How != bound.Inner || p.steps[at].Into || p.steps[at].End() != merged {
			continue
		}
		p.steps[at].Into, p.conditions = true, slices.Delete(p.conditions, i, i+1)
		p.replace(merged, kept)
		i--
	}
}

func comparesEntities(e *bound.Expr) bool {
	a, b := e.Args[0], e.Args[1]
	return a.Op == bound.OpColumn && b.Op == bound.OpColumn && a.Domain != nil && a.Column != b.Column
}

// giver gives the index of the step that gives a column, or -1.
func (p *Pattern) giver(c *bound.Column) int {
	return slices.IndexFunc(p.steps, func(s *bound.Step) bool { return slices.Contains(s.Gives(), c) })
}

// replace uses one column for another throughout the pattern, and makes the other from it afterwards.
func (p *Pattern) replace(old, with *bound.Column) {
	olds, values := []*bound.Column{old}, []*bound.Expr{with.Ref()}
	rewrite := func(exprs []*bound.Expr) {
		for i, e := range exprs {
			exprs[i] = e.Substitute(olds, values)
		}
	}
	rewrite(p.conditions)
	for _, step := range p.steps {
		rewrite(step.Where)
		places := []**bound.Column{&step.From}
		for _, link := range step.Links {
			places = append(places, &link.A, &link.B)
		}
		for _, place := range places {
			if *place == old {
				*place = with
			}
		}
	}
	p.computed = append(p.computed, &bound.Project{Values: values, Out: olds, Keep: true})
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
