package engine

import (
	"context"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer"
)

// Bound returns a new bound plan of the query, and the options that it is optimized with.
func (q *Query) Bound(ctx context.Context) (bound.Plan, optimizer.Options, error) {
	names := q.names
	tree, err := q.bind(ctx, &names)
	return tree, q.optimizerOptions(), err
}

// StartsOrdered starts the query's operators, and reports whether their pipeline has an order.
func (q *Query) StartsOrdered(ctx context.Context) (bool, error) {
	run, finish := q.newRun(ctx, q.settings())
	defer finish()
	pipeline, err := run.Start(q.physical.Root)
	return err == nil && pipeline.Ordered, err
}
