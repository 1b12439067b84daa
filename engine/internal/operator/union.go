package operator

import (
	"sync/atomic"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Union emits the rows of all its inputs, in no particular order. Their columns have the same types by position.
type Union struct {
	Inputs []exec.Node
	Output []*bound.Column
}

// Info implements exec.Node.
func (u *Union) Info() exec.Info {
	return exec.Info{
		Name: "UnionExec", Category: exec.Binary, Capabilities: exec.Stateless | exec.Repeatable,
		Inputs: u.Inputs, Schema: u.Output,
	}
}

// Detail implements exec.Node.
func (u *Union) Detail() string { return "" }

// Distribute implements exec.Node.
func (u *Union) Distribute(d exec.Distributor) exec.Partitioning {
	var single []*exec.Node
	for i, input := range u.Inputs {
		if d.Distribute(input).IsSingle() {
			single = append(single, &u.Inputs[i])
		}
	}
	if len(single) == len(u.Inputs) {
		return exec.Single
	}
	for _, input := range single {
		d.Exchange(input, exec.RoundRobin, nil) // otherwise every task would emit all its rows
	}
	return exec.Unknown
}

// Start implements exec.Node.
func (u *Union) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	inputs, workers := make([]unionInput, len(u.Inputs)), 0
	for i, input := range u.Inputs {
		p, err := ctx.Start(input)
		if err != nil {
			return nil, err
		}
		inputs[i].pipeline = p
		workers += ctx.Workers(p)
	}
	return &exec.Pipeline{Workers: max(workers, 1), New: func(*exec.Worker) exec.Operator {
		return &unionReader{remaining: inputs}
	}}, nil
}

// unionInput is a started input, with a count of the workers that have reached it. Every worker visits the inputs in
// order, and skips one that already has as many workers as it can use.
type unionInput struct {
	pipeline *exec.Pipeline
	arrived  atomic.Int64
}

type unionReader struct {
	remaining []unionInput
	current   exec.Operator
}

func (u *unionReader) Open() error { return nil }

func (u *unionReader) Next() (*column.Batch, error) {
	for {
		if u.current != nil {
			if b, err := u.current.Next(); b != nil || err != nil {
				return b, err
			}
			u.Close()
		}
		if len(u.remaining) == 0 {
			return nil, nil
		}
		next := &u.remaining[0]
		u.remaining = u.remaining[1:]
		if index := int(next.arrived.Add(1)) - 1; index < max(next.pipeline.Workers, 1) {
			u.current = next.pipeline.New(&exec.Worker{Index: index})
			if err := u.current.Open(); err != nil {
				return nil, err
			}
		}
	}
}

func (u *unionReader) Close() {
	if u.current != nil {
		u.current.Close()
		u.current = nil
	}
}
