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
		Name: "EmptyExec", Category: exec.Source, Capabilities: exec.Stateless,
		Schema: e.Output,
	}
}

// Detail implements exec.Node.
func (e *Empty) Detail() string { return "" }

// Start implements exec.Node.
func (e *Empty) Start(*exec.Context) (*exec.Pipeline, error) { return exec.NoRows(), nil }
