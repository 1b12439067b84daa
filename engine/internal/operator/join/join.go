// Package join holds the hash, range and as-of joins, and a scan of edges or bindings that lets a step run as a join.
//
// The hash join collects its build side (collect.go), indexes it (table.go), and streams the probe side through the index
// (probe.go). If the build side does not fit in memory, it becomes a Grace hash join (grace.go). A range join is a
// hash join that also sorts the rows of each key, and searches them (range.go). The joins of a recursion keep their
// tables between rounds (index.go).
package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/runtimefilter"
)

// Hash is a hash join. It holds the build side in memory, indexed by its keys, and streams the probe side. Either side
// may be the build side, for every kind of join. If it is too large, both sides are partitioned to disk and joined a
// partition at a time.
type Hash struct {
	bound.Match
	Sides [2]exec.Node
	// Build is the index of the build side in Sides.
	Build int
	// Output holds columns of either side, in any order.
	Output []*bound.Column
	// Filters is empty, or has an entry for each key: nil, or the channel on which to publish a runtime filter of the
	// build side's values.
	Filters []*exec.Channel[runtimefilter.Filter]
	// ProbeRows is the estimated number of rows on the probe side.
	ProbeRows float64
}

// Info implements exec.Node.
func (h *Hash) Info() exec.Info {
	name := "HashJoinExec"
	if h.ByRange && len(h.Keys[h.Build]) == 0 {
		name = "RangeJoinExec"
	}
	return exec.Info{
		Name: name, Category: exec.Binary, Inputs: h.Sides[:], Schema: h.Output,
		Capabilities: exec.Blocks | exec.NeedsGlobalView | exec.TakesPredicates | exec.TakesProjections | exec.Repeatable | exec.ForwardsColumns,
	}
}

// Detail implements exec.Node.
func (h *Hash) Detail() string {
	text := h.Match.Detail() + ", build: " + bound.SideNames[h.Build]
	if plan := h.planRange(); plan != nil {
		text += ", sorted by " + plan.bounds[0].Own.String()
	}
	return text
}

// TracksMatches reports whether the join may emit a side's rows without a partner: unmatched rows in an outer or anti join, or
// matched rows in a semi join. The join must then track which of that side's rows have matched.
func (h *Hash) TracksMatches(side int) bool {
	return h.Kind.Keeps(side) || (h.Kind == bound.SemiJoin && side == bound.Left)
}

func (h *Hash) newRun(ctx *exec.Context) *joinRun {
	r := &joinRun{Hash: h, ctx: ctx, probe: 1 - h.Build, ranges: h.planRange()}
	for _, condition := range h.Where {
		r.whereColumns = condition.Reads(r.whereColumns)
	}
	return r
}

// Start implements exec.Node.
func (h *Hash) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	r := h.newRun(ctx)
	r.buildLayout = r.newLayout(h.Build)
	if r.ranges != nil && len(h.Keys[h.Build]) == 0 { // keys with few rows each need no such index
		r.buildLayout.indexBytes = rangeBytesPerRow
	}
	c, err := collect(ctx, h.Sides[h.Build], r.buildLayout)
	if err != nil {
		return nil, err
	}
	if c.spilling.Load() {
		return r.grace(c)
	}
	rows := c.buffers[0].rows
	if rows.Len == 0 && !h.Kind.Keeps(r.probe) {
		return &exec.Pipeline{Workers: 1, New: func(*exec.Worker) exec.Operator { return exec.Nothing{} }}, nil
	}
	// The index may exceed its estimate, but must leave a quarter of the available memory to other operators.
	keys, indexLimit := keysOf(r.buildLayout, rows.Columns), max(1, memoryShare(ctx)/2*3-ctx.Memory.Used())
	whole, err := r.newBlock(memory.NewBudget(ctx.Memory, indexLimit), rows, keys, h.ProbeRows)
	if err != nil {
		return nil, err
	}
	if whole == nil {
		return r.grace(c)
	}
	filtered, err := r.publishFilters(whole, keys)
	if err != nil {
		return nil, err
	}
	c.buffers[0].release()
	whole.rows.Force(whole.table.capacity(filtered...))
	return r.stream(whole)
}

// joinRun is the state that the workers of a running Hash share.
type joinRun struct {
	*Hash
	ctx   *exec.Context
	probe int
	// ranges is set for a range join.
	ranges *rangePlan
	// whereColumns holds the columns that Where reads.
	whereColumns []*bound.Column
	// probeLayout is set only if the join spills.
	buildLayout, probeLayout *layout
}

func (r *joinRun) newLayout(side int) *layout {
	return newLayout(r.Sides[side].Info().Schema, r.Keys[side], slices.Concat(r.Output, r.whereColumns))
}

// stream returns the pipeline that probes an in-memory build side.
func (r *joinRun) stream(whole *block) (*exec.Pipeline, error) {
	shared := whole.shareDictionaries(r.ctx)
	side := r.Sides[r.probe]
	input, err := r.ctx.Start(side)
	if err != nil {
		return nil, err
	}
	return refCounted(r.ctx, input.Workers, func(w *exec.Worker) exec.Operator {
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
		whole.rows.Force(shared)
	}), nil
}

// publishFilters publishes the requested runtime filters, and must be called before the probe side starts. It returns
// the key vectors that the filters keep alive. A filter that does not fit the budget is skipped.
func (r *joinRun) publishFilters(whole *block, keys []*column.Vector) (filtered []*column.Vector, err error) {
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
		} else if err = ignoreMemoryLimit(err); err != nil {
			return nil, err
		}
	}
	return filtered, nil
}
