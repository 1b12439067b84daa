package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/scan"
	"grism/engine/internal/operator/step"
)

// Links emits every edge or binding of a link, by scanning its adjacency lists in order.
type Links struct {
	Link *bound.Link
	// Output is a subset of the link's two ends and the other columns that it produces.
	Output []*bound.Column
}

// Info implements exec.Node.
func (l *Links) Info() exec.Info {
	name := "BindingScanExec"
	if l.Link.Edges {
		name = "EdgeScanExec"
	}
	return exec.Info{Name: name, Category: exec.Source, Capabilities: exec.Stateless | exec.TakesProjections | exec.Repeatable, Schema: l.Output}
}

// Detail implements exec.Node.
func (l *Links) Detail() string { return l.Link.Text(l.Link.A) }

// Distribute implements exec.Node.
func (*Links) Distribute(exec.Distributor) exec.Partitioning { return exec.Unknown }

// Start implements exec.Node.
func (l *Links) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	const morsel = 1024 // adjacency lists; few, since each may be long
	from := l.Link.A
	hop := &step.Hop{
		Input: &scan.Entities{Entity: from, Morsel: morsel}, Spec: &bound.Hop{Link: l.Link, From: from},
		Output: l.Output, Rows: float64(from.Domain.Size()),
	}
	return hop.Start(ctx)
}
