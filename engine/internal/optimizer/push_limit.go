package optimizer

import (
	"math"

	"grism/engine/internal/bound"
)

// pushLimit moves a limit below projections, merges it with another, and repeats it on the arms of a union.
func pushLimit(plan bound.Plan, _ *Options) bound.Plan {
	return downward(plan, func(p bound.Plan) bound.Plan {
		limit, ok := p.(*bound.Limit)
		for ok {
			switch below := limit.Input.(type) {
			case *bound.Limit:
				limit.Count = min(limit.Count, max(below.Count-limit.Offset, 0))
				limit.Offset, limit.Input = addLimits(limit.Offset, below.Offset), below.Input
				continue
			case *bound.Project:
				if !volatile(below.Values) {
					limit.Input, below.Input = below.Input, limit
					return below
				}
			case *bound.Union:
				for i, arm := range below.Arms {
					below.Arms[i] = &bound.Limit{Unary: bound.Over(arm), Count: addLimits(limit.Count, limit.Offset)}
				}
			}
			break
		}
		return p
	})
}

func addLimits(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }
