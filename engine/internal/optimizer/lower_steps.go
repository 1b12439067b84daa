package optimizer

import "grism/engine/internal/bound"

// lowerSteps runs in their written order the steps that planPatterns has left.
func lowerSteps(plan bound.Plan, _ *Options) bound.Plan {
	return upward(plan, func(p bound.Plan) bound.Plan {
		if step, ok := p.(*bound.Step); ok {
			return step.Lower()
		}
		return p
	})
}
