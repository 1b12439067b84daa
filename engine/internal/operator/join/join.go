// Package join holds the hash join, and the scan of links that lets a step run as one.
package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/runtimefilter"
)

// Hash holds one side in memory, indexed by its keys, and streams the other past it. Either may build, for every kind.
// If that side is too large, both go to disk in partitions, which are joined in turn.
type Hash struct {
	bound.Match
	Sides [2]exec.Node
	Build int
	// Output holds columns of either side, in any order.
	Output []*bound.Column
	// Filters is empty, or has for each key the channel, if any, that gets a filter of the build side's values.
	Filters []*exec.Channel[runtimefilter.Filter]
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

// Alone reports whether a side has rows that are given by themselves, not as one of a pair.
func (h *Hash) Alone(side int) bool {
	return h.Kind.Keeps(side) || (h.Kind == bound.SemiJoin && side == bound.Left)
}

// Start implements exec.Node.
func (h *Hash) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	r := &run{Hash: h, ctx: ctx, probe: 1 - h.Build}
	for _, condition := range h.Where {
		r.tested = condition.Reads(r.tested)
	}
	r.built = r.newLayout(h.Build)
	c, err := collect(ctx, h.Sides[h.Build], r.built)
	if err != nil {
		return nil, err
	}
	if c.overflowed.Load() {
		return r.grace(c)
	}
	rows := c.piles[0].rows
	if rows.Len == 0 && !h.Kind.Keeps(r.probe) {
		return &exec.Pipeline{Workers: 1, New: func(*exec.Worker) exec.Operator { return exec.Nothing{} }}, nil
	}
	// The index may exceed its estimate, but must still leave others a quarter of the room.
	keys, most := keysOf(r.built, rows.Columns), max(1, share(ctx)/2*3-ctx.Memory.Used())
	whole, err := r.newBlock(memory.NewBudget(ctx.Memory, most), rows, keys, h.ProbeRows)
	if err != nil {
		return nil, err
	}
	if whole == nil {
		return r.grace(c)
	}
	filtered, err := r.publish(whole, keys)
	if err != nil {
		return nil, err
	}
	c.piles[0].release()
	whole.rows.Force(whole.table.capacity(filtered...))
	return r.stream(whole)
}

// run is what the workers of a Hash share.
type run struct {
	*Hash
	ctx   *exec.Context
	probe int
	// tested holds the columns that Where reads.
	tested []*bound.Column
	// built is the build side's layout, and probed the other's if it is spilled.
	built, probed *layout
}

func (r *run) newLayout(side int) *layout {
	return newLayout(r.Sides[side].Info().Schema, r.Keys[side], slices.Concat(r.Output, r.tested))
}

// stream gives the pipeline that passes the probe side by the whole build side.
func (r *run) stream(whole *block) (*exec.Pipeline, error) {
	// A dictionary may be kept by any operator above, so its memory stays reserved to the end of the run. Text that is
	// too large for that is copied out.
	const lentFraction = 16 // of the limit: several joins' worth still leaves most of it
	lent := capacity(slices.DeleteFunc(slices.Clone(whole.table.rows.Columns), func(v *column.Vector) bool { return v.Type.Width() > 0 }))
	if whole.lends = lent <= r.ctx.Memory.Limit()/lentFraction; !whole.lends {
		lent = 0
	}
	side := r.Sides[r.probe]
	input, err := r.ctx.Start(side)
	if err != nil {
		return nil, err
	}
	return crewed(r.ctx, input.Workers, func(w *exec.Worker) exec.Operator {
		p := r.newProber(side.Info().Schema, r.Keys[r.probe])
		p.start(whole, input.New(w))
		return p
	}, func() {
		for _, channel := range r.Filters {
			if channel != nil {
				channel.Publish(r.ctx.Run, nil)
			}
		}
		whole.release()
		whole.rows.Force(lent)
	}), nil
}

// publish leaves the filters that the probe side has asked for, before it starts, and gives the keys that they hold.
// One that the budget has no room for is left out.
func (r *run) publish(whole *block, keys []*column.Vector) (filtered []*column.Vector, err error) {
	for i, channel := range r.Filters {
		if channel == nil {
			continue
		}
		filter := whole.table.filter
		if filter == nil {
			filter, err = runtimefilter.Build(whole.index, keys[i], r.ProbeRows)
		}
		if err == nil {
			err = filter.AddBloom(whole.index)
		}
		if err == nil {
			channel.Publish(r.ctx.Run, filter)
			filtered = append(filtered, keys[i])
		} else if err = unlessFull(err); err != nil {
			return nil, err
		}
	}
	return filtered, nil
}
