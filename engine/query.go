package engine

import (
	"context"
	"slices"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/physical"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// Query is a plan made ready for one snapshot. It may run any number of times, and keeps that version whole until it
// is closed.
type Query struct {
	graph    *Graph
	snapshot *store.Snapshot
	names    binder.Environment
	pinned   view
	config   Config
	logical  *logical.Plan
	physical *physical.Plan
	columns  []*bound.Column
	schema   *arrow.Schema
	// task is set for a query that is one task of a job, and staged if it writes parts.
	task   exec.Task
	staged *publish.Stage
}

// Prepare binds, optimizes and plans a query on the newest commit. It opens the files that the plan reads, which
// is all that ctx bounds.
func (g *Graph) Prepare(ctx context.Context, plan *logical.Plan) (*Query, error) {
	q, err := g.preparePinned(ctx, g.access.read, plan)
	if err == nil {
		q.distribute(nil)
	}
	return q, err
}

func (g *Graph) preparePinned(ctx context.Context, read func() (store.Pin, error), plan *logical.Plan) (*Query, error) {
	pin, err := read()
	if err != nil {
		return nil, err
	}
	q, err := g.prepare(ctx, binder.Bind, plan, pin.Snapshot)
	if err != nil {
		pin.Release()
		return nil, err
	}
	q.pinned.pin = pin
	return q, nil
}

// Close lets go of the query's version. Runs that have started go on. It is safe twice.
func (q *Query) Close() { _ = q.pinned.close() }

// prepare plans a query on a snapshot that the caller keeps readable.
func (g *Graph) prepare(
	ctx context.Context, bind func(*logical.Plan, *binder.Environment) (bound.Plan, error), plan *logical.Plan, snapshot *store.Snapshot,
) (_ *Query, err error) {
	defer fault.Guard()(&err)
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	q := &Query{graph: g, logical: plan, snapshot: snapshot, pinned: view{pin: store.Pin{Snapshot: snapshot}}}
	if q.config, err = g.config.With(plan.Config); err != nil {
		return nil, err
	}
	budget := memory.NewBudget(g.budget, int64(q.config.MemoryLimit))
	defer budget.ReleaseAll()
	if q.config.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, seconds(q.config.Timeout))
		defer cancel()
	}
	q.names = binder.Environment{Snapshot: snapshot, Context: ctx, FileOptions: format.OpenOptions{Workers: q.config.Parallelism, Memory: budget}}
	q.names.Operator = q.bindOperator
	tree, err := bind(plan, &q.names)
	if err != nil {
		return nil, err
	}
	if tree, err = optimizer.Optimize(tree, q.optimizerOptions()); err != nil {
		return nil, err
	}
	q.physical = physical.New(tree, q.physicalOptions())
	q.columns = tree.Columns()
	q.schema = bound.ArrowSchema(q.columns)
	return q, nil
}

func (q *Query) optimizerOptions() optimizer.Options {
	disabled := slices.Clone(q.config.DisabledRules)
	if !q.config.PredicatePushdown {
		disabled = append(disabled, optimizer.PredicatePushdown)
	}
	if !q.config.ProjectionPushdown {
		disabled = append(disabled, optimizer.ProjectionPushdown)
	}
	return optimizer.Options{Mode: q.config.Mode, Disabled: disabled}
}

// Schema gives the columns of the result.
func (q *Query) Schema() *arrow.Schema { return q.schema }

// Execute runs a plan and streams its result. Check the reader's Err at its end, and release it.
func (g *Graph) Execute(ctx context.Context, plan *logical.Plan) (array.RecordReader, error) {
	q, err := g.Prepare(ctx, plan)
	if err != nil {
		return nil, err
	}
	defer q.Close()
	return q.Start(ctx, RunOptions{}), nil
}

// Idle reports whether no query is running in the process, so that a host can choose when to give memory back.
func Idle() bool { return memory.Idle() }

var errQueryClosed = fault.New(fault.Storage, "the query is closed")

// newRun prepares a run that ends with ctx or the timeout. Call finish when its workers have stopped.
func (q *Query) newRun(ctx context.Context, settings exec.Settings) (run *exec.Run, finish func()) {
	monitor := monitorOf(ctx)
	if settings.Caller = ctx; monitor != nil {
		// A query that an operator runs with its context is not the one that is monitored.
		settings.Host, settings.Caller = monitor.Host, (*Monitor)(nil).Attach(ctx)
		defer func() { monitor.started(q, run) }()
	}
	run = exec.NewRun(q.snapshot, settings, memory.NewBudget(q.graph.budget, int64(q.config.MemoryLimit)))
	if run.Task = q.task; q.staged != nil {
		sink.Staged.Publish(run, q.staged)
	}
	run.Pacer = memory.NewPacer(run.Budget().Limit())
	run.Defer(run.Pacer.Stop)
	if timeout := q.config.Timeout; timeout > 0 {
		run.SetDeadline(time.Now().Add(seconds(timeout)), fault.New(fault.Cancelled, "the query ran past its timeout of %g seconds", timeout))
	}
	pin, err := q.pinned.read()
	if err != nil {
		run.Fail(errQueryClosed)
	}
	if monitor != nil && q.physical.Stages != nil {
		monitor.version.set(pin.Retain(pin.Snapshot))
		run.Defer(func() { monitor.version.set(store.Pin{}) })
	}
	if ctx.Err() != nil {
		run.Fail(cancellation(ctx))
	}
	stop := context.AfterFunc(ctx, func() { run.Fail(cancellation(ctx)) })
	return run, func() {
		stop()
		run.Finish()
		pin.Release()
	}
}

func (q *Query) settings() exec.Settings {
	c := &q.config
	return exec.Settings{
		Parallelism: c.Parallelism, BatchSize: c.BatchSize, Mode: c.Mode, CollectMetrics: c.CollectMetrics,
		Spill: memory.SpillIn(c.SpillDir),
	}
}
