// Package sink holds the operator that writes rows to files.
package sink

import (
	"strconv"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// Write writes its input, in order, and publishes it. It gives one row: how many were written.
type Write struct {
	Input exec.Node
	Spec  *bound.Write
	FS    publish.FS
	// Buffer is about how many bytes of rows it holds, and PartBytes the size from which a part of a folder is ended.
	Buffer, PartBytes int64
}

var written = []*bound.Column{{Name: "rows", Type: column.Of(column.Int64)}}

// Info implements exec.Node.
func (w *Write) Info() exec.Info {
	return exec.Info{
		Name: w.Spec.Format + "WriteExec", Category: exec.Sink, Capabilities: exec.Blocks | exec.NeedsGlobalView,
		Inputs: []exec.Node{w.Input}, Schema: written,
	}
}

// Detail implements exec.Node.
func (w *Write) Detail() string { return w.Spec.Target.Path }

// Start implements exec.Node.
func (w *Write) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	return w.publish(ctx, func(stage *publish.Stage) ([]string, int64, error) { return w.WriteParts(ctx, stage, "") })
}

// publish puts in place the parts that write makes, or none of them.
func (w *Write) publish(ctx *exec.Context, write func(*publish.Stage) (parts []string, rows int64, err error)) (*exec.Pipeline, error) {
	stage, err := publish.Begin(w.FS, w.Spec.Target)
	if err != nil {
		return nil, err
	}
	defer stage.Discard()
	parts, rows, err := write(stage)
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = stage.Publish(w.FS, parts)
	}
	if err != nil {
		return nil, err
	}
	Published.Publish(ctx.Run, &rows)
	count := &column.Batch{Len: 1, Columns: []*column.Vector{column.FromValues(written[0].Type, rows)}}
	return exec.ServeBatch(exec.NewMorsels(1, 1), count), nil
}

// Published holds the number of rows once they are in place, when it is too late to cancel the write.
var Published = &exec.Channel[int64]{Name: "rows written"}

// WriteParts runs the input into a stage, as one part or more whose names begin with prefix, and gives those names.
func (w *Write) WriteParts(ctx *exec.Context, stage *publish.Stage, prefix string) (names []string, rows int64, err error) {
	input, err := ctx.Start(w.Input)
	if err != nil {
		return nil, 0, err
	}
	out := &parts{
		node: w, stage: stage, prefix: prefix, held: memory.Reservation{Budget: ctx.Memory},
		room: publish.Room{Bytes: w.Buffer / 2, Parallel: ctx.Run.Parallel},
	}
	defer out.abandon()
	if err := out.open(); err != nil {
		return nil, 0, err
	}
	workers := ctx.Workers(input)
	line := newLine(ctx, workers, input.Ordered, w.Buffer/2/int64(workers), out.write)
	err = ctx.Parallel(workers, func(i int) error {
		fitted := column.NewBatch(len(w.Spec.Fields))
		err := exec.Pull(input, &exec.Worker{Index: i}, func(worker *exec.Worker, b *column.Batch) error {
			if err := w.fit(fitted, b); err != nil {
				return err
			}
			chunk, err := w.Spec.Encoder.Encode(fitted)
			if err != nil {
				return err
			}
			return line.add(i, item{chunk, worker.Morsel, b.Len})
		})
		if err != nil {
			return err
		}
		return line.leave(i)
	})
	if err == nil {
		err = out.finish()
	}
	return out.names, out.rows, err
}

// fit gives a batch the files' columns. A cast must change no value.
func (w *Write) fit(fitted, b *column.Batch) error {
	fitted.Len = b.Len
	for i, f := range w.Spec.Fields {
		v := b.Columns[w.Spec.Sources[i]]
		if fitted.Columns[i] = v; v.Type.Equal(f.Type) {
			continue
		}
		cast, back := new(column.Vector), new(column.Vector)
		err := kernel.Cast(cast, v, f.Type)
		reversible := err == nil && kernel.CanCast(f.Type, v.Type)
		if reversible {
			err = kernel.Cast(back, cast, v.Type)
		}
		if err != nil {
			return fault.New(fault.Data, "column %q does not fit the files: %v", f.Name, err)
		}
		for row := 0; reversible && row < b.Len; row++ {
			if !v.IsNull(row) && kernel.CompareRows(v, row, back, row) != 0 {
				return fault.New(fault.Data, "column %q is %s in the files, which cannot hold %s", f.Name, f.Type, kernel.Format(v, row))
			}
		}
		fitted.Columns[i] = cast
	}
	return nil
}

// parts writes chunks to one part after another.
type parts struct {
	node   *Write
	stage  *publish.Stage
	prefix string
	room   publish.Room
	held   memory.Reservation

	part   *publish.Part
	writer publish.Writer
	names  []string
	rows   int64
}

func (p *parts) open() (err error) {
	name := p.prefix + strconv.Itoa(len(p.names))
	if p.part, err = p.stage.Create(p.node.FS, name); err == nil {
		p.names = append(p.names, name)
		p.writer, err = p.node.Spec.Encoder.Open(p.part, p.room)
	}
	return err
}

func (p *parts) write(it item) error {
	if p.stage.Mode == publish.Folder && p.rows > 0 && p.part.Size >= p.node.PartBytes {
		if err := p.finish(); err != nil {
			return err
		}
		if err := p.open(); err != nil {
			return err
		}
	}
	if err := p.held.Insist(p.writer.Held() + it.Size()); err != nil {
		return err
	}
	p.rows += int64(it.rows)
	return p.writer.Write(it.Chunk)
}

func (p *parts) finish() error {
	if err := p.writer.Finish(); err != nil {
		return err
	}
	return p.part.Finish()
}

func (p *parts) abandon() {
	if p.held.Release(); p.part != nil {
		p.part.Abandon()
	}
}
