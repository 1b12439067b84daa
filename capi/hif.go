package main

import "context"

func readHIF(ctx context.Context, c *call) (outcome, error) {
	defer returnGarbage()()
	return outcome{}, c.graph.ReadHIF(ctx, c.Path)
}

func writeHIF(ctx context.Context, c *call) (outcome, error) {
	return outcome{}, c.graph.WriteHIF(ctx, c.Path)
}
