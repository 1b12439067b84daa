package main

import (
	"context"

	"grism/engine"
)

// task starts one task of a distributed query. The request's plan is the job fragment that Graph.StartTask takes.
func task(ctx context.Context, c *call) (outcome, error) {
	c.job.callsHost.Store(true)
	result, err := c.graph.StartTask(ctx, c.plan, c.Stage, c.Task, engine.RunOptions{Allocator: output})
	if err != nil {
		return outcome{}, err
	}
	return outcome{rows: result}, nil
}

func saveVersion(ctx context.Context, c *call) (outcome, error) {
	return outcome{}, c.target.monitor.Save(ctx, c.Path)
}
