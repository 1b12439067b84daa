package engine_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine"
	"grism/engine/logical"
)

// Register an operator that keeps a running total, and use it after a sort.
func ExampleGraph_RegisterOperator() {
	ctx := context.Background()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()
	prices := arrow.NewSchema([]arrow.Field{{Name: "price", Type: arrow.PrimitiveTypes.Int64}}, nil)
	sales := array.NewJSONReader(strings.NewReader(`{"price": 40} {"price": 5} {"price": 7}`), prices)
	defer sales.Release()
	if _, err := g.Load(ctx, engine.Load{Kind: "table", Label: "sales"}, sales); err != nil {
		log.Fatal(err)
	}

	totals := arrow.NewSchema([]arrow.Field{{Name: "total", Type: arrow.PrimitiveTypes.Int64}}, nil)
	err = g.RegisterOperator(engine.Operator{
		Name: "RunningTotalExec", Category: engine.Unary, Capabilities: engine.NeedsGlobalView,
		Modes: []string{"hybrid", "relational"},
		Schema: func(input *arrow.Schema, _ json.RawMessage) (*arrow.Schema, error) {
			if input.NumFields() != 1 || input.Field(0).Type.ID() != arrow.INT64 {
				return nil, fmt.Errorf("it takes one int64 column")
			}
			return totals, nil
		},
		Start: func(json.RawMessage) engine.BatchFunc {
			var total int64
			return func(_ context.Context, batch arrow.RecordBatch) (arrow.RecordBatch, error) {
				out := array.NewRecordBuilder(memory.DefaultAllocator, totals)
				defer out.Release()
				for _, price := range batch.Column(0).(*array.Int64).Int64Values() {
					total += price
					out.Field(0).(*array.Int64Builder).Append(total)
				}
				return out.NewRecordBatch(), nil
			}
		},
	})
	if err != nil {
		log.Fatal(err)
	}

	plan := logical.Table("", "sales").Sort(logical.Order{By: logical.Col("price")}).Custom("RunningTotalExec", nil).Build()
	result, err := g.Execute(ctx, plan)
	if err != nil {
		log.Fatal(err)
	}
	defer result.Release()
	for result.Next() {
		fmt.Println(result.RecordBatch().Column(0))
	}
	if err := result.Err(); err != nil {
		log.Fatal(err)
	}
	// Output: [5 12 52]
}
