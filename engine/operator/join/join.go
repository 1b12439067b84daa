// Package join holds the hash join, and the scan of links that lets a step run as one.
package join

import (
	"slices"

	"grism/engine/bound"
	"grism/engine/column"
	"grism/engine/exec"
	"grism/engine/operator/scan"
)

// Hash holds one side in memory, indexed by its keys, and streams the other past it. Either may build, for every kind.
type Hash struct {
	bound.Match
	Sides [2]exec.Node
	Build int
	// Output holds columns of either side, in any order.
	Output []*bound.Column
	// Filters is empty, or has for each key the channel, if any, that gets a filter of the build side's values.
	Filters []*exec.Channel[scan.KeyFilter]
	// ProbeRows is about how many rows will probe.
	ProbeRows float64
}

// Info implements exec.Node.
func (h *Hash) Info() exec.Info {
	return exec.Info{
		Name: "HashJoinExec", Category: exec.Binary, Inputs: h.Sides[:], Schema: h.Output,
		Capabilities: exec.Blocks | exec.NeedsGlobalView | exec.TakesPredicates | exec.TakesProjections,
	}
}

// Detail implements exec.Node.
func (h *Hash) Detail() string { return h.Match.Detail() + ", build: " + bound.SideNames[h.Build] }

// alone reports whether a side has rows that are given by themselves, not as one of a pair.
func (h *Hash) alone(side int) bool {
	return h.Kind.Keeps(side) || (h.Kind == bound.SemiJoin && side == bound.Left)
}

// Start implements exec.Node.
func (h *Hash) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	r := &run{Hash: h, ctx: ctx, probe: 1 - h.Build}
	for _, condition := range h.Where {
		r.tested = condition.Reads(r.tested)
	}
	r.stored = slices.DeleteFunc(slices.Clone(h.Sides[h.Build].Info().Schema), func(c *bound.Column) bool {
		return !slices.Contains(h.Output, c) && !slices.Contains(r.tested, c)
	})
	keys, rows, err := collect(ctx, h.Sides[h.Build], h.Keys[h.Build], r.stored)
	if err != nil {
		return nil, err
	}
	if rows.Len == 0 && !h.Kind.Keeps(r.probe) {
		return &exec.Pipeline{Workers: 1, New: func(*exec.Worker) exec.Operator { return nothing{} }}, nil
	}
	if r.table, err = newTable(ctx, keys, rows, h.ProbeRows); err != nil {
		return nil, err
	}
	if h.alone(h.Build) {
		if r.marks, err = newMarks(ctx, rows.Len); err != nil {
			return nil, err
		}
	}
	if err := r.publish(keys); err != nil {
		return nil, err
	}
	input, err := ctx.Start(h.Sides[r.probe])
	if err != nil {
		return nil, err
	}
	output := input.Then(r.newProber)
	output.Ordered = false
	return output, nil
}

// run is what the workers of a Hash share.
type run struct {
	*Hash
	ctx   *exec.Context
	probe int
	// tested holds the columns that Where reads, and stored those of the table's rows.
	tested, stored []*bound.Column
	table          *table
	// marks is set if rows of the build side are given alone.
	marks *marks
}

// publish leaves the filters that the probe side has asked for, before it starts.
func (r *run) publish(keys []*column.Vector) (err error) {
	for i, channel := range r.Filters {
		if channel == nil {
			continue
		}
		filter := r.table.filter
		if filter == nil {
			if filter, err = scan.NewKeyFilter(r.ctx, keys[i], r.ProbeRows); err != nil {
				return err
			}
		}
		if err := filter.AddBloom(r.ctx); err != nil {
			return err
		}
		channel.Publish(r.ctx.Run, filter)
	}
	return nil
}

type nothing struct{}

func (nothing) Open() error { return nil }

func (nothing) Next() (*column.Batch, error) { return nil, nil }

func (nothing) Close() {}
