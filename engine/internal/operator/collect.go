package operator

import "grism/engine/internal/exec"

// Collect ends a plan whose rows go to the caller.
type Collect struct{ Input exec.Node }

// Info implements exec.Node.
func (c *Collect) Info() exec.Info {
	return exec.Info{
		Name: "CollectExec", Category: exec.Sink, Capabilities: exec.Stateless,
		Inputs: []exec.Node{c.Input}, Schema: c.Input.Info().Schema,
	}
}

// Detail implements exec.Node.
func (*Collect) Detail() string { return "" }

// Distribute implements exec.Node.
func (c *Collect) Distribute(d exec.Distributor) exec.Partitioning { return exec.OnDriver(d, &c.Input) }

// Start implements exec.Node.
func (c *Collect) Start(ctx *exec.Context) (*exec.Pipeline, error) { return ctx.Start(c.Input) }
