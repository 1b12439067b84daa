package sink

import (
	"crypto/rand"
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
)

// Staged holds the stage that a Publish has begun, for the tasks that write into it.
var Staged = &exec.Channel[publish.Stage]{Name: "stage"}

var partColumns = []*bound.Column{{Name: "part", Type: column.Of(column.String)}, written[0]}

// Parts is one task's share of a Write to a folder. It gives the name of each part that it wrote, with its rows
// beside the first.
type Parts struct{ *Write }

// Info implements exec.Node.
func (p *Parts) Info() exec.Info {
	info := p.Write.Info()
	info.Capabilities, info.Schema = exec.Blocks, partColumns
	return info
}

// Start implements exec.Node.
func (p *Parts) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	// Each attempt has names of its own, so the parts of one that failed are never published.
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

// Publish is a Write whose input is what the Parts of every task gave.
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
