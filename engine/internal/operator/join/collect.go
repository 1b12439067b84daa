package join

import (
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// mostRows leaves column.None free, and is what a group.Table can number.
const mostRows = 1<<31 - 1<<23

// pile is the rows that one worker has collected.
type pile struct {
	rows   *column.Batch
	memory memory.Reservation
}

// reserve makes room for so many more bytes, if there is any.
func (p *pile) reserve(bytes int64) bool {
	return p.memory.Resize(2*(p.rows.Size()+bytes)) == nil // vectors grow by doubling
}

// add copies rows, sharing the columns among some workers.
func (p *pile) add(ctx *exec.Context, b *column.Batch, workers int) error {
	p.rows.Len += b.Len
	columns := p.rows.Columns
	workers = max(1, min(workers, len(columns)))
	return ctx.Parallel(workers, func(worker int) error {
		for i := worker; i < len(columns); i += workers {
			columns[i].Append(b.Columns[i])
		}
		return nil
	})
}

func (p *pile) release() {
	p.rows = nil
	p.memory.Release()
}

// collector takes in the build side. Its rows go to piles while they fit, and then all go to disk.
type collector struct {
	ctx    *exec.Context
	layout *layout
	piles  []pile
	disk   *splitter

	rows, bytes atomic.Int64
	overflowed  atomic.Bool
}

// collect runs the build side on every worker. Unless it has overflowed, the first pile then has every row, flat.
func collect(ctx *exec.Context, side exec.Node, l *layout) (*collector, error) {
	input, err := ctx.Start(side)
	if err != nil {
		return nil, err
	}
	c := &collector{ctx: ctx, layout: l, piles: make([]pile, ctx.Workers(input))}
	c.disk = newSplitter(ctx, l, len(c.piles), 0, widest)
	for i := range c.piles {
		c.piles[i] = pile{l.newBatch(), memory.Reservation{Budget: ctx.Memory}}
	}
	if err := drain(ctx, side, input, l, c.add); err != nil {
		return nil, err
	}
	for i := 1; i < len(c.piles) && !c.overflowed.Load(); i++ {
		rows := c.piles[i].rows
		if !c.piles[0].reserve(rows.Size()) {
			c.overflowed.Store(true)
			break
		}
		if err := c.piles[0].add(ctx, rows, workersFor(ctx, rows.Len)); err != nil {
			return nil, err
		}
		c.piles[i].release()
	}
	return c, nil
}

// drain pulls a started side to its end, and hands on its rows in a layout.
func drain(ctx *exec.Context, side exec.Node, input *exec.Pipeline, l *layout, add func(worker int, b *column.Batch) error) error {
	values := make([]*eval.Projection, ctx.Workers(input))
	for i := range values {
		values[i] = eval.CompileAll(l.values, side.Info().Schema)
	}
	return ctx.Drain(input, len(values), func(w *exec.Worker, b *column.Batch) error {
		b, err := values[w.Index].Eval(b)
		if err != nil {
			return err
		}
		return add(w.Index, b)
	})
}

// share is the memory that a join may plan to use: half of what the others leave, so that they can still grow.
func share(ctx *exec.Context) int64 { return ctx.Memory.Room()/2 + ctx.Memory.Used()/2 }

func (c *collector) add(worker int, b *column.Batch) error {
	if !c.overflowed.Load() {
		size := b.FlatSize()
		rows, bytes := c.rows.Add(int64(b.Len)), c.bytes.Add(size)
		if p := &c.piles[worker]; rows <= mostRows && c.layout.cost(rows, bytes) <= share(c.ctx) && p.reserve(size) {
			expected := p.rows.Size() + size
			err := p.add(c.ctx, b, 1)
			c.bytes.Add(p.rows.Size() - expected) // the size of coded rows was an estimate
			p.memory.Force(2 * p.rows.Size())
			return err
		}
		c.overflowed.Store(true)
	}
	if err := c.unload(worker); err != nil {
		return err
	}
	return c.disk.add(worker, b)
}

// unload moves a worker's pile to disk, if it still has one.
func (c *collector) unload(worker int) error {
	p := &c.piles[worker]
	if p.rows == nil {
		return nil
	}
	defer p.release()
	part := column.NewBatch(len(p.rows.Columns))
	for lo := 0; lo < p.rows.Len; lo += chunk {
		part.View(p.rows, lo, min(lo+chunk, p.rows.Len))
		if err := c.disk.add(worker, part); err != nil {
			return err
		}
	}
	return nil
}

// spill puts on disk whatever is not there yet, and gives the partitions.
func (c *collector) spill() ([]part, error) {
	c.ctx.Count(exec.Spills, 1)
	if err := c.ctx.Parallel(len(c.piles), c.unload); err != nil {
		return nil, err
	}
	return c.disk.finish()
}
