package operator

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// Filter keeps the rows for which every condition is true. Its operators may be pulled again after they report the end,
// so it can run inside an Apply.
type Filter struct {
	Input      exec.Node
	Conditions []*bound.Expr
	// Output is the columns of the input that are kept.
	Output []*bound.Column
}

// Info implements exec.Node.
func (f *Filter) Info() exec.Info {
	return exec.Info{
		Name: "FilterExec", Category: exec.Unary, Capabilities: exec.Stateless | exec.Repeatable | exec.ForwardsColumns,
		Inputs: []exec.Node{f.Input}, Schema: f.Output,
	}
}

// Detail implements exec.Node.
func (f *Filter) Detail() string {
	return listed(f.Conditions, func(_ int, e *bound.Expr) string { return e.String() })
}

// Distribute implements exec.Node.
func (f *Filter) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(f.Input) }

// Start implements exec.Node.
func (f *Filter) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	p, err := ctx.Start(f.Input)
	if err != nil {
		return nil, err
	}
	layout := f.Input.Info().Schema
	kept := bound.Positions(f.Output, layout)
	return p.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		return &filterer{
			unary: unary{input}, selectRows: eval.CompileFilter(f.Conditions, layout).Select, kept: kept,
			projected: column.Batch{Columns: make([]*column.Vector, len(kept))},
		}
	}), nil
}

type filterer struct {
	unary
	selectRows func(*column.Batch) ([]uint32, error)
	kept       []int
	projected  column.Batch // the kept columns of the input's batch
	selected   *column.Batch
}

func (f *filterer) Next() (*column.Batch, error) {
	for {
		b, err := f.input.Next()
		if b == nil || err != nil {
			return nil, err
		}
		rows, err := f.selectRows(b)
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 {
			continue
		}
		f.projected.Len = b.Len
		for i, at := range f.kept {
			f.projected.Columns[i] = b.Columns[at]
		}
		if len(rows) == b.Len {
			return &f.projected, nil
		}
		if f.selected == nil {
			f.selected = column.NewBatch(len(f.kept))
		}
		f.selected.Take(&f.projected, rows)
		return f.selected, nil
	}
}
