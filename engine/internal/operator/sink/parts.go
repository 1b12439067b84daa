package sink

import (
	"crypto/rand"
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
)

// Staged passes the staging folder of a distributed Write to the tasks that write files into it.
var Staged = &exec.Channel[publish.Stage]{Name: "stage"}

var partColumns = []*bound.Column{{Name: "part", Type: column.Of(column.String)}, resultColumns[0]}

// Parts is one task's share of a distributed Write to a folder. It emits a row with the name of each part file that it
// wrote. The first row carries the task's total row count, and the others 0.
type Parts struct{ *Write }

// Info implements exec.Node.
func (p *Parts) Info() exec.Info {
	info := p.Write.Info()
	info.Capabilities, info.Schema = exec.Blocks, partColumns
	return info
}

// Distribute implements exec.Node.
func (p *Parts) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(p.Input) }

// Start implements exec.Node.
func (p *Parts) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	// Each attempt at a task uses unique names, so the files of a failed attempt are never published.
	names, rows, err := p.WriteParts(ctx, Staged.Read(ctx.Run), fmt.Sprintf("%d-%s-", ctx.Task.Index, rand.Text()))
	if err != nil {
		return nil, err
	}
	parts := column.EmptyBatch(bound.Types(partColumns))
	for _, name := range names {
		parts.Columns[0].AppendValue(name)
		parts.Columns[1].AppendValue(rows)
		parts.Len, rows = parts.Len+1, 0
	}
	return exec.ServeBatch(exec.NewMorsels(parts.Len, ctx.Settings.BatchSize), parts), nil
}

// awaitParts runs the tasks of a distributed Write, and returns the part files that they wrote into a staging folder.
func (w *Write) awaitParts(ctx *exec.Context, stage *publish.Stage) (names []string, rows int64, err error) {
	Staged.Publish(ctx.Run, stage)
	input, err := ctx.Start(w.Input)
	if err != nil {
		return nil, 0, err
	}
	err = ctx.Drain(input, 1, func(_ *exec.Worker, b *column.Batch) error {
		for i, n := range column.Values[int64](b.Columns[1]) {
			names, rows = append(names, string(b.Columns[0].Bytes(i))), rows+n
		}
		return nil
	})
	return names, rows, err
}
