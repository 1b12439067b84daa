package binder

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/logical"
)

// bindDistance binds a function of two vectors. It computes in the columns' float type, to which a constant is cast.
func bindDistance(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	result, widths := column.Of(column.Float32), []int{-1, -1}
	constants := args[0].Op == bound.OpConst && args[1].Op == bound.OpConst
	for i, arg := range args {
		t := arg.Type
		switch {
		case t.Kind == column.Null:
			continue
		case (t.Kind != column.List && t.Kind != column.FixedList) || (!t.Elem.IsNumeric() && t.Elem.Kind != column.Null):
			return nil, wrongType(e.Op, "vectors, as lists of numbers", arg)
		case t.Kind == column.FixedList:
			widths[i] = t.Size
		case arg.Op == bound.OpConst && !arg.Value.IsNull(0):
			lo, hi := arg.Value.Flat(new(column.Vector)).Span(0)
			widths[i] = hi - lo
		}
		const exactWidth = 2 // bytes of an integer that a float32 holds exactly
		if (arg.Op != bound.OpConst || constants) && t.Elem.Kind != column.Float32 && t.Elem.Width() > exactWidth {
			result = floatType
		}
	}
	if min(widths[0], widths[1]) >= 0 && widths[0] != widths[1] {
		return nil, planError("%s takes vectors of one width, but %s has %d values and %s has %d",
			e.Op, vectorName(args[0]), widths[0], vectorName(args[1]), widths[1])
	}
	for i, arg := range args {
		t := column.ListOf(result)
		if widths[i] >= 0 {
			t = &column.Type{Kind: column.FixedList, Elem: result, Size: widths[i]}
		}
		args[i] = converted(arg, t)
	}
	return bound.Call(e.Op, result, args...), nil
}

func vectorName(e *bound.Expr) string {
	if e.Op == bound.OpConst {
		return "the vector given"
	}
	return e.String()
}
