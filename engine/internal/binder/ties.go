package binder

import (
	"slices"

	"grism/engine/internal/bound"
)

// A limit or a top_k may cut through rows that tie. Which of them are kept must not depend on the columns that later
// operations read, or a query could show one row and delete another. Ordered rows keep their order. Others are sorted
// further, by keys that the optimizer must then keep.

// tieKeys returns the keys that order the unordered rows of s that tie on keys: the _id of each entity in scope, and then
// the keys of the grouping that made the rows, if one did.
func (s *scope) tieKeys(keys []bound.SortKey) (ties []bound.SortKey) {
	if bound.Ordered(s.plan) {
		return nil
	}
	var columns []*bound.Column
	for _, a := range s.aliases {
		columns = append(columns, a.entity)
	}
	source := s.plan
	for {
		if _, cuts := source.(*bound.GroupTopN); !cuts && source.Order() != bound.InputOrder {
			break
		}
		source = *source.Inputs()[0]
	}
	if groups, ok := source.(*bound.Aggregate); ok {
		columns = append(columns, groups.KeyColumns...)
	}
	available := s.plan.Columns()
	for i, c := range columns {
		value := c.Ref()
		sorted := func(key bound.SortKey) bool { return key.Expr.Equal(value) || value.Equal(identifiedEntity(key.Expr)) }
		if slices.ContainsFunc(keys, sorted) || slices.Contains(columns[:i], c) || !slices.Contains(available, c) {
			continue
		}
		if c.Domain != nil {
			value = bound.ID(value)
		}
		if value.Type.CanOrder() {
			ties = append(ties, bound.SortKey{Expr: value, NullsLast: true})
		}
	}
	return ties
}

// breakTies adds their tie keys to the sorts that a plan's order comes from, since the plan is about to be cut.
func (b *binder) breakTies(plan bound.Plan) {
	for {
		sort, sorted := plan.(*bound.Sort)
		if sorted {
			sort.Keys = append(sort.Keys, b.ties[sort]...)
			delete(b.ties, sort)
		} else if plan.Order() != bound.InputOrder {
			return
		}
		plan = *plan.Inputs()[0]
	}
}
