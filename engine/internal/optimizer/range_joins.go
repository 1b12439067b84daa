package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
)

// rangeJoins lets a join that has an inequality between its sides search a sorted side, in place of testing each pair.
//
// An inequality that can raise is still in the filter where it was written. If that is just above an inner join, its
// conditions go to the end of the join's own, where they meet the same rows.
//
//	Filter a.t + 5 >= b.t        Join by range, inner, where: a.t + 5 >= b.t
//	  Join cross            =>     Read a
//	    Read a                     Read b
//	    Read b
func rangeJoins(plan bound.Plan, options *Options) bound.Plan {
	return downward(plan, func(p bound.Plan) bound.Plan { return asRangeJoin(p, options) })
}

// asRangeJoin applies the rule to the top of a plan.
func asRangeJoin(p bound.Plan, options *Options) bound.Plan {
	var above []*bound.Expr
	below := p
	for filter, ok := below.(*bound.Filter); ok; filter, ok = below.(*bound.Filter) {
		above, below = slices.Concat(filter.Conditions, above), filter.Input
	}
	j, ok := below.(*bound.Join)
	if !ok || len(j.Where)+len(above) == 0 {
		return p
	}
	if j.Kind == bound.InnerJoin && options.enabled(PredicatePushdown) && !volatile(above) && isSearchable(j, above) {
		j.Where, *j.Estimate() = slices.Concat(j.Where, above), *p.Estimate()
		p = j
	}
	j.ByRange = isSearchable(j, j.Where)
	return p
}

// isSearchable reports whether some conditions have an inequality between the sides of a join.
func isSearchable(j *bound.Join, conditions []*bound.Expr) bool {
	return bound.Inequalities(function.WithDifferenceBounds(conditions), j.Sides[bound.Left].Columns(), j.Sides[bound.Right].Columns()) != nil
}
