package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// pruneColumns stops nodes from computing what nothing reads. Stored properties need no pruning: they are read only
// by the expressions that use them.
func pruneColumns(plan bound.Plan, _ *Options) bound.Plan { return prune(plan, plan.Columns()) }

func prune(plan bound.Plan, need []*bound.Column) bound.Plan {
	switch p := plan.(type) {
	case *bound.Project:
		if !p.Keep {
			break
		}
		if p.Values, p.Out = needed(p.Values, p.Out, need), needed(p.Out, p.Out, need); len(p.Out) == 0 {
			return prune(p.Input, need)
		}
	case *bound.Aggregate:
		p.Aggs = slices.DeleteFunc(p.Aggs, func(agg bound.Aggregation) bool { return !slices.Contains(need, agg.Out) })
	case *bound.Union:
		for i, values := range p.Values {
			p.Values[i] = needed(values, p.Out, need)
		}
		p.Out = needed(p.Out, p.Out, need)
	case *bound.FileScan:
		p.Prune(need)
	case *bound.Search:
		p.Prune(need)
	case *bound.Step:
		read := bound.Reads(p, slices.Clip(need))
		for _, link := range p.Links {
			pruneLink(link, read)
		}
	case *bound.LinkScan:
		pruneLink(p.Link, need)
	}
	need = bound.Reads(plan, slices.Clip(need))
	// An Apply's inner pipeline comes last, and what it reads of the input is needed there.
	inputs := plan.Inputs()
	if apply, ok := plan.(*bound.Apply); ok {
		apply.Inner = prune(apply.Inner, need)
		need, inputs = append(slices.Clip(need), apply.Argument().Out...), inputs[:1]
	}
	for _, input := range inputs {
		*input = prune(*input, need)
	}
	return plan
}

func pruneLink(link *bound.Link, need []*bound.Column) {
	for _, given := range []**bound.Column{&link.Edge, &link.Role, &link.Slot, &link.Binding} {
		if !slices.Contains(need, *given) {
			*given = nil
		}
	}
}

// needed gives the items whose column, at the same index, is needed.
func needed[T any](items []T, columns, need []*bound.Column) (kept []T) {
	for i, item := range items {
		if slices.Contains(need, columns[i]) {
			kept = append(kept, item)
		}
	}
	return kept
}
