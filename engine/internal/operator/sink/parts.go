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
	var batches []*column.Batch
	for _, name := range names {
		batches = append(batches, &column.Batch{Len: 1, Columns: []*column.Vector{
			column.FromValues(partColumns[0].Type, name), column.FromValues(partColumns[1].Type, rows),
		}})
		rows = 0
	}
	return giving(batches...), nil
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
