package optimizer

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/eval"
	"grism/engine/internal/function"
)

// foldConstants computes the expressions that read no column, and drops conditions that always hold.
func foldConstants(plan bound.Plan, _ *Options) bound.Plan {
	return upward(plan, func(p bound.Plan) bound.Plan {
		for _, e := range p.Exprs() {
			if !(*e).IsRead() {
				*e = eval.Fold(*e)
			}
		}
		filter, ok := p.(*bound.Filter)
		if !ok {
			return p
		}
		var conditions []*bound.Expr
		for _, condition := range filter.Conditions {
			if condition.Op != bound.OpConst || condition.Value.Value(0) != true {
				conditions = function.Conjuncts(condition, conditions)
			}
		}
		return bound.Filtered(filter.Input, conditions)
	})
}
