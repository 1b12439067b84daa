package engine_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/reference"
	"grism/engine/logical"
)

var (
	seedCount = flag.Uint64("seeds", 100, "how many random graphs each random test queries")
	firstSeed = flag.Uint64("seed", 0, "the first of them")
)

var modes = []string{"graph", "hybrid", "relational"}

const (
	plansPerGraph = 6
	mostFailures  = 5
)

// TestRandomPlans holds the engine to the reference evaluator under settings that must not change a result.
func TestRandomPlans(t *testing.T) {
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+*seedCount && failures < mostFailures; seed++ {
		model := reference.RandomGraph(seed)
		g := loadModel(t, seed, model)
		for i := range uint64(plansPerGraph) {
			queries := model.RandomQueries(seed*plansPerGraph + i)
			settings := randomSettings(t, rand.New(rand.NewPCG(seed, i)))
			if disagreement(g, model, queries[len(queries)-1], settings) == nil {
				continue
			}
			failures++
			t.Errorf("-seed %d -seeds 1, plan %d: %v", seed, i, shortestFailure(g, model, queries, settings))
		}
		g.Close()
	}
}

// TestRandomPlansSpill runs them in so little memory that they spill. Few may need more for what cannot.
func TestRandomPlansSpill(t *testing.T) {
	var plans, spilled, refused int
	folder := t.TempDir()
	for seed := *firstSeed; seed < *firstSeed+*seedCount && !t.Failed(); seed++ {
		model := reference.RandomGraph(seed)
		g := loadModel(t, seed, model)
		for i := range uint64(plansPerGraph) {
			queries, r := model.RandomQueries(seed*plansPerGraph+i), rand.New(rand.NewPCG(seed, i))
			plan := queries[len(queries)-1].Build()
			want, err := model.Evaluate(plan)
			if err != nil {
				t.Fatal(err)
			}
			// The folder is made by the first spill.
			spillDir := filepath.Join(folder, fmt.Sprint(seed, "-", i))
			settings := toJSON(t, map[string]any{
				"parallelism": 1 + r.IntN(4), "batch_size": 1 << r.IntN(7), "mode": modes[r.IntN(len(modes))],
				"memory_limit": 1000 << r.IntN(4), "spill_dir": spillDir,
			})
			plans++
			switch err := checkUnder([]json.RawMessage{settings}, g, plan, want); {
			case fault.KindOf(err) == fault.MemoryLimit:
				refused++
				t.Logf("-seed %d -seeds 1, plan %d: %.160s", seed, i, err)
			case err != nil:
				t.Errorf("-seed %d -seeds 1, plan %d: %v", seed, i, err)
			case os.Remove(spillDir) == nil:
				spilled++
			}
		}
		g.Close()
	}
	t.Logf("of %d plans, %d spilled and %d were refused", plans, spilled, refused)
	if *seedCount >= 100 && (spilled < plans/3 || refused > plans/50) {
		t.Error("too few spilled and finished")
	}
}

func loadModel(t *testing.T, seed uint64, model *reference.Graph) *engine.Graph {
	t.Helper()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, load := range model.Loads {
		rows, err := load.Reader()
		if err != nil {
			t.Fatal(err)
		}
		if err := loadRows(g, toJSON(t, load), rows); err != nil {
			t.Fatalf("-seed %d: %s: %v", seed, toJSON(t, load), err)
		}
	}
	return g
}

func loadRows(g *engine.Graph, description []byte, rows array.RecordReader) error {
	defer rows.Release()
	var load engine.Load
	if err := json.Unmarshal(description, &load); err != nil {
		return err
	}
	_, err := g.Load(context.Background(), load, rows)
	return err
}

func toJSON(t *testing.T, value any) []byte {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// randomSettings gives no rules, the defaults, all rules in small batches, and a random mix.
func randomSettings(t *testing.T, r *rand.Rand) []json.RawMessage {
	var disabled []string
	for _, rule := range optimizer.RuleNames() {
		if r.IntN(3) == 0 {
			disabled = append(disabled, rule)
		}
	}
	return []json.RawMessage{
		toJSON(t, map[string]any{"parallelism": 1, "disabled_rules": optimizer.RuleNames()}),
		nil,
		toJSON(t, map[string]any{"parallelism": 1 + r.IntN(4), "batch_size": 1 + r.IntN(3)}),
		toJSON(t, map[string]any{
			"parallelism": 1 + r.IntN(4), "batch_size": 1 << r.IntN(7), "mode": modes[r.IntN(len(modes))],
			"predicate_pushdown": r.IntN(4) > 0, "projection_pushdown": r.IntN(4) > 0, "disabled_rules": disabled,
		}),
	}
}

// shortestFailure reports on the first of a query's stages that goes wrong.
func shortestFailure(g *engine.Graph, model *reference.Graph, stages []logical.Query, settings []json.RawMessage) error {
	for _, query := range stages {
		if err := disagreement(g, model, query, settings); err != nil {
			return err
		}
	}
	return fmt.Errorf("it failed once and then passed: %+v", stages[len(stages)-1].Build())
}

// disagreement checks a query, and its count of rows, under each of the settings.
func disagreement(g *engine.Graph, model *reference.Graph, query logical.Query, settings []json.RawMessage) error {
	for _, q := range []logical.Query{query, query.Aggregate(nil, logical.Call("count"))} {
		plan := q.Build()
		want, err := model.Evaluate(plan)
		if err != nil {
			return fmt.Errorf("the reference: %w", err)
		}
		if err := checkUnder(settings, g, plan, want); err != nil {
			return err
		}
	}
	return nil
}

func checkUnder(settings []json.RawMessage, g *engine.Graph, plan *logical.Plan, want *reference.Relation) error {
	for _, plan.Config = range settings {
		if err := check(g, plan, want); err != nil {
			text, _ := json.Marshal(plan)
			explained, _ := g.Explain(context.Background(), plan, engine.ExplainOptions{})
			return fmt.Errorf("%w\n%s\n%s", err, text, explained)
		}
	}
	return nil
}

func check(g *engine.Graph, plan *logical.Plan, want *reference.Relation) error {
	result, err := g.Execute(context.Background(), plan)
	if err != nil {
		return err
	}
	defer result.Release()
	return want.Check(result)
}
