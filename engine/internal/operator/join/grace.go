package join

import (
	"math/bits"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// task is the rows of both sides that can only match each other.
type task struct {
	build, probe part
	// depth counts the splits that made it. stuck means that the last did little, as when most rows have one key.
	depth int
	stuck bool
	// done, if set, makes the task a mere marker: every task in this file has ended.
	done *spill.File
}

// grace splits the probe side as the build side was, and gives the pipeline that joins the partitions. It publishes
// no filter, since the keys were never all in memory.
func (r *run) grace(c *collector) (*exec.Pipeline, error) {
	build, err := c.spill()
	if err != nil {
		return nil, err
	}
	ctx, side := r.ctx, r.Sides[r.probe]
	input, err := ctx.Start(side)
	if err != nil {
		return nil, err
	}
	r.probed = r.newLayout(r.probe)
	disk := newSplitter(ctx, r.probed, ctx.Workers(input), 0, widest)
	if err := drain(ctx, side, input, r.probed, disk.add); err != nil {
		return nil, err
	}
	probe, err := disk.finish()
	if err != nil {
		return nil, err
	}
	tasks := r.tasks(build, probe, 1)
	morsels, workers := exec.NewMorsels(len(tasks), 1), max(1, min(len(tasks), ctx.Settings.Parallelism))
	return crewed(ctx, workers, func(w *exec.Worker) exec.Operator {
		prober := r.newProber(r.probed.columns, bound.Refs(keysOf(r.probed, r.probed.columns)))
		return &joiner{run: r, worker: w, workers: int64(workers), shared: tasks, morsels: morsels, prober: prober}
	}, func() {
		build[0].file.Close()
		probe[0].file.Close()
	}), nil
}

// tasks pairs the partitions of a split, and leaves out those that can give no row.
func (r *run) tasks(build, probe []part, depth int) []task {
	nulls, all := len(build)-1, int64(0)
	tasks := []task{{build: build[nulls], probe: part{file: probe[0].file}}, {build: part{file: build[0].file}, probe: probe[nulls]}}
	for _, p := range build {
		rows, _ := p.run.Size()
		all += rows
	}
	for i := range nulls {
		rows, _ := build[i].run.Size()
		tasks = append(tasks, task{build: build[i], probe: probe[i], depth: depth, stuck: nulls == 1 || rows > all/4*3})
	}
	return slices.DeleteFunc(tasks, func(t task) bool {
		builds, probes := len(t.build.run) > 0, len(t.probe.run) > 0
		if builds && probes {
			return false
		}
		return (!builds || !r.Kind.Keeps(r.Build)) && (!probes || !r.Kind.Keeps(r.probe))
	})
}

// joiner is one worker of a spilled join. It takes a task at a time, and holds one block of that task's build side.
type joiner struct {
	*run
	worker  *exec.Worker
	workers int64
	shared  []task
	morsels *exec.Morsels
	// own is a stack of the tasks that this worker's splits have made.
	own []task

	// task keeps the build rows that are yet to be loaded.
	task   task
	block  *block
	prober *prober
}

func (*joiner) Open() error { return nil }

func (j *joiner) Close() {
	j.endBlock()
	j.prober.carried.close()
	for _, t := range j.own {
		t.close()
	}
	j.own = nil
}

func (t task) close() {
	if t.done != nil {
		t.done.Close()
	}
}

func (j *joiner) Next() (*column.Batch, error) {
	for j.ctx.Err() == nil {
		if j.block != nil {
			if b, err := j.prober.Next(); b != nil || err != nil {
				return b, err
			}
			j.endBlock()
		}
		if len(j.task.build.run) == 0 {
			if found, err := j.nextTask(); !found {
				return nil, err
			}
		}
		if err := j.startBlock(); err != nil {
			return nil, err
		}
	}
	return nil, j.ctx.Err()
}

// allowance is the memory that this worker may plan a block for.
func (j *joiner) allowance() int64 { return max(share(j.ctx)/j.workers, j.least(), 1) }

// least is the memory that a block takes even from a full budget, so that the join never crawls.
func (j *joiner) least() int64 {
	const fraction = 16 // of the limit: about half of what the buffers of a split take
	return j.ctx.Memory.Limit() / fraction / j.workers
}

// nextTask finds a task that is small enough to join, or that no split would help.
func (j *joiner) nextTask() (found bool, err error) {
	const mostBlocks = 4 // reading the probe side so many times costs about as much as splitting both sides
	j.prober.carried.close()
	for j.prober.carried = nil; err == nil; {
		var t task
		if last := len(j.own) - 1; last >= 0 {
			t, j.own = j.own[last], j.own[:last]
		} else if at, end := j.morsels.Next(j.worker); at < end {
			t = j.shared[at]
		} else {
			return false, nil
		}
		switch blocks := j.built.cost(t.build.run.Size()) / j.allowance(); {
		case t.done != nil:
			t.close()
		case blocks < mostBlocks || t.stuck || len(t.build.run) <= 1 || len(t.probe.run) == 0:
			j.task = t
			return true, nil
		default:
			err = j.split(t, min(2<<bits.Len64(uint64(blocks)), widest))
		}
	}
	return false, err
}

func (j *joiner) split(t task, ways int) error {
	j.ctx.Count(exec.Spills, 1)
	one := func(p part, l *layout) ([]part, error) {
		disk := newSplitter(j.ctx, l, 1, t.depth, ways)
		j.own = append(j.own, task{done: disk.file})
		if err := p.each(func(b *column.Batch) error { return disk.add(0, b) }); err != nil {
			return nil, err
		}
		return disk.finish()
	}
	build, err := one(t.build, j.built)
	if err != nil {
		return err
	}
	probe, err := one(t.probe, j.probed)
	if err != nil {
		return err
	}
	j.own = append(j.own, j.tasks(build, probe, t.depth+1)...)
	return nil
}

// startBlock loads as much of the task's build side as fits, and starts the whole probe side past it.
func (j *joiner) startBlock() (err error) {
	t, p := &j.task, j.prober
	for allowance := j.allowance(); j.block == nil; allowance /= 2 {
		n, cost := j.built.fitting(t.build.run, allowance)
		forced := n <= 1 || cost <= j.least()
		if j.block, err = j.load(part{t.build.file, t.build.run[:n]}, len(t.probe.run) > 0, forced); err != nil {
			return err
		}
		if j.block != nil {
			t.build.run = t.build.run[n:]
		}
	}
	more := len(t.build.run) > 0
	if more && p.carried == nil && j.Alone(j.probe) {
		p.carried = newCarried(j.ctx)
	}
	p.carried.rewind(more)
	p.start(j.block, t.probe.replay(len(j.probed.columns), j.ctx.Settings.BatchSize))
	return p.Open()
}

func (j *joiner) endBlock() {
	if j.block != nil {
		j.prober.Close()
		j.block.release()
		j.block = nil
	}
}
