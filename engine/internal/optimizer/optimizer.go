// Package optimizer rewrites a bound plan into one that returns the same rows sooner. Each rule has a file of its name.
//
// No rule makes an expression that can raise run on a row that it would not have met as written, and none moves,
// folds or repeats a volatile one.
package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/optimizer/stats"
)

// Options says how to optimize.
type Options struct {
	Mode string
	// Disabled names rules to leave out.
	Disabled []string
	// Trace, if set, is called after each rule.
	Trace func(rule string, plan bound.Plan)

	// refusal is set by a required rule that cannot rewrite the plan.
	refusal error
}

// The rules that have a setting of their own.
const (
	PredicatePushdown  = "push_filter"
	ProjectionPushdown = "prune_columns"
)

type rule struct {
	name  string
	apply func(bound.Plan, *Options) bound.Plan
	// required is set for a rule that cannot be disabled.
	required bool
}

var rules = []rule{
	{name: "steps_to_joins", apply: stepsToJoins, required: true},
	{name: "fold_constants", apply: foldConstants},
	{name: PredicatePushdown, apply: pushFilter},
	{name: "push_filter_window", apply: pushFilterWindow},
	{name: "push_limit", apply: pushLimit},
	{name: "top_n", apply: topN},
	{name: "drop_empty", apply: dropEmpty},
	{name: ProjectionPushdown, apply: pruneColumns},
	{name: "unnest_subqueries", apply: unnestSubqueries, required: true},
	{name: "drop_window_order", apply: dropWindowOrder},
	{name: "group_top_n", apply: groupTopN},
	{name: "plan_patterns", apply: planPatterns},
	{name: "lower_steps", apply: lowerSteps, required: true},
	{name: "look_up_key", apply: lookUpKey},
	{name: "order_joins", apply: orderJoins},
	{name: "range_joins", apply: rangeJoins},
}

// RuleNames lists the rules that can be left out.
func RuleNames() (names []string) {
	for _, r := range rules {
		if !r.required {
			names = append(names, r.name)
		}
	}
	return append(names, SemiNaive)
}

func (o *Options) enabled(name string) bool { return !slices.Contains(o.Disabled, name) }

// Optimize applies the rules in turn, and estimates the rows of each node. It changes the plan that it is given.
func Optimize(plan bound.Plan, options Options) (bound.Plan, error) {
	columns, ordered := slices.Clone(plan.Columns()), bound.Ordered(plan)
	for _, r := range rules {
		if !options.enabled(r.name) {
			continue
		}
		plan = r.apply(plan, &options)
		if options.refusal != nil {
			return nil, options.refusal
		}
		if !slices.Equal(plan.Columns(), columns) || (ordered && !bound.Ordered(plan)) {
			return nil, fault.New(fault.Internal, "the rule %s changed the result's columns, or lost its order", r.name)
		}
		if options.Trace != nil {
			options.Trace(r.name, plan)
		}
	}
	stats.Estimate(plan)
	return plan, nil
}

// upward rewrites each node after its inputs.
func upward(plan bound.Plan, rewrite func(bound.Plan) bound.Plan) bound.Plan {
	for _, input := range plan.Inputs() {
		*input = upward(*input, rewrite)
	}
	return rewrite(plan)
}

// downward rewrites each node before its inputs.
func downward(plan bound.Plan, rewrite func(bound.Plan) bound.Plan) bound.Plan {
	plan = rewrite(plan)
	for _, input := range plan.Inputs() {
		*input = downward(*input, rewrite)
	}
	return plan
}

func volatile(exprs []*bound.Expr) bool { return slices.ContainsFunc(exprs, (*bound.Expr).Volatile) }
