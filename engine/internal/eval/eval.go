// Package eval evaluates bound expressions over batches. A compiled expression keeps scratch memory, so each worker
// compiles its own.
package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// Evaluator computes one expression.
type Evaluator struct {
	scope  scope
	output output
}

// Compile prepares e for batches whose columns are those of layout.
func Compile(e *bound.Expr, layout []*bound.Column) *Evaluator {
	ev := &Evaluator{scope: scope{layout: layout}}
	ev.output.node = ev.scope.compile(e)
	return ev
}

// Eval returns a value for each row of b. The vector may be dictionary-encoded, and is valid until the next call.
func (ev *Evaluator) Eval(b *column.Batch) (*column.Vector, error) {
	ev.scope.start(b)
	return ev.output.eval(b.Len)
}

// Projection computes several expressions. It evaluates their common subexpressions once.
type Projection struct {
	scope   scope
	outputs []output
	batch   column.Batch
}

// CompileAll prepares exprs for batches whose columns are those of layout.
func CompileAll(exprs []*bound.Expr, layout []*bound.Column) *Projection {
	p := &Projection{scope: scope{layout: layout}, outputs: make([]output, len(exprs))}
	p.batch.Columns = make([]*column.Vector, len(exprs))
	for i, e := range exprs {
		p.outputs[i].node = p.scope.compile(e)
	}
	return p
}

// Eval returns a column for each expression, valid until the next call.
func (p *Projection) Eval(b *column.Batch) (_ *column.Batch, err error) {
	p.scope.start(b)
	p.batch.Len = b.Len
	for i := range p.outputs {
		if p.batch.Columns[i], err = p.outputs[i].eval(b.Len); err != nil {
			return nil, err
		}
	}
	return &p.batch, nil
}

// output evaluates a node, and broadcasts a one-row result to the length of the batch.
type output struct {
	node      *node
	broadcast *column.Vector
	narrow    bool
}

func (o *output) eval(n int) (*column.Vector, error) {
	e := o.node.expr
	if n == 0 {
		return column.New(e.Type, 0), nil
	}
	if o.narrow {
		if v, err := o.node.evalNarrow(); err != nil || (v != nil && v.Len == n) {
			return v, err
		}
	}
	v, err := o.node.eval()
	if err != nil || v.Len == n {
		return v, err
	}
	// A one-row result is a constant, so its broadcast is cached until the batch size changes.
	if o.broadcast == nil || o.broadcast.Len != n {
		o.broadcast = new(column.Vector)
		o.broadcast.Refer(flatCopy(v), make([]uint32, n))
	}
	return o.broadcast, nil
}

// owned returns a flat copy of v.
func flatCopy(v *column.Vector) *column.Vector {
	flat := column.New(v.Type, 0)
	flat.Append(v)
	return flat
}
