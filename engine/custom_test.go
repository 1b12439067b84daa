package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

const counted = 100

var countSchema = arrow.NewSchema([]arrow.Field{{Name: "n", Type: arrow.PrimitiveTypes.Int64}}, nil)

func always(f engine.BatchFunc) func(json.RawMessage) engine.BatchFunc {
	return func(json.RawMessage) engine.BatchFunc { return f }
}

// withOperator gives a graph that has op as "Op", and a plan that passes it the numbers below counted, in order.
func withOperator(t *testing.T, op engine.Operator, config string) (*engine.Graph, *logical.Plan) {
	t.Helper()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = g.Close() })
	op.Name = "Op"
	err = errors.Join(g.RegisterOperator(op), g.RegisterOperator(engine.Operator{
		Name: "Count", Category: engine.Source,
		Schema: func(*arrow.Schema, json.RawMessage) (*arrow.Schema, error) { return countSchema, nil },
		Start: always(func(context.Context, arrow.RecordBatch) (arrow.RecordBatch, error) {
			out := array.NewRecordBuilder(memory.DefaultAllocator, countSchema)
			defer out.Release()
			for n := range int64(counted) {
				out.Field(0).(*array.Int64Builder).Append(n)
			}
			return out.NewRecordBatch(), nil
		}),
	}))
	if err != nil {
		t.Fatal(err)
	}
	plan := logical.CustomSource("Count", nil).Custom("Op", nil).Build()
	plan.Config = json.RawMessage(config)
	return g, plan
}

func numbersOf(g *engine.Graph, plan *logical.Plan) (numbers []int64, err error) {
	result, err := g.Execute(context.Background(), plan)
	if err != nil {
		return nil, err
	}
	defer result.Release()
	for result.Next() {
		numbers = append(numbers, result.RecordBatch().Column(0).(*array.Int64).Int64Values()...)
	}
	return numbers, result.Err()
}

func passOn(_ context.Context, batch arrow.RecordBatch) (arrow.RecordBatch, error) {
	batch.Retain()
	return batch, nil
}

func TestCustomOperatorsKeepOrder(t *testing.T) {
	for _, op := range []engine.Operator{{}, {Capabilities: engine.Stateless}, {Category: engine.Blocking}} {
		for _, size := range []int{1, 7, 1000} {
			op.Start = always(passOn)
			g, plan := withOperator(t, op, fmt.Sprintf(`{"batch_size": %d, "parallelism": 4}`, size))
			if got, err := numbersOf(g, plan); err != nil || len(got) != counted || !slices.IsSorted(got) {
				t.Errorf("%+v in batches of %d: %v, %v", op, size, got, err)
			}
			text, err := g.Explain(context.Background(), plan, engine.ExplainOptions{})
			if err != nil || strings.Count(text, "experimental") != 2 {
				t.Errorf("%s%v", text, err)
			}
		}
	}
}

func TestCustomOperatorFailures(t *testing.T) {
	failing := func(f func(ctx context.Context) error) engine.Operator {
		return engine.Operator{Start: always(func(ctx context.Context, _ arrow.RecordBatch) (arrow.RecordBatch, error) { return nil, f(ctx) })}
	}
	for _, c := range []struct {
		op           engine.Operator
		config, want string
		kind         fault.Kind
	}{
		{failing(func(context.Context) error { return errors.New("mine") }), "", "operator Op failed: mine", fault.Execution},
		{failing(func(context.Context) error { panic("mine") }), "", "mine", fault.Internal},
		{failing(func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }), `{"timeout": 0.01}`, "timeout", fault.Cancelled},
		{engine.Operator{Start: always(passOn), Modes: []string{"graph"}}, "", `cannot run in mode "hybrid"`, fault.Plan},
	} {
		_, err := numbersOf(withOperator(t, c.op, c.config))
		if err == nil || fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	g, _ := withOperator(t, engine.Operator{Start: always(passOn)}, "")
	if err := g.RegisterOperator(engine.Operator{Name: "Op", Start: always(passOn)}); err == nil {
		t.Error("a name was registered twice")
	}
	for name, want := range map[string]string{"Cont": `did you mean "Count"`, "Op": "cannot take 0 inputs"} {
		if _, err := numbersOf(g, logical.CustomSource(name, nil).Build()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
