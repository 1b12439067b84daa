package operator

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
)

// Rename passes its input through unchanged, but identifies the i-th column as Output[i].
type Rename struct {
	Input  exec.Node
	Output []*bound.Column
}

// Info implements exec.Node.
func (r *Rename) Info() exec.Info {
	return exec.Info{
		Name: "RenameExec", Category: exec.Unary, Capabilities: exec.Stateless | exec.Repeatable | exec.ForwardsColumns,
		Inputs: []exec.Node{r.Input}, Schema: r.Output,
	}
}

// Detail implements exec.Node.
func (r *Rename) Detail() string {
	return listed(r.Input.Info().Schema, func(i int, c *bound.Column) string { return named(c.Name, r.Output[i]) })
}

// Distribute implements exec.Node.
func (r *Rename) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(r.Input) }

// Start implements exec.Node.
func (r *Rename) Start(ctx *exec.Context) (*exec.Pipeline, error) { return ctx.Start(r.Input) }
