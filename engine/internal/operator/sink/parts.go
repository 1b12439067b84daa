package sink

import (
	"crypto/rand"
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
)

// Staged passes the publish.Stage that a Publish node has begun to the tasks that write files into it.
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

// Publish completes a distributed Write. Its input is the rows of every task's Parts, and it publishes the files that
// they name.
type Publish struct{ *Write }

// Info implements exec.Node.
func (p *Publish) Info() exec.Info {
	info := p.Write.Info()
	info.Name = "PublishExec"
	return info
}

// Start implements exec.Node.
func (p *Publish) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	return p.publish(ctx, func(stage *publish.Stage) (names []string, rows int64, err error) {
		Staged.Publish(ctx.Run, stage)
		input, err := ctx.Start(p.Input)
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
	})
}
