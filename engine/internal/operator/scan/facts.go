package scan

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Facts emits facts that a recursion has derived, without copying them. For the new ones, each operator emits the range in
// its Worker.Facts, and may be pulled again once that has been set again.
type Facts struct{ Spec *bound.Facts }

// Info implements exec.Node.
func (f *Facts) Info() exec.Info {
	return exec.Info{Name: "FactScanExec", Category: exec.Source, Capabilities: exec.Stateless | exec.NeedsDriver, Schema: f.Spec.Out}
}

// Detail implements exec.Node.
func (f *Facts) Detail() string {
	if f.Spec.Older {
		return f.Spec.Head.Label.Name + ", older facts"
	}
	return f.Spec.Head.Label.Name + ", new facts"
}

// Distribute implements exec.Node.
func (*Facts) Distribute(exec.Distributor) exec.Partitioning { return exec.Single }

// Start implements exec.Node.
func (f *Facts) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	workers, older := ctx.Settings.Parallelism, exec.NewMorsels(0, 1)
	if f.Spec.Older {
		end, _ := f.Spec.Head.Facts.Delta()
		older = exec.NewMorsels(end, ctx.Settings.BatchSize)
		workers = older.Count()
	}
	return &exec.Pipeline{Workers: workers, New: func(w *exec.Worker) exec.Operator {
		return &facts{
			Facts: f.Spec, size: ctx.Settings.BatchSize, older: older, worker: w,
			fields: column.NewBatch(len(f.Spec.Head.Fields)), out: column.NewBatch(len(f.Spec.Out)),
		}
	}}, nil
}

type facts struct {
	exec.Nothing
	*bound.Facts
	size        int
	older       *exec.Morsels
	worker      *exec.Worker
	fields, out *column.Batch
}

func (f *facts) Next() (*column.Batch, error) {
	todo := &f.worker.Facts
	if todo.Lo == todo.Hi && f.Older {
		todo.Lo, todo.Hi = f.older.Next(f.worker)
	}
	if todo.Lo == todo.Hi {
		return nil, nil
	}
	f.Head.Facts.View(f.fields, todo.Lo, min(todo.Hi, todo.Lo+f.size))
	f.out.Len = f.fields.Len
	for i, v := range f.out.Columns {
		if field := f.Fields[i]; field != bound.FactID {
			v.View(f.fields.Columns[field], 0, f.out.Len)
			v.Type = f.Out[i].Type
			continue
		}
		v.Reset(f.Out[i].Type, f.out.Len)
		ids, first := column.Values[int64](v), f.Head.FirstID()+int64(todo.Lo)
		for row := range ids {
			ids[row] = first + int64(row)
		}
	}
	todo.Lo += f.out.Len
	return f.out, nil
}
