package engine_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/csv"
	"github.com/cockroachdb/datadriven"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

// TestPlans runs the scripts in testdata/plans on the graph of openShop; -rewrite refreshes their expected text.
// A command is followed by a pipeline (see parsePipeline):
//
//	explain [verbose] [analyze] [without=(rule, ...)] [parallelism=N] [batch_size=N] [mode=M] [partitions=N]
//	run, with the same settings
func TestPlans(t *testing.T) {
	g := openShop(t)
	datadriven.Walk(t, "testdata/plans", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			text, err := runCommand(t, g, d)
			if err == nil {
				return text
			}
			kind := map[fault.Kind]string{fault.Plan: "PlanError", fault.Execution: "ExecutionError"}[fault.KindOf(err)]
			if kind == "" {
				d.Fatalf(t, "%v", err)
			}
			return kind + ": " + err.Error()
		})
	})
}

// measured matches the figures that differ from run to run.
var measured = regexp.MustCompile(`\b[0-9.]+ ?(ns|µs|ms|s|B|[kKMG]i?B)\b`)

func runCommand(t *testing.T, g *engine.Graph, d *datadriven.TestData) (string, error) {
	parallelism, batchSize, without := 1, engine.DefaultConfig().BatchSize, []string{}
	d.MaybeScanArgs(t, "parallelism", &parallelism)
	d.MaybeScanArgs(t, "batch_size", &batchSize)
	d.MaybeScanArgs(t, "without", &without)
	mode := engine.DefaultConfig().Mode
	d.MaybeScanArgs(t, "mode", &mode)
	partitions := 0
	d.MaybeScanArgs(t, "partitions", &partitions)
	plan := parsePlan(t, d.Input)
	plan.Config = toJSON(t, map[string]any{
		"mode": mode, "parallelism": parallelism, "batch_size": batchSize, "disabled_rules": without, "partitions": partitions,
	})
	switch d.Cmd {
	case "explain":
		text, err := g.Explain(context.Background(), plan, engine.ExplainOptions{Verbose: d.HasArg("verbose"), Analyze: d.HasArg("analyze")})
		return measured.ReplaceAllString(text, "_"), err
	case "run":
		return resultText(context.Background(), g, plan)
	}
	return "", fmt.Errorf("no command %q", d.Cmd)
}

func resultText(ctx context.Context, g *engine.Graph, plan *logical.Plan) (string, error) {
	result, err := g.Execute(ctx, plan)
	if err != nil {
		return "", err
	}
	defer result.Release()
	var names []string
	for _, f := range result.Schema().Fields() {
		names = append(names, f.Name)
	}
	lines := []string{strings.Join(names, " | ")}
	for result.Next() {
		batch := result.RecordBatch()
		for i := range int(batch.NumRows()) {
			var cells []string
			for _, values := range batch.Columns() {
				cells = append(cells, values.ValueStr(i))
			}
			lines = append(lines, strings.Join(cells, " | "))
		}
	}
	return strings.Join(lines, "\n"), result.Err()
}

// openShop loads people who follow each other, their sales and reviews of items, and a table of visits.
func openShop(t *testing.T) *engine.Graph {
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	load := func(description, header string, rows ...string) {
		var fields []arrow.Field
		for name := range strings.FieldsSeq(header) {
			field := arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Int64, Nullable: true}
			if text, ok := strings.CutSuffix(name, "$"); ok {
				field.Name, field.Type = text, arrow.BinaryTypes.String
			}
			fields = append(fields, field)
		}
		reader := csv.NewReader(strings.NewReader(strings.Join(rows, "\n")), arrow.NewSchema(fields, nil), csv.WithNullReader(true, ""))
		if err := loadRows(g, []byte(description), reader); err != nil {
			t.Fatal(err)
		}
	}
	load(`{"kind": "nodes", "label": "Person", "key": "id"}`, "id name$ age", "1,Ada,36", "2,Bo,0", "3,Cy,", "7,Di,52")
	load(`{"kind": "nodes", "label": "Item", "key": "code"}`, "code$ name$", "L,lamp", "D,desk")
	load(`{"kind": "edges", "label": "Follows", "roles": [
		{"name": "source", "label": "Person", "column": "from"}, {"name": "target", "label": "Person", "column": "to"}]}`,
		"from to since", "7,1,2019", "7,3,2021", "1,7,2020", "2,1,2021")
	load(`{"kind": "hyperedges", "label": "Sale", "roles": [{"name": "buyer", "label": "Person", "column": "buyer"},
		{"name": "seller", "label": "Person", "column": "seller"}, {"name": "item", "label": "Item", "column": "item"}]}`,
		"buyer seller item$ price", "1,2,L,5", "1,7,D,40", "3,,L,7")
	load(`{"kind": "bindings", "label": "Review", "edge": "id", "role": "role", "member": {"label": "Person", "column": "who"}}`,
		"id role$ who stars", "1,author,1,4", "1,reader,2,5", "2,author,7,1")
	load(`{"kind": "table", "label": "Visits"}`, "day page$", "1,home", "1,cart", "2,home")
	return g
}
