package aggregate

import (
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// How many times its own size a state needs free, for each worker, to stay in memory.
const (
	// roomToGrow leaves half the budget to others even after every worker's state has doubled.
	roomToGrow = 3
	// roomToFinish covers merging states and copying their results.
	roomToFinish = 2
)

// trifle is the size below which to spill a state would free too little to matter, however full the budget is.
func trifle(ctx *exec.Context) int64 {
	const share, most = 32, 1 << 20
	return min(ctx.Memory.Limit()/int64(share*ctx.Settings.Parallelism), most)
}

// crowded reports whether the budget lacks room for some times what is held.
func crowded(ctx *exec.Context, held int64, times int) bool {
	return held*int64(times) > ctx.Memory.Room() && held > trifle(ctx)
}

// grouper is one worker's state, which it moves to disk whenever it has grown large.
type grouper struct {
	*state
	overflow *overflow
	workers  int
	// used means that the state has taken rows since it was last spilled.
	used bool
	view *column.Batch
}

// add passes a batch to a method of state, in steps that are each a small part of the budget.
func (g *grouper) add(b *column.Batch, apply func(*state, *column.Batch) error) error {
	const share, bytesPerGroup, bytesPerPart = 16, 48, 32 // a hash and slots; the widest cell
	perRow := b.FlatSize()/int64(b.Len) + bytesPerGroup + bytesPerPart*int64(len(g.accumulators))
	allowed := max(g.ctx.Memory.Room()/int64(share*g.workers), trifle(g.ctx))
	step := int(min(max(allowed/perRow, 1), int64(b.Len)))
	for lo := 0; lo < b.Len; lo += step {
		rows := b
		if step < b.Len {
			if g.view == nil {
				g.view = column.NewBatch(len(b.Columns))
			}
			rows = g.view
			rows.View(b, lo, min(lo+step, b.Len))
		}
		if err := apply(g.state, rows); err != nil {
			return err
		}
		if g.used = true; crowded(g.ctx, g.held(), roomToGrow*g.workers) {
			if err := g.spill(); err != nil {
				return err
			}
		}
	}
	return nil
}

// spill moves the state to disk, and starts it anew.
func (g *grouper) spill() error {
	if !g.used {
		return nil
	}
	err := g.overflow.write(g.state)
	g.release()
	projection := g.projection
	g.state, g.used = newState(g.ctx, g.recipe), false
	g.projection, g.foreseen = projection, true
	return err
}

// retire spills what is left, and frees the state.
func (g *grouper) retire() error {
	defer func() { g.release() }()
	return g.spill()
}
