package operator

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Empty gives no rows.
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
func (e *Empty) Start(*exec.Context) (*exec.Pipeline, error) { return noRows(), nil }

func noRows() *exec.Pipeline {
	return &exec.Pipeline{Workers: 1, Ordered: true, New: func(*exec.Worker) exec.Operator { return nothing{} }}
}

type nothing struct{}

func (nothing) Open() error { return nil }

func (nothing) Next() (*column.Batch, error) { return nil, nil }

func (nothing) Close() {}
