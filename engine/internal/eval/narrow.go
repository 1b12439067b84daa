package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// narrowing computes a 128-bit decimal operation in 64 bits. The result's type has room for the largest values that the
// arguments' types allow, but real values are nearly always far smaller. For example, the product of two decimal(15, 2)
// columns needs 30 digits, but 19.99 * 0.95 is only 1999 * 95. A batch in which a row might overflow 64 bits is
// computed again in 128.
type narrowing struct {
	op    kernel.Operator
	args  [2]*node
	value column.Vector
	fits  bool
	epoch uint64
}

// newNarrowing returns nil unless n is 128-bit decimal arithmetic whose arguments are all available in 64 bits.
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
	x := kernel.Int128At(e.Value, 0)
	if e.Value.IsNull(0) || !kernel.FitsInt64(x) {
		return nil
	}
	v := column.Wrap(column.Of(column.Int64), []int64{int64(x.Lo)})
	return &node{expr: bound.Const(v), value: v}
}

// evalNarrow returns the node's value in 64 bits, or nil if that might overflow in this batch. The value needs no check
// of precision, since a 128-bit decimal type has at least 19 digits and so holds any int64.
func (n *node) evalNarrow() (_ *column.Vector, err error) {
	w := n.narrow
	if w == nil {
		return n.eval()
	}
	if w.epoch != n.scope.epoch {
		var args [2]*column.Vector
		w.epoch, w.fits = n.scope.epoch, false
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

// narrowFirst returns a function that computes n in 64 bits and widens the result. It falls back to plain for a batch
// in which that might overflow.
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

// AllowNarrow lets Eval return column i, if it is a 128-bit decimal, as unscaled int64s in each batch where they are
// exact. The caller must then check the vector's width.
func (p *Projection) AllowNarrow(i int) { p.outputs[i].narrow = p.outputs[i].node.narrow != nil }
