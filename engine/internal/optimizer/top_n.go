package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// topN makes a sort under a limit keep only the leading rows. A projection below it whose columns are not sort keys
// moves above it, and so is computed for those rows alone.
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
		sort.Limit = addLimits(limit.Count, limit.Offset)
		if limit.Offset == 0 {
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
