package main

import (
	"context"
	"encoding/json"
	"runtime"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/fault"
)

func jsonOutcome(value any) (outcome, error) {
	text, err := json.Marshal(value)
	return outcome{text: string(text)}, err
}

func openGraph(_ context.Context, c *call) (o outcome, err error) {
	config := engine.DefaultConfig()
	if c.Config != nil {
		if config, err = config.With(c.Config); err != nil {
			return o, err
		}
	}
	o.graph, err = engine.Open(engine.Options{Path: c.Path, ReadOnly: c.ReadOnly, Config: &config})
	return o, err
}

func stats(context.Context, *call) (outcome, error) {
	live, pooled := output.usage()
	return jsonOutcome(map[string]int{
		"live_bytes": live, "pooled_bytes": pooled, "jobs": jobs.count(), "goroutines": runtime.NumGoroutine(),
	})
}

func graphSchema(_ context.Context, c *call) (outcome, error) {
	schema, err := c.graph.Schema()
	if err != nil {
		return outcome{}, err
	}
	return jsonOutcome(schema)
}

func metadata(_ context.Context, c *call) (outcome, error) {
	text, err := c.graph.Metadata()
	return outcome{text: string(text)}, err
}

func setMetadata(ctx context.Context, c *call) (outcome, error) {
	if c.Metadata == nil {
		return outcome{}, fault.New(fault.Plan, `request "set_metadata" needs "metadata"`)
	}
	return outcome{}, c.graph.SetMetadata(ctx, c.Metadata)
}

func register(ctx context.Context, c *call) (outcome, error) {
	return outcome{}, c.graph.RegisterParquet(ctx, c.Label, c.Path)
}

var rejectedSchema = arrow.NewSchema([]arrow.Field{
	{Name: "row", Type: arrow.PrimitiveTypes.Int64},
	{Name: "reason", Type: arrow.BinaryTypes.String},
}, nil)

// Rejected rows go out in batches of this many, which keeps each one's text far below Arrow's 2 GB.
const rejectedBatch = 8192

func load(ctx context.Context, c *call) (outcome, error) {
	input := c.inputs[0]
	if f := c.job.feed.Load(); f != nil {
		defer close(f.done)
		input = &fedReader{part: part{RecordReader: input}, ctx: ctx, feed: f}
	}
	if c.Load == nil {
		return outcome{}, fault.New(fault.Plan, `request "load" needs "load"`)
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

// readerOf takes over batches as a reader.
func readerOf(schema *arrow.Schema, batches ...arrow.RecordBatch) (array.RecordReader, error) {
	for _, batch := range batches {
		defer batch.Release()
	}
	return array.NewRecordReader(schema, batches)
}
