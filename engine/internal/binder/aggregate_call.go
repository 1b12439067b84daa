package binder

import (
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
)

// This file binds one call of an aggregate.
//
// A filter within the arguments leaves rows out of the whole call. So sum(fill_null(filter(x, c), 1)) is bound as
// sum(filter(fill_null(x, 1), c)), whose argument is null where c does not hold. An aggregate skips nulls.

func init() {
	specialForms["filter"] = func(b *binder, index int, _ resolver) (*bound.Expr, error) {
		return nil, planError("%s chooses the rows of an aggregate, so follow it with one such as sum(); "+
			"to drop rows, call filter() on the query, and to make values null, use when()", b.text(index))
	}
}

// bindAggregation binds a call of an aggregate, whose arguments read names. The result has a new Out column.
func (b *binder) bindAggregation(index int, names resolver) (bound.Aggregation, error) {
	e := &b.plan.Exprs[index]
	f, arguments := aggregation.Named(e.Op), aggregateArguments{binder: b, names: names}
	args, err := arguments.bindAll(e.Args)
	if err != nil {
		return bound.Aggregation{}, err
	}
	var entities *bound.EntityList
	for i, arg := range args {
		switch entity := identifiedEntity(arg); {
		case entity != nil && f.CountsValues:
			args[i] = entity
		case arg.Domain != nil && f.ListsValues:
			args[i], entities = bound.ID(arg), bound.IDsOf(arg.Domain)
		case arg.Domain != nil && !f.CountsValues:
			return bound.Aggregation{}, misusedEntity(arg, "can be counted but not given to "+e.Op)
		case i == 0 && f.ReturnsValue:
			entities = arg.Entities()
		}
	}
	agg, err := aggregation.Bind(f, args...)
	if err != nil {
		return agg, err
	}
	agg.Out.Name, agg.Out.Entities = b.text(index), entities
	for _, condition := range slices.Backward(arguments.conditions) {
		agg = aggregation.Filtered(agg, condition)
	}
	return agg, nil
}

// aggregateArguments binds the arguments of an aggregate, and takes the filters out of them.
type aggregateArguments struct {
	binder *binder
	names  resolver
	// conditions holds the filters' conditions, each after those that it may rely on.
	conditions []*bound.Expr
}

// hasFilter reports whether an expression is a filter, or has one below scalar functions only.
func (a *aggregateArguments) hasFilter(index int) bool {
	e := &a.binder.plan.Exprs[index]
	scalar := e.Op == "alias" || (function.Named(e.Op) != nil && specialForms[e.Op] == nil)
	return e.Op == "filter" || (scalar && slices.ContainsFunc(e.Args, a.hasFilter))
}

func (a *aggregateArguments) bindAll(indexes []int) (args []*bound.Expr, err error) {
	args = make([]*bound.Expr, len(indexes))
	for i, index := range indexes {
		if args[i], err = a.bind(index); err != nil {
			return nil, err
		}
	}
	return args, nil
}

func (a *aggregateArguments) bind(index int) (*bound.Expr, error) {
	if !a.hasFilter(index) {
		return a.binder.expr(index, a.names)
	}
	e := &a.binder.plan.Exprs[index]
	args, err := a.bindAll(e.Args)
	switch {
	case err != nil:
		return nil, err
	case e.Op == "alias" && len(args) != 1:
		return nil, planError("alias takes one expression")
	case e.Op == "alias":
		return args[0], nil
	case e.Op == "filter" && len(args) != 2:
		return nil, planError("filter takes a value and a condition")
	case e.Op == "filter":
		return args[0], a.addCondition(args[1])
	}
	call := bound.Call{Func: function.Named(e.Op), Args: args, Name: e.Name, Type: e.Type}
	if err := alignEntities(call.Func, args); err != nil {
		return nil, err
	}
	return function.Bind(call)
}

func (a *aggregateArguments) addCondition(c *bound.Expr) error {
	if c.Type.Kind != column.Bool && c.Type.Kind != column.Null {
		return planError("a condition must be true or false, but %s is %s; compare it with something", c, c.Type)
	}
	if c = function.Convert(c, column.Of(column.Bool)); !slices.ContainsFunc(a.conditions, c.Equal) {
		a.conditions = append(a.conditions, c)
	}
	return nil
}
