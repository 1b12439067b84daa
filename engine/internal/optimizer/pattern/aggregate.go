package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// consumer is what the aggregate over a pattern needs of it.
type consumer struct {
	// counts says that equal rows may be merged, and weighs that it then matters how many they were.
	counts, weighs bool
	// reads holds all that the aggregate reads; pinned what must reach it as it is; and partial, for each aggregate
	// that can be computed in parts, what it reads.
	reads, pinned set
	partial       []set
	splits        set
}

func (g *graph) newConsumer() (c consumer) {
	a := g.aggregate
	if a == nil {
		return c
	}
	c.counts = len(a.Aggs) <= setSize && !slices.ContainsFunc(a.Exprs(), func(e **bound.Expr) bool { return (*e).Volatile() })
	c.pinned, c.partial = g.reads(a.Keys...), make([]set, len(a.Aggs))
	for i, agg := range a.Aggs {
		splits := false
		switch agg.Func {
		case "count", "sum", "mean":
			c.weighs, splits = true, agg.Arg != nil && (agg.Func == "count" || agg.Arg.Type.IsNumeric())
		case "min", "max":
			splits = true
		case "count_distinct", "to_distinct_list":
		default:
			c.counts = false
		}
		if splits && agg.Arg.Movable() {
			c.partial[i], c.splits = g.reads(agg.Arg), c.splits.with(i)
			c.reads = c.reads.union(c.partial[i])
		} else if agg.Arg != nil {
			c.pinned = c.pinned.union(g.reads(agg.Arg))
		}
	}
	c.reads, c.weighs = c.reads.union(c.pinned), c.weighs && c.counts
	return c
}

// collapse merges the rows that the rest of the pattern cannot tell apart, where that leaves far fewer. Each merged
// row carries a weight, and the partial results of the aggregates whose columns it has passed.
func (g *graph) collapse(s *state, b *builder) {
	const leastRows, leastGain = 64, 4
	if !g.counts || s.rows < leastRows || s.done.count() == len(g.parts) {
		return
	}
	live, summed := g.pinned, s.summed
	for i := range g.parts {
		if !s.done.has(i) {
			live = live.union(g.parts[i].reads)
		}
	}
	for i := range g.tests {
		if t := &g.tests[i]; !t.reads.within(s.bound) {
			live = live.union(t.reads)
		}
	}
	for i := range g.splits.minus(s.summed).all {
		if g.partial[i].within(s.bound) {
			summed = summed.with(i)
		} else {
			live = live.union(g.partial[i])
		}
	}
	live = live.common(s.bound)
	groups := 1.0
	for i := range live.all {
		v := &g.columns[i]
		if groups *= v.size * v.sample.Fraction; v.Domain == nil || groups*leastGain > s.rows {
			return
		}
	}
	s.cost, s.rows, s.last = s.cost+s.rows*costGroup, groups, -1
	if b != nil {
		b.collapse(live, summed, groups)
	}
	s.summed = summed
}

func ref(c *bound.Column) *bound.Expr {
	if c == nil {
		return nil
	}
	return c.Ref()
}

func (b *builder) collapse(live, summed set, rows float64) {
	merge := &bound.Aggregate{Unary: bound.Over(b.plan)}
	for i := range live.all {
		merge.KeyColumns = append(merge.KeyColumns, b.columns[i].Column)
	}
	merge.Keys = bound.Refs(merge.KeyColumns)
	for i := range summed.all {
		if b.partials == nil {
			b.partials = make([][]*bound.Column, len(b.aggregate.Aggs))
		}
		parts := b.partsOf(i)
		b.partials[i] = nil
		for _, part := range parts {
			merge.Aggs, b.partials[i] = append(merge.Aggs, part), append(b.partials[i], part.Out)
		}
	}
	if b.weighs {
		merge.Aggs = append(merge.Aggs, bound.Aggregation{Func: "weight", Weight: ref(b.weight), Out: newWeight()})
		b.weight, b.since = merge.Aggs[len(merge.Aggs)-1].Out, nil
	}
	b.start(merge, rows)
}

// partsOf gives the aggregations of the i-th aggregate's partial result: of its argument, or of its last partial
// result. A mean is a sum and a count. Exact sums are kept so wide that only the final one can overflow.
func (b *builder) partsOf(i int) (parts []bound.Aggregation) {
	agg := b.aggregate.Aggs[i]
	add := func(function string, t *column.Type) {
		part := bound.Aggregation{Func: function, Arg: agg.Arg, Weight: ref(b.weight)}
		if earlier := b.partials[i]; earlier != nil {
			if part.Arg, part.Weight = earlier[len(parts)].Ref(), ref(b.since); function == "count" {
				part.Func = "sum"
			}
		}
		if function == "min" || function == "max" {
			part.Weight = nil
		}
		part.Out = &bound.Column{Name: "_" + function + "(" + agg.Arg.String() + ")", Type: t, Nullable: true}
		parts = append(parts, part)
	}
	switch agg.Func {
	case "sum", "mean":
		if agg.Arg.Type.IsFloat() {
			add("sum", column.Of(column.Float64))
		} else {
			add("sum", column.DecimalOf(column.MaxDigits, agg.Arg.Type.Scale))
		}
		if agg.Func == "mean" {
			add("count", column.Of(column.Int64))
		}
	default:
		add(agg.Func, agg.Out.Type)
	}
	return parts
}

// finishAggregate puts the aggregate over the plan, with the weights and partial results that its rows carry.
func (b *builder) finishAggregate() bound.Plan {
	if degrees := b.degrees(); degrees != nil {
		return degrees
	}
	final := &bound.Aggregate{Unary: bound.Over(b.plan), Keys: b.aggregate.Keys, KeyColumns: b.aggregate.KeyColumns}
	after := &bound.Project{Unary: bound.Over(final), Keep: true}
	for i, agg := range b.aggregate.Aggs {
		if b.partials == nil || b.partials[i] == nil {
			if agg.Func == "count" || agg.Func == "sum" || agg.Func == "mean" {
				agg.Weight = ref(b.weight)
			}
			final.Aggs = append(final.Aggs, agg)
			continue
		}
		parts := b.partsOf(i)
		switch t := agg.Out.Type; agg.Func {
		case "mean":
			quotient := bound.Call("div", t, bound.Call("cast", t, parts[0].Out.Ref()), bound.Call("cast", t, parts[1].Out.Ref()))
			after.Values, after.Out = append(after.Values, quotient), append(after.Out, agg.Out)
		case "count":
			count := bound.Call("coalesce", t, parts[0].Out.Ref(), bound.Const(column.FromValues(t, 0)))
			after.Values, after.Out = append(after.Values, count), append(after.Out, agg.Out)
		default:
			parts[0].Out = agg.Out
		}
		final.Aggs = append(final.Aggs, parts...)
	}
	if len(after.Out) == 0 {
		return final
	}
	return after
}

// degrees spares the grouping where each row is a scanned entity with the count of one link's matches, and the
// aggregate asks for just that. Such a count cannot overflow.
func (b *builder) degrees() bound.Plan {
	count, ok := b.plan.(*bound.Count)
	if !ok || b.Input != nil || len(count.Weights) != 1 || count.Weights[0].In != nil || len(count.Branch.Branches) > 0 {
		return nil
	}
	below := count.Input
	if filter, ok := below.(*bound.Filter); ok {
		below = filter.Input
	}
	a := b.aggregate
	scan, ok := below.(*bound.Scan)
	if !ok || len(a.Keys) != 1 || a.Keys[0].Column != scan.Entity || a.KeyColumns[0] != scan.Entity {
		return nil
	}
	project := &bound.Project{Unary: bound.Over(count), Keep: true}
	for _, agg := range a.Aggs {
		if agg.Func != "count" || agg.Arg != nil {
			return nil
		}
		project.Values, project.Out = append(project.Values, b.weight.Ref()), append(project.Out, agg.Out)
	}
	return project
}
