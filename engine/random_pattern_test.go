package engine_test

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"regexp"
	"testing"

	"grism/engine"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/reference"
)

// techniques holds how EXPLAIN shows each of the pattern planner's choices.
var techniques = map[string]*regexp.Regexp{
	"a bitset on a hop":       regexp.MustCompile(`Exec v\d+ .*bitset`),
	"an intersection":         regexp.MustCompile(`Exec v\d+ .*intersect`),
	"a difference":            regexp.MustCompile(`Exec v\d+ .*except`),
	"a counted branch":        regexp.MustCompile(`Exec count `),
	"a bitset on a branch":    regexp.MustCompile(`Exec count .*bitset`),
	"a branch with a probe":   regexp.MustCompile(`Exec count .*(intersect|except)`),
	"nested branches":         regexp.MustCompile(`Exec count .* \([^(]*-\[`),
	"a merge":                 regexp.MustCompile(`(?s)ExpandExec .*AggregateExec `),
	"a merge of partial sums": regexp.MustCompile(`_sum\(`),
}

// TestRandomPatterns holds planned patterns to the reference evaluator, and checks that they are really planned.
func TestRandomPatterns(t *testing.T) {
	const patternsPerGraph, enoughSeeds = 1, 100
	rules, seen, failures := optimizer.RuleNames(), map[string]int{}, 0
	for seed := *firstSeed; seed < *firstSeed+*seedCount && failures < mostFailures; seed++ {
		model, r := reference.DenseGraph(seed), rand.New(rand.NewPCG(seed, 0))
		g := loadModel(t, seed, model)
		for i := range uint64(patternsPerGraph) {
			for _, c := range model.RandomPattern(seed*patternsPerGraph + i) {
				plan := c.Query.Build()
				explained, _ := g.Explain(context.Background(), plan, engine.ExplainOptions{}) // an error recurs below
				for name, sign := range techniques {
					if sign.MatchString(explained) {
						seen[name]++
					}
				}
				settings := []json.RawMessage{
					nil,
					toJSON(t, map[string]any{"mode": "graph", "parallelism": 1 + r.IntN(3), "batch_size": 1 + r.IntN(40)}),
					toJSON(t, map[string]any{"mode": "relational"}),
					toJSON(t, map[string]any{"mode": modes[r.IntN(len(modes))], "disabled_rules": []string{rules[r.IntN(len(rules))]}}),
				}
				if err := checkUnder(settings, g, plan, c.Want); err != nil {
					failures++
					t.Errorf("-seed %d -seeds 1, pattern %d: %v", seed, i, err)
					break
				}
			}
		}
		g.Close()
	}
	t.Log(seen)
	for name := range techniques {
		if seen[name] == 0 && *seedCount >= enoughSeeds && failures == 0 {
			t.Errorf("no plan has %s", name)
		}
	}
}
