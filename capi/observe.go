package main

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow"
)

func progress(_ context.Context, c *call) (outcome, error) {
	return jsonOutcome(c.target.monitor.Progress())
}

func metrics(_ context.Context, c *call) (o outcome, err error) {
	batch, err := c.target.monitor.Profile(output)
	switch {
	case err != nil:
	case batch == nil:
		o.rows, err = readerOf(arrow.NewSchema(nil, nil))
	default:
		o.rows, err = readerOf(batch.Schema(), batch)
	}
	return o, err
}
