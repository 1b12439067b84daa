package operator

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
)

// Empty emits no rows.
type Empty struct{ Output []*bound.Column }

// Info implements exec.Node.
func (e *Empty) Info() exec.Info {
	return exec.Info{
		Name: "EmptyExec", Category: exec.Source, Capabilities: exec.Stateless | exec.Repeatable,
		Schema: e.Output,
	}
}

// Detail implements exec.Node.
func (e *Empty) Detail() string { return "" }

// Distribute implements exec.Node.
func (*Empty) Distribute(exec.Distributor) exec.Partitioning { return exec.Single }

// Start implements exec.Node.
func (e *Empty) Start(*exec.Context) (*exec.Pipeline, error) { return exec.NoRows(), nil }
