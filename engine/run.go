package engine

import (
	"context"
	"time"

	"grism/engine/internal/alloc"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/store"
)

// Idle reports whether no query is running in the process, so that a host can choose when to give memory back.
func Idle() bool { return memory.Idle() }

// CheckMemory returns a MemoryLimit error unless the process has room for so many more bytes. A host calls it before
// a large allocation of its own, such as a copy of a result.
func CheckMemory(bytes int64) error {
	alloc.Begin()
	return alloc.Check(min(max(bytes, 0), 1<<60))
}

var errQueryClosed = fault.New(fault.Storage, "the query is closed")

// newRun prepares a run that ends with ctx or the timeout. Call finish when its workers have stopped.
func (q *Query) newRun(ctx context.Context, settings exec.Settings) (run *exec.Run, finish func()) {
	monitor := monitorOf(ctx)
	if monitor != nil {
		defer func() { monitor.started(q, run) }()
	}
	work := alloc.Begin()
	run = exec.NewRun(q.snapshot, calledFrom(ctx, settings), memory.NewQueryBudget(q.graph.budget, int64(q.config.MemoryLimit)))
	run.Task = q.task
	if q.staged != nil {
		sink.Staged.Publish(run, q.staged)
	}
	run.Pacer = memory.NewPacer(run.Budget().Limit())
	run.Defer(run.Pacer.Stop)
	if timeout := q.config.Timeout; timeout > 0 {
		subject := "query"
		if q.write != nil && q.write.Effects().Exclusive {
			subject = "change"
		}
		run.SetDeadline(time.Now().Add(seconds(timeout)), timedOut(subject, timeout))
	}
	pin, err := q.pinned.read()
	if err != nil {
		run.Fail(errQueryClosed)
	}
	if monitor != nil && q.stages != nil {
		monitor.version.set(pin.Retain(pin.Snapshot))
		run.Defer(func() { monitor.version.set(store.Pin{}) })
	}
	finishRun := run.FailWith(ctx)
	return run, func() {
		finishRun()
		pin.Release()
		work.End()
	}
}

// calledFrom returns the settings of a run that is started with ctx.
func calledFrom(ctx context.Context, settings exec.Settings) exec.Settings {
	settings.Caller = ctx
	if monitor := monitorOf(ctx); monitor != nil {
		// A custom operator may run a query of its own with its context. That query must not report to this monitor.
		settings.Host, settings.Caller = monitor.Host, (*Monitor)(nil).Attach(ctx)
	}
	return settings
}

func timedOut(subject string, timeout float64) error {
	return fault.New(fault.Cancelled, "the %s ran past its timeout of %g seconds", subject, timeout)
}

func (q *Query) settings() exec.Settings {
	c := &q.config
	return exec.Settings{
		Parallelism: c.Parallelism, BatchSize: c.BatchSize, Mode: c.Mode, CollectMetrics: c.CollectMetrics,
		Spill: memory.SpillIn(c.SpillDir),
	}
}
