package bound

import (
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// This file decides whether an expression can raise, by interval arithmetic from its leaves upward.
//
// Take p.age * 12 + 6, where the stored ages are from 0 to 120. The product is from 0 to 1440, and the sum from 6 to
// 1446. Both fit int64, so the expression cannot raise and the optimizer may move it. If age were a column of a file,
// its range would be all of int64, and the product might overflow.

// Range holds the inclusive bounds of values that are stored as integers: booleans, integers, times, and unscaled
// decimals. For any other type it means nothing.
type Range struct{ Low, High column.Int128 }

// HasRange reports whether a Range can bound the values of t.
func HasRange(t *column.Type) bool { return t.Width() > 0 && !t.IsFloat() }

// TypeRange returns the range of all the values of t.
func TypeRange(t *column.Type) (r Range) {
	if HasRange(t) {
		r.Low, r.High = kernel.Limits(t)
	}
	return r
}

// Between returns the range from low to high.
func Between(low, high int64) Range { return Range{kernel.Widen(low), kernel.Widen(high)} }

// Including returns the smallest range that holds both r and x.
func (r Range) Including(x column.Int128) Range {
	if kernel.Compare128(x, r.Low) < 0 {
		r.Low = x
	}
	if kernel.Compare128(x, r.High) > 0 {
		r.High = x
	}
	return r
}

// Contains reports whether x is within r.
func (r Range) Contains(x column.Int128) bool { return r.Including(x) == r }

// Fallible reports whether evaluating e could raise on some row.
func (e *Expr) Fallible() bool {
	_, safe := e.analyse(nil)
	return !safe
}

// analyse appends the range of e to stack. It stops, and returns false, at the first part of e that can raise.
func (e *Expr) analyse(stack []Range) (_ []Range, safe bool) {
	if e.Op != OpCall {
		if len(e.Args) > 0 && !e.IsRead() && e.Args[0].Fallible() {
			return nil, false
		}
		if stack == nil {
			return nil, true // e is the root, so nothing wants its range
		}
		return append(stack, e.leafRange()), true
	}
	if e.Func.CannotRaise == nil {
		return nil, false
	}
	if stack == nil {
		stack = make([]Range, 0, 4)
	}
	first := len(stack)
	for _, arg := range e.Args {
		if stack, safe = arg.analyse(stack); !safe {
			return nil, false
		}
	}
	args := stack[first:]
	if !e.Func.CannotRaise(e, args) {
		return nil, false
	}
	if e.Func.Range == nil || !HasRange(e.Type) {
		return append(stack[:first], TypeRange(e.Type)), true
	}
	return append(stack[:first], e.Func.Range(e, args)), true
}

// MaxLength exceeds the length of any list or text, and the arity of any hyperedge.
const MaxLength = 1 << 40

// leafRange bounds an expression that is not a call.
func (e *Expr) leafRange() Range {
	switch {
	case !HasRange(e.Type):
		return Range{}
	case e.Op == OpConst:
		x := kernel.Int128At(e.Value, 0)
		return Range{x, x}
	case e.Op == OpProperty || e.Op == OpKey:
		return e.storedRange()
	case e.Op == OpArity:
		return Between(0, MaxLength)
	}
	return TypeRange(e.Type)
}

// storedRange bounds a property or key by the minimum and maximum that each of its labels stores.
func (e *Expr) storedRange() Range {
	r, found := TypeRange(e.Type), false
	for _, label := range e.Args[0].Domain.Labels {
		name := e.Name
		if e.Op == OpKey {
			name = label.Key
		}
		switch p := label.Property(name); {
		case e.Op == OpKey && name == "":
			return TypeRange(e.Type)
		case p == nil:
		case !p.Bounded || !p.Type.Equal(e.Type):
			return TypeRange(e.Type)
		case found:
			r = r.Including(kernel.Widen(p.Min)).Including(kernel.Widen(p.Max))
		default:
			r, found = Between(p.Min, p.Max), true
		}
	}
	return r
}
