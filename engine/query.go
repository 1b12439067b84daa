package engine

import (
	"context"
	"slices"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/binder"
	"grism/engine/exec"
	"grism/engine/fault"
	"grism/engine/logical"
	"grism/engine/memory"
	"grism/engine/optimizer"
	"grism/engine/physical"
	"grism/engine/store"
)

// Query is a plan made ready for one snapshot. It may run any number of times.
type Query struct {
	graph    *Graph
	snapshot *store.Snapshot
	config   Config
	logical  *logical.Plan
	physical *physical.Plan
	schema   *arrow.Schema
}

// Prepare binds, optimizes and plans a query on the newest commit.
func (g *Graph) Prepare(plan *logical.Plan) (_ *Query, err error) {
	defer fault.Recover(&err)
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	q := &Query{graph: g, logical: plan}
	if q.config, err = g.config.With(plan.Config); err != nil {
		return nil, err
	}
	if q.snapshot, err = g.snapshot(); err != nil {
		return nil, err
	}
	tree, err := binder.Bind(plan, q.snapshot)
	if err != nil {
		return nil, err
	}
	if tree, err = optimizer.Optimize(tree, q.optimizerOptions()); err != nil {
		return nil, err
	}
	q.physical = physical.New(tree, physical.Options{
		Parallelism: q.config.Parallelism, BatchSize: q.config.BatchSize, KeepColumns: !q.config.ProjectionPushdown,
	})
	var fields []arrow.Field
	for _, c := range tree.Columns() {
		fields = append(fields, arrow.Field{Name: c.Name, Type: c.Type.Arrow(), Nullable: true})
	}
	q.schema = arrow.NewSchema(fields, nil)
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
	q, err := g.Prepare(plan)
	if err != nil {
		return nil, err
	}
	return q.Start(ctx, RunOptions{}), nil
}

// newRun prepares a run that ends with ctx or the timeout. Call finish when its workers have stopped.
func (q *Query) newRun(ctx context.Context, settings exec.Settings) (run *exec.Run, finish func()) {
	run = exec.NewRun(q.snapshot, settings, memory.NewBudget(q.graph.budget, int64(q.config.MemoryLimit)))
	if seconds := q.config.Timeout; seconds > 0 {
		const century = 100 * 365 * 86400 // within what a Duration holds
		run.SetDeadline(time.Now().Add(time.Duration(min(seconds, century)*float64(time.Second))),
			fault.New(fault.Cancelled, "the query ran past its timeout of %g seconds", seconds))
	}
	if ctx.Err() != nil {
		run.Fail(cancellation(ctx))
	}
	stop := context.AfterFunc(ctx, func() { run.Fail(cancellation(ctx)) })
	return run, func() {
		stop()
		run.Finish()
	}
}

func (q *Query) settings() exec.Settings {
	c := &q.config
	return exec.Settings{Parallelism: c.Parallelism, BatchSize: c.BatchSize, Mode: c.Mode, CollectMetrics: c.CollectMetrics}
}
