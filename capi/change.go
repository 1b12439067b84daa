package main

import (
	"context"

	"grism/engine/logical"
)

func change(ctx context.Context, c *call) (outcome, error) {
	plan, err := logical.Decode(c.plan)
	if err != nil {
		return outcome{}, err
	}
	count, err := c.graph.Change(ctx, plan)
	if err != nil {
		return outcome{}, err
	}
	return jsonOutcome(count)
}

func drop(ctx context.Context, c *call) (outcome, error) {
	count, err := c.graph.Drop(ctx, c.Label)
	if err != nil {
		return outcome{}, err
	}
	return jsonOutcome(count)
}
