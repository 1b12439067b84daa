package optimizer

import "grism/engine/internal/bound"

// lowerSteps turns each step that planPatterns did not plan into hops, in the order in which it was written.
func lowerSteps(plan bound.Plan, _ *Options) bound.Plan {
	return upward(plan, func(p bound.Plan) bound.Plan {
		if step, ok := p.(*bound.Step); ok {
			return step.Lower()
		}
		return p
	})
}
