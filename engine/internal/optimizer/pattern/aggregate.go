package pattern

import (
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
)

// Eager aggregation groups rows in the middle of a pattern. Take a→b→c with sum(a.x) and count() for each c. After the
// hop a→b, only b is still needed, so the rows are grouped by b:
//
//	a.x  b         b  _sum(a.x)  _weight
//	5    7    →    7  8          2
//	3    7         9  4          1
//	4    9
//
// The hop b→c then starts from two rows instead of three. The final aggregate adds up the partial sums, and counts each
// row _weight times.

// consumer describes what the aggregate above a pattern needs from it.
type consumer struct {
	// mergeable is set if equal rows may be merged into one. needsWeights is set if a merged row must then carry the
	// number of rows that it stands for.
	mergeable, needsWeights bool
	// reads holds every column that the aggregate reads, and required those that must reach it unaggregated.
	// decomposable holds the aggregates that can be computed from partial results, and partialReads[i] the columns that
	// the i-th aggregate reads if it is one of them.
	reads, required set
	partialReads    []set
	decomposable    set
}

func (g *graph) newConsumer() (c consumer) {
	a := g.aggregate
	if a == nil {
		return c
	}
	c.mergeable = len(a.Aggs) <= setSize && !slices.ContainsFunc(a.Exprs(), func(e **bound.Expr) bool { return (*e).Volatile() })
	c.required, c.partialReads = g.reads(a.Keys...), make([]set, len(a.Aggs))
	for i, agg := range a.Aggs {
		c.mergeable = c.mergeable && agg.Func.Duplicates != bound.NeedsEveryRow
		c.needsWeights = c.needsWeights || agg.Func.Duplicates == bound.TakesWeights
		decomposable := agg.Func.Decompose != nil && agg.Func.Decompose(agg) != nil
		if decomposable && agg.Arg.Movable() {
			c.partialReads[i], c.decomposable = g.reads(agg.Arg), c.decomposable.with(i)
			c.reads = c.reads.union(c.partialReads[i])
		} else if agg.Arg != nil {
			c.required = c.required.union(g.reads(agg.Arg))
		}
	}
	c.reads, c.needsWeights = c.reads.union(c.required), c.needsWeights && c.mergeable
	return c
}

// aggregateEagerly groups the rows by the columns that are still needed, if that leaves far fewer rows. Each group
// carries a weight, and a partial result for each decomposable aggregate whose columns are all bound.
func (g *graph) aggregateEagerly(s *state, b *builder) {
	const minRows, minReduction = 64, 4
	if !g.mergeable || s.rows < minRows || s.done.count() == len(g.atoms) {
		return
	}
	live, preAggregated := g.required, s.preAggregated
	for i := range g.atoms {
		if !s.done.has(i) {
			live = live.union(g.atoms[i].reads)
		}
	}
	for i := range g.predicates {
		if t := &g.predicates[i]; !t.reads.within(s.bound) {
			live = live.union(t.reads)
		}
	}
	for i := range g.decomposable.minus(s.preAggregated).all {
		if g.partialReads[i].within(s.bound) {
			preAggregated = preAggregated.with(i)
		} else {
			live = live.union(g.partialReads[i])
		}
	}
	live = live.intersect(s.bound)
	groups := 1.0
	for i := range live.all {
		v := &g.columns[i]
		if groups *= v.size * v.sample.Fraction; v.Domain == nil || groups*minReduction > s.rows {
			return
		}
	}
	s.cost, s.rows, s.last = s.cost+s.rows*costGroup, groups, -1
	if b != nil {
		b.aggregateEagerly(live, preAggregated, groups)
	}
	s.preAggregated = preAggregated
}

func ref(c *bound.Column) *bound.Expr {
	if c == nil {
		return nil
	}
	return c.Ref()
}

// aggregateEagerly adds an Aggregate that groups by the columns in live, and computes the partial results of
// preAggregated.
func (b *builder) aggregateEagerly(live, preAggregated set, rows float64) {
	merge := &bound.Aggregate{Unary: bound.Over(b.plan)}
	for i := range live.all {
		merge.KeyColumns = append(merge.KeyColumns, b.columns[i].Column)
	}
	merge.Keys = bound.Refs(merge.KeyColumns)
	for i := range preAggregated.all {
		if b.partials == nil {
			b.partials = make([][]*bound.Column, len(b.aggregate.Aggs))
		}
		partials := b.partialAggregations(i)
		b.partials[i] = nil
		for _, partial := range partials {
			merge.Aggs, b.partials[i] = append(merge.Aggs, partial), append(b.partials[i], partial.Out)
		}
	}
	if b.needsWeights {
		merge.Aggs = append(merge.Aggs, bound.Aggregation{Func: aggregation.Weight, Weight: ref(b.weight), Out: newWeight()})
		b.weight, b.weightSincePartials = merge.Aggs[len(merge.Aggs)-1].Out, nil
	}
	b.start(merge, rows)
}

// partialAggregations returns the aggregations that compute the i-th aggregate's partial result, from its argument or
// from its previous partial result.
func (b *builder) partialAggregations(i int) (partials []bound.Aggregation) {
	agg := b.aggregate.Aggs[i]
	for k, part := range agg.Func.Decompose(agg).Parts {
		out := &bound.Column{Name: "_" + part.Func.Name + "(" + agg.Arg.String() + ")", Type: part.Type, Nullable: true}
		call := bound.Aggregation{Func: part.Func, Arg: agg.Arg, Out: out}.Weighted(ref(b.weight))
		if earlier := b.partials[i]; earlier != nil {
			call = bound.Aggregation{Func: part.Merge, Arg: earlier[k].Ref(), Out: out}.Weighted(ref(b.weightSincePartials))
		}
		partials = append(partials, call)
	}
	return partials
}

// finishAggregate puts the aggregate over the plan, with the weights and partial results that its rows carry.
func (b *builder) finishAggregate() bound.Plan {
	if degrees := b.projectDegrees(); degrees != nil {
		return degrees
	}
	final := &bound.Aggregate{Unary: bound.Over(b.plan), Keys: b.aggregate.Keys, KeyColumns: b.aggregate.KeyColumns}
	after := &bound.Project{Unary: bound.Over(final), Keep: true}
	for i, agg := range b.aggregate.Aggs {
		if b.partials == nil || b.partials[i] == nil {
			final.Aggs = append(final.Aggs, agg.Weighted(ref(b.weight)))
			continue
		}
		partials := b.partialAggregations(i)
		if finish := agg.Func.Decompose(agg).Finish; finish != nil {
			merged := make([]*bound.Expr, len(partials))
			for k, part := range partials {
				merged[k] = part.Out.Ref()
			}
			after.Values, after.Out = append(after.Values, finish(merged)), append(after.Out, agg.Out)
		} else {
			partials[0].Out = agg.Out
		}
		final.Aggs = append(final.Aggs, partials...)
	}
	if len(after.Out) == 0 {
		return final
	}
	return after
}

// projectDegrees replaces the final grouping with a projection if the aggregate only asks for each scanned entity's
// degree over one link, which is already the row's weight. Such a count cannot overflow. It returns nil for any other
// plan.
func (b *builder) projectDegrees() bound.Plan {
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
		if agg.Func != aggregation.Count || agg.Arg != nil {
			return nil
		}
		project.Values, project.Out = append(project.Values, b.weight.Ref()), append(project.Out, agg.Out)
	}
	return project
}
