package operator

import (
	"sync/atomic"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Union gives the rows of all its inputs, which have the same types by position, in no order.
type Union struct {
	Inputs []exec.Node
	Output []*bound.Column
}

// Info implements exec.Node.
func (u *Union) Info() exec.Info {
	return exec.Info{
		Name: "UnionExec", Category: exec.Binary, Capabilities: exec.Stateless,
		Inputs: u.Inputs, Schema: u.Output,
	}
}

// Detail implements exec.Node.
func (u *Union) Detail() string { return "" }

// Start implements exec.Node.
func (u *Union) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	branches, workers := make([]branch, len(u.Inputs)), 0
	for i, input := range u.Inputs {
		p, err := ctx.Start(input)
		if err != nil {
			return nil, err
		}
		branches[i].pipeline = p
		workers += ctx.Workers(p)
	}
	return &exec.Pipeline{Workers: max(workers, 1), New: func(*exec.Worker) exec.Operator {
		return &uniter{left: branches}
	}}, nil
}

// branch is an input, and how many workers have come to it. Those that it has no use for pass on to the next.
type branch struct {
	pipeline *exec.Pipeline
	arrived  atomic.Int64
}

type uniter struct {
	left    []branch
	current exec.Operator
}

func (u *uniter) Open() error { return nil }

func (u *uniter) Next() (*column.Batch, error) {
	for {
		if u.current != nil {
			if b, err := u.current.Next(); b != nil || err != nil {
				return b, err
			}
			u.Close()
		}
		if len(u.left) == 0 {
			return nil, nil
		}
		next := &u.left[0]
		u.left = u.left[1:]
		if index := int(next.arrived.Add(1)) - 1; index < max(next.pipeline.Workers, 1) {
			u.current = next.pipeline.New(&exec.Worker{Index: index})
			if err := u.current.Open(); err != nil {
				return nil, err
			}
		}
	}
}

func (u *uniter) Close() {
	if u.current != nil {
		u.current.Close()
		u.current = nil
	}
}
