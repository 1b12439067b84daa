package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
)

// dropEmpty replaces what can give no row by Empty.
func dropEmpty(plan bound.Plan, options *Options) bound.Plan {
	inputs := plan.Inputs()
	if _, ok := plan.(*bound.Apply); ok {
		inputs = inputs[:1] // the inner plan must keep its Argument
	}
	for _, input := range inputs {
		*input = dropEmpty(*input, options)
	}
	if givesNothing(plan) {
		return &bound.Empty{Out: plan.Columns()}
	}
	return plan
}

func isEmpty(p bound.Plan) bool {
	_, empty := p.(*bound.Empty)
	return empty
}

func givesNothing(plan bound.Plan) bool {
	switch p := plan.(type) {
	case *bound.Filter:
		if slices.ContainsFunc(p.Conditions, func(e *bound.Expr) bool { return e.Op == bound.OpConst && e.Value.Value(0) != true }) {
			return true
		}
	case *bound.Limit:
		if p.Count == 0 {
			return true
		}
	case *bound.Sort:
		if p.Limit == 0 {
			return true
		}
	case *bound.Aggregate:
		if len(p.Keys) == 0 {
			return false
		}
	case *bound.Custom:
		if p.Blocking {
			return false
		}
	case *bound.Join:
		left, right := isEmpty(p.Sides[bound.Left]), isEmpty(p.Sides[bound.Right])
		return (left && (right || !p.Kind.Keeps(bound.Right))) || (right && !p.Kind.Keeps(bound.Left))
	case *bound.Union:
		for i := len(p.Arms) - 1; i >= 0; i-- {
			if isEmpty(p.Arms[i]) {
				p.Arms, p.Values = slices.Delete(p.Arms, i, i+1), slices.Delete(p.Values, i, i+1)
			}
		}
		return len(p.Arms) == 0
	}
	inputs := plan.Inputs()
	return len(inputs) > 0 && isEmpty(*inputs[0])
}
