package join

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/spill"
)

// block is build rows that are ready to be probed: the whole side, or a piece of one that has spilled.
type block struct {
	table *table
	// marks is set if rows of the build side are given alone.
	marks *marks
	// lends says that text and nested columns are given as dictionaries, which others may keep, in place of copies.
	lends bool
	// index is the budget of all but the rows, whose reservation is rows.
	index *exec.Context
	rows  memory.Reservation
}

// within gives a context that reserves in another budget.
func within(ctx *exec.Context, budget *memory.Budget) *exec.Context {
	inner := *ctx
	inner.Memory = budget
	return &inner
}

// newBlock indexes rows of the build side, with their keys, in a budget of its own. If that has no room it gives nil.
// The rows are left as they were.
func (r *run) newBlock(budget *memory.Budget, rows *column.Batch, keys []*column.Vector, lookUps float64) (*block, error) {
	b := &block{index: within(r.ctx, budget), rows: memory.Reservation{Budget: r.ctx.Memory}}
	stored := &column.Batch{Len: rows.Len, Columns: slices.Clone(rows.Columns[:r.built.stored])}
	var err error
	if b.table, err = newTable(b.index, keys, stored, lookUps); err == nil && r.Alone(r.Build) {
		b.marks, err = newMarks(b.index, rows.Len)
	}
	if err != nil {
		b.release()
		return nil, unlessFull(err)
	}
	return b, nil
}

// unlessFull drops an error that says only that the budget is full.
func unlessFull(err error) error {
	if err != nil && fault.KindOf(err) == fault.MemoryLimit {
		return nil
	}
	return err
}

func (b *block) release() {
	b.table, b.marks = nil, nil
	b.index.Memory.ReleaseAll()
	b.rows.Release()
}

// fitting counts the first chunks of a run that make a block within some memory, or one if none do, and gives their cost.
func (l *layout) fitting(run spill.Run, allowance int64) (n int, cost int64) {
	var rows, bytes int64
	for ; n < len(run); n++ {
		rows, bytes = rows+int64(run[n].Rows), bytes+int64(run[n].Bytes)
		if n > 0 && (rows > mostRows || l.cost(rows, bytes) > allowance) {
			break
		}
		cost = l.cost(rows, bytes)
	}
	return n, cost
}

// load makes a block of spilled rows, and indexes it if it will be probed. It gives nil if the budget has no room,
// unless it is forced.
func (r *run) load(p part, probed, forced bool) (*block, error) {
	count, bytes := p.run.Size()
	held, budget := memory.Reservation{Budget: r.ctx.Memory}, memory.NewBudget(r.ctx.Memory, 0)
	defer held.Release()
	if forced {
		held.Force(r.built.cost(count, bytes))
		budget = memory.NewBudget(nil, 0)
	} else if held.Resize(2*bytes) != nil { // text may outgrow the room that is made for it, and double
		return nil, nil
	}
	rows := r.built.newBatch()
	err := p.each(func(b *column.Batch) error {
		for i, v := range rows.Columns {
			if v.Append(b.Columns[i]); rows.Len == 0 {
				makeRoom(v, int(count), int(bytes))
			}
		}
		rows.Len += b.Len
		return nil
	})
	if err != nil {
		return nil, err
	}
	var keys []*column.Vector
	if probed {
		keys = keysOf(r.built, rows.Columns)
	}
	b, err := r.newBlock(budget, rows, keys, 0)
	if b == nil {
		return nil, err
	}
	size := b.table.capacity()
	if forced {
		size += budget.Used()
	}
	b.rows, held = held, memory.Reservation{Budget: r.ctx.Memory}
	b.rows.Force(size)
	return b, nil
}

// makeRoom lets a vector grow to some rows like those that it has, but to no more than some bytes, without moving.
func makeRoom(v *column.Vector, rows, most int) {
	size := len(v.Data) * rows / v.Len
	if v.Type.IsBytes() {
		size += size / 8 // for the chance that the first values were short
		v.Offsets = slices.Grow(v.Offsets, rows-v.Len)
	}
	v.Data = column.Extend(v.Data, max(min(size, most)-len(v.Data), 0))[:len(v.Data)]
}
