package main

import (
	"context"

	"grism/engine"
	"grism/engine/logical"
)

func (c *call) prepare() (*engine.Query, error) {
	plan, err := logical.Decode(c.plan)
	if err != nil {
		return nil, err
	}
	return c.graph.Prepare(plan)
}

func checkPlan(_ context.Context, c *call) (outcome, error) {
	_, err := logical.Decode(c.plan)
	return outcome{}, err
}

func query(ctx context.Context, c *call) (outcome, error) {
	q, err := c.prepare()
	if err != nil {
		return outcome{}, err
	}
	defer q.Close()
	return outcome{rows: q.Start(ctx, engine.RunOptions{Allocator: output, Collect: c.Collect})}, nil
}

func describe(_ context.Context, c *call) (o outcome, err error) {
	q, err := c.prepare()
	if err != nil {
		return o, err
	}
	defer q.Close()
	o.rows, err = readerOf(q.Schema())
	return o, err
}

func explain(ctx context.Context, c *call) (o outcome, err error) {
	q, err := c.prepare()
	if err != nil {
		return o, err
	}
	defer q.Close()
	o.text, err = q.Explain(ctx, engine.ExplainOptions{Verbose: c.Verbose, Analyze: c.Analyze})
	return o, err
}

func profile(ctx context.Context, c *call) (o outcome, err error) {
	q, err := c.prepare()
	if err != nil {
		return o, err
	}
	defer q.Close()
	batch, err := q.Profile(ctx, output)
	if err != nil {
		return o, err
	}
	o.rows, err = readerOf(batch.Schema(), batch)
	return o, err
}
