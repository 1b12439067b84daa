package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// topN makes a sort under a limit keep only the rows that are wanted, and computes for those alone the columns that it
// does not sort by.
func topN(plan bound.Plan, _ *Options) bound.Plan {
	return downward(plan, func(p bound.Plan) bound.Plan {
		limit, ok := p.(*bound.Limit)
		if !ok {
			return p
		}
		sort, ok := limit.Input.(*bound.Sort)
		if !ok || sort.Limit != bound.NoLimit {
			return p
		}
		if sort.Limit = addLimits(limit.Count, limit.Offset); limit.Offset == 0 {
			p = sort
		}
		project, ok := sort.Input.(*bound.Project)
		if !ok || !project.Keep || volatile(project.Values) ||
			slices.ContainsFunc(sort.Keys, func(key bound.SortKey) bool { return key.Expr.Uses(project.Out) }) {
			return p
		}
		sort.Input, project.Input = project.Input, p
		return project
	})
}
