package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// dropEmpty replaces each node that is certain to emit no rows by Empty.
func dropEmpty(plan bound.Plan, options *Options) bound.Plan {
	inputs := plan.Inputs()
	empty := make([]bool, len(inputs))
	if _, ok := plan.(*bound.Apply); ok {
		inputs = inputs[:1] // the inner plan must keep its Argument
	}
	for i, input := range inputs {
		*input = dropEmpty(*input, options)
		_, empty[i] = (*input).(*bound.Empty)
	}
	if plan.IsEmpty(empty) {
		return &bound.Empty{Out: plan.Columns()}
	}
	if shrinkable, ok := plan.(bound.Shrinkable); ok {
		for i, isEmpty := range slices.Backward(empty) {
			if isEmpty {
				shrinkable.DropInput(i)
			}
		}
	}
	return plan
}
