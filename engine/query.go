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
	"grism/engine/internal/physical/stage"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// Query is a plan that has been prepared for one version of a graph. It may run any number of times, and keeps that
// version readable until it is closed.
type Query struct {
	graph    *Graph
	snapshot *store.Snapshot
	names    binder.Environment
	pinned   view
	config   Config
	logical  *logical.Plan
	// destination is set if the rows of the files that the plan reads are to be loaded.
	destination *format.Destination
	// write is the root of the bound plan if that is a write, and else nil.
	write    bound.Write
	physical *physical.Plan
	// stages is set if the setting "partitions" is. physical is then only what the driver runs.
	stages []stage.Stage
	schema *arrow.Schema
	// task is set for a query that is one task of a job, and staged if that task writes part files.
	task   exec.Task
	staged *publish.Stage
}

// Prepare binds, optimizes and plans a query on the newest commit. It opens the files that the plan reads, which
// is all that ctx bounds. It changes nothing, even if the plan ends in a write: Query.Change runs such a plan.
func (g *Graph) Prepare(ctx context.Context, plan *logical.Plan) (*Query, error) {
	return g.prepare(ctx, g.access.read, plan)
}

// prepare is Prepare on the version that read pins.
func (g *Graph) prepare(ctx context.Context, read func() (store.Pin, error), plan *logical.Plan) (*Query, error) {
	return g.prepareFor(ctx, read, plan, nil)
}

// prepareFor is prepare for a plan whose rows are to be loaded into destination, if that is not nil.
func (g *Graph) prepareFor(ctx context.Context, read func() (store.Pin, error), plan *logical.Plan, destination *format.Destination) (*Query, error) {
	pin, err := read()
	if err != nil {
		return nil, err
	}
	q := &Query{graph: g, logical: plan, destination: destination, snapshot: pin.Snapshot, pinned: view{pin: pin}}
	if err := q.plan(ctx); err != nil {
		q.Close()
		return nil, err
	}
	return q, nil
}

// Close releases the query's version. Runs that have started go on. It is safe twice.
func (q *Query) Close() { _ = q.pinned.close() }

func (q *Query) plan(ctx context.Context) (err error) {
	defer fault.Guard()(&err)
	if q.config, err = q.graph.configFor(q.logical); err != nil {
		return err
	}
	if q.destination == nil {
		q.destination = insertDestination(q.logical, q.snapshot)
	}
	q.names = binder.Environment{Snapshot: q.snapshot, Operator: q.bindOperator}
	tree, err := q.bind(ctx, &q.names)
	if err != nil {
		return err
	}
	if tree, err = optimizer.Optimize(tree, q.optimizerOptions()); err != nil {
		return err
	}
	q.write, _ = tree.(bound.Write)
	q.physical, q.schema = physical.New(tree, q.physicalOptions()), bound.ArrowSchema(tree.Columns())
	if q.config.Partitions > 0 && (q.write == nil || q.write.Effects().Distributable) {
		q.distribute()
	}
	return nil
}

// configFor validates a plan, and returns the settings that it runs under.
func (g *Graph) configFor(plan *logical.Plan) (Config, error) {
	if err := plan.Validate(); err != nil {
		return Config{}, err
	}
	return g.config.With(plan.Config)
}

// bind resolves the plan, and opens its files within the query's timeout and memory limit.
func (q *Query) bind(ctx context.Context, names *binder.Environment) (bound.Plan, error) {
	budget := memory.NewBudget(q.graph.budget, int64(q.config.MemoryLimit))
	defer budget.ReleaseAll()
	if q.config.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, seconds(q.config.Timeout))
		defer cancel()
	}
	names.Context, names.FileOptions = ctx, format.OpenOptions{Workers: q.config.Parallelism, Memory: budget, Destination: q.destination}
	return binder.Bind(q.logical, names)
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

// Schema returns the columns of the result. That of a write is its count.
func (q *Query) Schema() *arrow.Schema { return q.schema }

// Execute runs a plan and streams its result. Check the reader's Err at its end, and release it.
func (g *Graph) Execute(ctx context.Context, plan *logical.Plan) (array.RecordReader, error) {
	q, err := g.Prepare(ctx, plan)
	if err != nil {
		return nil, err
	}
	defer q.Close()
	if err := q.RequireReadOnly(); err != nil {
		return nil, err
	}
	return q.Start(ctx, RunOptions{}), nil
}
