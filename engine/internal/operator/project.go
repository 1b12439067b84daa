package operator

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// Project computes a column from each expression. Its operators may be pulled again after they report the end, so it
// can run inside an Apply.
type Project struct {
	Input  exec.Node
	Exprs  []*bound.Expr
	Output []*bound.Column
}

// Info implements exec.Node.
func (p *Project) Info() exec.Info {
	return exec.Info{
		Name: "ProjectExec", Category: exec.Unary, Capabilities: exec.Stateless | exec.Repeatable | exec.ForwardsColumns,
		Inputs: []exec.Node{p.Input}, Schema: p.Output,
	}
}

// Detail implements exec.Node.
func (p *Project) Detail() string {
	return listed(p.Exprs, func(i int, e *bound.Expr) string { return named(e.String(), p.Output[i]) })
}

// Distribute implements exec.Node.
func (p *Project) Distribute(d exec.Distributor) exec.Partitioning {
	return d.Distribute(p.Input).Projected(p.Exprs, p.Output, false)
}

// Start implements exec.Node.
func (p *Project) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	rows, err := ctx.Start(p.Input)
	if err != nil {
		return nil, err
	}
	layout := p.Input.Info().Schema
	return rows.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		return &projector{unary: unary{input}, compute: eval.CompileAll(p.Exprs, layout).Eval}
	}), nil
}

type projector struct {
	unary
	compute func(*column.Batch) (*column.Batch, error)
}

func (p *projector) Next() (*column.Batch, error) {
	b, err := p.input.Next()
	if b == nil || err != nil {
		return nil, err
	}
	return p.compute(b)
}
