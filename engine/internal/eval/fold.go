package eval

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// opposites holds because comparisons order every value, NaN too.
var opposites = map[string]string{"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}

// Fold computes what is constant in e and simplifies its logic. What is volatile or would raise stays.
func Fold(e *bound.Expr) *bound.Expr {
	if len(e.Args) == 0 {
		return e
	}
	e = e.MapArgs(Fold)
	if !slices.ContainsFunc(e.Args, func(arg *bound.Expr) bool { return arg.Op != bound.OpConst }) {
		v, err := Compile(e, nil).Eval(&column.Batch{Len: 1})
		if err != nil {
			return e
		}
		constant := bound.Const(owned(v))
		constant.Domain = e.Domain
		return constant
	}
	switch first := e.Args[0]; {
	case (e.Op == "and" || e.Op == "or") && len(e.Args) == 2:
		for i, arg := range e.Args {
			if is(arg, e.Op == "or") {
				return arg
			} else if is(arg, e.Op == "and") {
				return e.Args[1-i]
			}
		}
	case e.Op == "not" && first.Op == "not":
		return first.Args[0]
	case e.Op == "not" && opposites[first.Op] != "":
		return bound.Call(opposites[first.Op], e.Type, first.Args...)
	case e.Op == "when" && is(first, true):
		return e.Args[1]
	case e.Op == "when" && first.Op == bound.OpConst && len(e.Args) == 3:
		return e.Args[2]
	case kernel.RelationOf(e.Op) != 0 && first.Op == bound.OpConst:
		return bound.Comparison(e.Op, first, e.Args[1])
	}
	return e
}

func is(e *bound.Expr, truth bool) bool { return e.Op == bound.OpConst && e.Value.Value(0) == truth }
