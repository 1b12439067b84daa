package join

import (
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

// maxBuildRows is the maximum number of rows in one table. It is within what a group.Table can number, and leaves the
// top bit free for column.None.
const maxBuildRows = 1<<31 - 1<<23

// buildBuffer holds the build rows that one worker has collected.
type buildBuffer struct {
	rows   *column.Batch
	memory memory.Reservation
}

// reserve reserves memory for more bytes of rows, and reports whether the budget had room.
func (buf *buildBuffer) reserve(bytes int64) bool {
	return buf.memory.Resize(2*(buf.rows.Size()+bytes)) == nil // vectors grow by doubling
}

// add appends a batch, dividing its columns among the given number of workers.
func (buf *buildBuffer) add(ctx *exec.Context, b *column.Batch, workers int) error {
	buf.rows.Len += b.Len
	columns := buf.rows.Columns
	workers = max(1, min(workers, len(columns)))
	return ctx.Parallel(workers, func(worker int) error {
		for i := worker; i < len(columns); i += workers {
			columns[i].Append(b.Columns[i])
		}
		return nil
	})
}

func (buf *buildBuffer) release() {
	buf.rows = nil
	buf.memory.Release()
}

// collector consumes the build side. It buffers rows in memory while they fit; after that, all rows go to partitions on
// disk.
type collector struct {
	ctx     *exec.Context
	layout  *layout
	buffers []buildBuffer
	disk    *partitioner

	rows, bytes atomic.Int64
	spilling    atomic.Bool
}

// collect consumes the build side in parallel. Unless the collector ends up spilling, its first buffer then holds every
// row, in flat vectors.
func collect(ctx *exec.Context, side exec.Node, l *layout) (*collector, error) {
	input, err := ctx.Start(side)
	if err != nil {
		return nil, err
	}
	c := &collector{ctx: ctx, layout: l, buffers: make([]buildBuffer, ctx.Workers(input))}
	c.disk = newPartitioner(ctx, l, len(c.buffers), 0, maxFanout)
	for i := range c.buffers {
		c.buffers[i] = buildBuffer{l.newBatch(), memory.Reservation{Budget: ctx.Memory}}
	}
	if err := drain(ctx, side, input, l, c.add); err != nil {
		return nil, err
	}
	for i := 1; i < len(c.buffers) && !c.spilling.Load(); i++ {
		rows := c.buffers[i].rows
		if !c.buffers[0].reserve(rows.Size()) {
			c.spilling.Store(true)
			break
		}
		if err := c.buffers[0].add(ctx, rows, workersFor(ctx, rows.Len)); err != nil {
			return nil, err
		}
		c.buffers[i].release()
	}
	return c, nil
}

// drain reads a started side to its end, and passes its rows to add in the layout l.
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

// memoryShare returns the memory that a join may plan to use: half of what it holds plus what is free, so that other
// operators can still grow.
func memoryShare(ctx *exec.Context) int64 { return ctx.Memory.Free()/2 + ctx.Memory.Used()/2 }

func (c *collector) add(worker int, b *column.Batch) error {
	if !c.spilling.Load() {
		size := b.FlatSize()
		rows, bytes := c.rows.Add(int64(b.Len)), c.bytes.Add(size)
		if buf := &c.buffers[worker]; rows <= maxBuildRows && c.layout.cost(rows, bytes) <= memoryShare(c.ctx) && buf.reserve(size) {
			expected := buf.rows.Size() + size
			err := buf.add(c.ctx, b, 1)
			c.bytes.Add(buf.rows.Size() - expected) // the decoded size of dictionary-encoded rows was an estimate
			buf.memory.Force(2 * buf.rows.Size())
			return err
		}
		c.spilling.Store(true)
	}
	if err := c.spillBuffer(worker); err != nil {
		return err
	}
	return c.disk.add(worker, b)
}

// spillBuffer writes a worker's buffer to disk and frees it, unless that was already done.
func (c *collector) spillBuffer(worker int) error {
	buf := &c.buffers[worker]
	if buf.rows == nil {
		return nil
	}
	defer buf.release()
	view := column.NewBatch(len(buf.rows.Columns))
	for lo := 0; lo < buf.rows.Len; lo += rowsPerStep {
		view.View(buf.rows, lo, min(lo+rowsPerStep, buf.rows.Len))
		if err := c.disk.add(worker, view); err != nil {
			return err
		}
	}
	return nil
}

// spill writes all remaining buffers to disk, and returns the partitions.
func (c *collector) spill() ([]partition, error) {
	c.ctx.Count(exec.Spills, 1)
	if err := c.ctx.Parallel(len(c.buffers), c.spillBuffer); err != nil {
		return nil, err
	}
	return c.disk.finish()
}
