package main

import (
	"context"
	"time"

	"grism/engine"
	"grism/engine/logical"
)

// quickPlanning is how long the calling thread may spend on opening a plan's files.
const quickPlanning = 20 * time.Millisecond

func (c *call) prepare(ctx context.Context) (*engine.Query, error) {
	returnGarbageSoon()
	if c.query != nil || c.planErr != nil {
		return c.query, c.planErr
	}
	plan, err := logical.Decode(c.plan)
	if err != nil {
		return nil, err
	}
	return c.graph.Prepare(ctx, plan)
}

// prepareQuickly tries to plan the query on the calling thread. It reports false if that took too long, and must be
// done again in the background.
func (c *call) prepareQuickly() (done bool) {
	ctx, cancel := context.WithTimeout(context.Background(), quickPlanning)
	defer cancel()
	query, err := c.prepare(ctx)
	if done = err == nil || ctx.Err() == nil; done {
		c.query, c.planErr = query, err
	}
	return done
}

func checkPlan(_ context.Context, c *call) (outcome, error) {
	_, err := logical.Decode(c.plan)
	return outcome{}, err
}

func query(ctx context.Context, c *call) (outcome, error) {
	q, err := c.prepare(ctx)
	if err != nil {
		return outcome{}, err
	}
	defer q.Close()
	if err := q.RequireReadOnly(); err != nil {
		return outcome{}, err
	}
	c.job.callsHost.Store(q.MayCallHost())
	return outcome{rows: q.Start(ctx, engine.RunOptions{Allocator: output, Collect: c.Collect})}, nil
}

func describe(ctx context.Context, c *call) (o outcome, err error) {
	q, err := c.prepare(ctx)
	if err != nil {
		return o, err
	}
	defer q.Close()
	o.rows, err = readerOf(q.Schema())
	return o, err
}

func explain(ctx context.Context, c *call) (o outcome, err error) {
	plan, err := logical.Decode(c.plan)
	if err == nil {
		o.text, err = c.graph.Explain(ctx, plan, engine.ExplainOptions{Verbose: c.Verbose, Analyze: c.Analyze})
	}
	return o, err
}

func profile(ctx context.Context, c *call) (o outcome, err error) {
	q, err := c.prepare(ctx)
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
