package engine_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/reference"
	"grism/engine/logical"
)

// stagedShare is how many times fewer seeds these tests take, since every task plans its query again.
const stagedShare = 25

// TestRandomStages holds plans and patterns that are cut into stages to the reference evaluator.
func TestRandomStages(t *testing.T) {
	var plans, refused, failures int
	try := func(seed uint64, e *executor, g *engine.Graph, plan *logical.Plan, want *reference.Relation) {
		plans++
		plan.Config, e.leastMemory = toJSON(t, stagedSettings(e.Rand)), 2000*e.IntN(2)
		switch err := checkStaged(e, g, plan, want); {
		case fault.KindOf(err) == fault.MemoryLimit:
			refused++
		case err != nil:
			failures++
			explained, _ := g.Explain(context.Background(), plan, engine.ExplainOptions{})
			t.Errorf("-seed %d -seeds 1: %v\n%s\n%s", seed, err, plan.Config, explained)
		}
	}
	for seed := *firstSeed; seed <= *firstSeed+(*seedCount-1)/stagedShare && failures < mostFailures; seed++ {
		model, e := reference.RandomGraph(seed), newExecutor(t, seed)
		g := loadModel(t, seed, model)
		for i := range uint64(plansPerGraph) {
			queries := model.RandomQueries(seed*plansPerGraph + i)
			query := queries[len(queries)-1]
			for _, q := range []logical.Query{query, query.Aggregate(nil, logical.Call("count"))} {
				want, err := model.Evaluate(q.Build())
				if err != nil {
					t.Fatal(err)
				}
				try(seed, e, g, q.Build(), want)
			}
		}
		g.Close()
		if seed%2 == 0 {
			model = reference.DenseGraph(seed)
			g = loadModel(t, seed, model)
			for _, c := range model.RandomPattern(seed) {
				try(seed, e, g, c.Query.Build(), c.Want)
			}
			g.Close()
		}
	}
	if t.Logf("of %d plans, %d needed more memory", plans, refused); refused > 1+plans/10 {
		t.Error("too few finished")
	}
}

func stagedSettings(r *rand.Rand) map[string]any {
	settings := map[string]any{
		"partitions": 1 + r.IntN(5), "parallelism": 1 + r.IntN(4), "batch_size": 1 << r.IntN(10), "mode": modes[r.IntN(len(modes))],
	}
	if r.IntN(3) == 0 {
		disabled := []string{}
		for _, rule := range optimizer.RuleNames() {
			if r.IntN(3) == 0 {
				disabled = append(disabled, rule)
			}
		}
		settings["disabled_rules"], settings["predicate_pushdown"], settings["projection_pushdown"] = disabled, r.IntN(4) > 0, r.IntN(4) > 0
	}
	return settings
}

func checkStaged(e *executor, g *engine.Graph, plan *logical.Plan, want *reference.Relation) error {
	result, err := g.Execute(e.driver(), plan)
	if err != nil {
		return fmt.Errorf("planning: %w", err)
	}
	defer result.Release()
	return want.Check(result)
}
