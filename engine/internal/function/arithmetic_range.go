package function

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// rangeRule bounds the results of integer or decimal arithmetic from the ranges of its arguments. It also reports
// whether the arithmetic is certain not to overflow or divide by zero.
type rangeRule func(t *column.Type, args []bound.Range) (_ bound.Range, safe bool)

// cannotRaise is the rule as a descriptor's CannotRaise. Arithmetic on floats and text never raises.
func (rule rangeRule) cannotRaise(e *bound.Expr, args []bound.Range) bool {
	if !bound.HasRange(e.Type) {
		return true
	}
	_, safe := rule(e.Type, args)
	return safe
}

// bounds is the rule as a descriptor's Range.
func (rule rangeRule) bounds(e *bound.Expr, args []bound.Range) bound.Range {
	r, _ := rule(e.Type, args)
	return r
}

// corners bounds an operation that is monotone in each argument, by applying it to the four pairs of bounds. It
// reports whether every result fits t.
func corners(a, b bound.Range, t *column.Type, op func(x, y column.Int128) (column.Int128, bool)) (r bound.Range, fits bool) {
	all := bound.TypeRange(t)
	for i, pair := range [...][2]column.Int128{{a.Low, b.Low}, {a.Low, b.High}, {a.High, b.Low}, {a.High, b.High}} {
		x, ok := op(pair[0], pair[1])
		if !ok || !all.Contains(x) {
			return all, false
		}
		if i == 0 {
			r = bound.Range{Low: x, High: x}
		}
		r = r.Including(x)
	}
	return r, true
}

func subtract128(x, y column.Int128) (column.Int128, bool) { return kernel.Add128(x, kernel.Neg128(y)) }

// monotone returns the rule of a binary operation that is monotone in each argument.
func monotone(op func(x, y column.Int128) (column.Int128, bool)) rangeRule {
	return func(t *column.Type, args []bound.Range) (bound.Range, bool) { return corners(args[0], args[1], t, op) }
}

// remainderRange puts a remainder between zero and its divisor.
func remainderRange(_ *column.Type, args []bound.Range) (bound.Range, bool) {
	var zero column.Int128
	return args[1].Including(zero), !args[1].Contains(zero)
}

func quotientRange(t *column.Type, args []bound.Range) (bound.Range, bool) {
	var zero column.Int128
	dividend, divisor, all := args[0], args[1], bound.TypeRange(t)
	switch {
	case divisor.Contains(zero) || !t.IsInteger():
		return all, false
	case divisor.Low.Hi >= 0:
		return dividend.Including(zero), true
	}
	// The only quotient that overflows is the minimum integer divided by -1.
	return all, !divisor.Contains(kernel.Widen(-1)) || dividend.Low != all.Low
}

// unbounded is the rule of an operation that may always overflow.
func unbounded(t *column.Type, _ []bound.Range) (bound.Range, bool) { return bound.TypeRange(t), false }
