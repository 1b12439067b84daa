package main

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/fault"
)

var rejectedSchema = arrow.NewSchema([]arrow.Field{
	{Name: "row", Type: arrow.PrimitiveTypes.Int64},
	{Name: "reason", Type: arrow.BinaryTypes.String},
}, nil)

// Rejected rows go out in batches of this many, which keeps each one's text far below Arrow's 2 GB.
const rejectedBatch = 8192

// startSource starts the plan whose rows a load takes, on the graph that the request names as its source or else on
// its target.
func (c *call) startSource(ctx context.Context) (*engine.Result, error) {
	source := c.graph
	if c.Source != 0 {
		source = nil
		if j := jobs.find(c.Source); j != nil {
			source, _ = j.graph()
		}
	}
	if source == nil {
		return nil, errGraphClosed
	}
	q, err := prepareOn(ctx, source, c.plan)
	if err != nil {
		return nil, err
	}
	defer q.Close()
	return q.Start(ctx, engine.RunOptions{Allocator: output}), nil
}

func load(ctx context.Context, c *call) (outcome, error) {
	f := c.job.feed.Load()
	if f != nil {
		defer close(f.done)
	}
	if c.Load == nil {
		return outcome{}, fault.New(fault.Plan, `request "load" needs "load"`)
	}
	var input array.RecordReader
	switch {
	case len(c.inputs) == 0:
		rows, err := c.startSource(ctx)
		if err != nil {
			return outcome{}, err
		}
		defer rows.Release()
		input = rows
	case f != nil:
		input = &fedReader{part: part{RecordReader: c.inputs[0]}, ctx: ctx, feed: f}
	default:
		input = c.inputs[0]
	}
	defer returnGarbage()()
	report, err := c.graph.Load(ctx, *c.Load, input)
	if err != nil {
		return outcome{}, err
	}
	o, err := jsonOutcome(map[string]int64{"added": report.Added})
	if err != nil {
		return o, err
	}
	builder := array.NewRecordBuilder(output, rejectedSchema)
	defer builder.Release()
	rows, reasons := builder.Field(0).(*array.Int64Builder), builder.Field(1).(*array.StringBuilder)
	var batches []arrow.RecordBatch
	for i, rejected := range report.Rejected {
		rows.Append(rejected.Row)
		reasons.Append(rejected.Reason)
		if rows.Len() == rejectedBatch || i == len(report.Rejected)-1 {
			batches = append(batches, builder.NewRecordBatch())
		}
	}
	o.rows, err = readerOf(rejectedSchema, batches...)
	return o, err
}
