package engine

import (
	"context"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/memory"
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
