package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// narrowing computes a wide decimal in 64 bits. Its type has room for the largest values that its arguments' types
// allow, but real ones are nearly always far smaller.
type narrowing struct {
	op    kernel.Operator
	args  [2]*node
	value column.Vector
	fits  bool
	turn  uint64
}

// newNarrowing gives nil unless n is wide arithmetic whose arguments can all come in 64 bits.
func newNarrowing(n *node) *narrowing {
	e := n.expr
	if e.Type.Kind != column.Decimal || e.Type.Width() == 8 || e.Op != bound.OpCall || e.Func.Narrow == nil {
		return nil
	}
	op, operands, ok := e.Func.Narrow(e)
	if !ok {
		return nil
	}
	w := &narrowing{op: op}
	for i, operand := range operands {
		if operand.IsConst() {
			w.args[i] = narrowConstant(operand)
		} else if arg := n.args[i]; operand.Type.Width() == 8 || arg.narrow != nil {
			w.args[i] = arg
		}
		if w.args[i] == nil {
			return nil
		}
	}
	return w
}

// narrowConstant returns the node of a constant as an unscaled 64-bit value, or nil if it does not fit.
func narrowConstant(e *bound.Expr) *node {
	if e.Type.Width() == 8 {
		return &node{expr: e, value: e.Value}
	}
	x := kernel.Whole(e.Value, 0)
	if e.Value.IsNull(0) || !kernel.FitsInt64(x) {
		return nil
	}
	v := column.Wrap(column.Of(column.Int64), []int64{int64(x.Lo)})
	return &node{expr: bound.Const(v), value: v}
}

// evalNarrow gives the node's value in 64 bits, or nil if that might not be exact in this batch. Any such value fits a
// wide type, which has at least 19 digits.
func (n *node) evalNarrow() (_ *column.Vector, err error) {
	w := n.narrow
	if w == nil {
		return n.eval()
	}
	if w.turn != n.scope.turn {
		var args [2]*column.Vector
		w.turn, w.fits = n.scope.turn, false
		for i, arg := range w.args {
			if args[i], err = arg.evalNarrow(); args[i] == nil || err != nil {
				return nil, err
			}
		}
		w.fits = kernel.Narrow(w.op, &w.value, args[0], args[1])
	}
	if !w.fits {
		return nil, nil
	}
	return &w.value, nil
}

// narrowFirst runs a node in 64 bits, and the plain way for a batch where that fails.
func narrowFirst(n *node, plain func() (*column.Vector, error)) func() (*column.Vector, error) {
	return func() (*column.Vector, error) {
		v, err := n.evalNarrow()
		if err != nil {
			return nil, err
		}
		if v == nil {
			return plain()
		}
		kernel.WidenAll(n.dst(), v, n.expr.Type)
		return n.out, nil
	}
}

// AllowNarrow lets the i-th column, if it is a wide decimal, come as its unscaled int64 in batches where that is exact.
func (p *Projection) AllowNarrow(i int) { p.outputs[i].narrow = p.outputs[i].node.narrow != nil }
