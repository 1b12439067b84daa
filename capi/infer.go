package main

import (
	"context"

	"grism/engine"
	"grism/engine/logical"
)

func infer(ctx context.Context, c *call) (outcome, error) {
	plan, err := logical.Decode(c.plan)
	if err != nil {
		return outcome{}, err
	}
	returnGarbageSoon()
	known, err := c.graph.Infer(ctx, plan, engine.InferOptions{Rounds: c.Rounds, MaxRounds: c.MaxRounds, Store: c.Store})
	if err != nil {
		return outcome{}, err
	}
	o, err := jsonOutcome(known.Inference())
	o.graph = known
	return o, err
}

func why(ctx context.Context, c *call) (o outcome, err error) {
	plan, err := logical.Decode(c.plan)
	if err != nil {
		return o, err
	}
	proof, err := c.graph.Why(ctx, plan, output)
	if err != nil {
		return o, err
	}
	o.rows, err = readerOf(proof.Schema(), proof)
	return o, err
}
