package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
)

// mergeEqualEntities removes a condition that two entities are equal, and makes the step that produces the later one
// end at the earlier one. For example, a→b→c with c == a becomes a→b→a, which is planned as a cycle.
func (p *Pattern) mergeEqualEntities() {
	for i := 0; i < len(p.conditions); i++ {
		e := p.conditions[i]
		if e.Func != function.Eq || !comparesEntities(e) {
			continue
		}
		kept, merged := e.Args[0].Column, e.Args[1].Column
		if p.producer(kept) > p.producer(merged) {
			kept, merged = merged, kept
		}
		at := p.producer(merged)
		if at == p.producer(kept) || p.steps[at].How != bound.Inner || p.steps[at].Into || p.steps[at].End() != merged {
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

// producer returns the index of the step that produces a column, or -1.
func (p *Pattern) producer(c *bound.Column) int {
	return slices.IndexFunc(p.steps, func(s *bound.Step) bool { return slices.Contains(s.Added(), c) })
}

// replace substitutes with for old throughout the pattern, and adds a projection after it that restores old.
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
		refs := []**bound.Column{&step.From}
		for _, link := range step.Links {
			refs = append(refs, &link.A, &link.B)
		}
		for _, ref := range refs {
			if *ref == old {
				*ref = with
			}
		}
	}
	p.computed = append(p.computed, &bound.Project{Values: values, Out: olds, Keep: true})
}

// dropSlotTests removes the condition that a step enters and leaves a hyperedge by different bindings, if another
// condition already requires their members to differ.
func (p *Pattern) dropSlotTests() {
	for _, step := range p.steps {
		in, out := step.Links[0], step.Links[len(step.Links)-1]
		if step.How != bound.Inner || in.Slot == nil || !slices.ContainsFunc(p.conditions, func(e *bound.Expr) bool {
			return isInequality(e) && e.Uses([]*bound.Column{in.B}) && e.Uses([]*bound.Column{out.B}) && in.B != out.B
		}) {
			continue
		}
		slots := []*bound.Column{in.Slot, out.Slot}
		if i := slices.IndexFunc(p.conditions, func(e *bound.Expr) bool { return e.Uses(slots) }); i >= 0 {
			p.conditions, in.Slot, out.Slot = slices.Delete(p.conditions, i, i+1), nil, nil
		}
	}
}
