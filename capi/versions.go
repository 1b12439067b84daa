package main

import "context"

func version(_ context.Context, c *call) (outcome, error) {
	number, err := c.graph.Version()
	if err != nil {
		return outcome{}, err
	}
	return jsonOutcome(number)
}

func versions(_ context.Context, c *call) (outcome, error) {
	numbers, err := c.graph.Versions()
	if err != nil {
		return outcome{}, err
	}
	return jsonOutcome(numbers)
}

func at(_ context.Context, c *call) (o outcome, err error) {
	o.graph, err = c.graph.At(c.Version)
	return o, err
}

func begin(ctx context.Context, c *call) (o outcome, err error) {
	if o.transaction, err = c.graph.Begin(ctx); err == nil {
		o.graph = o.transaction.Graph
	}
	return o, err
}

func commit(ctx context.Context, c *call) (outcome, error) {
	if c.transaction == nil {
		return outcome{}, wrongTarget(c, "begin")
	}
	return outcome{}, c.transaction.Commit(ctx)
}

func compact(ctx context.Context, c *call) (outcome, error) {
	defer returnGarbage()()
	return outcome{}, c.graph.Compact(ctx, c.Keep)
}

func save(ctx context.Context, c *call) (outcome, error) { return outcome{}, c.graph.Save(ctx, c.Path) }
