package engine_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

var fromAToB = []logical.RuleRole{{Name: "source", Aliases: []string{"a"}}, {Name: "target", Aliases: []string{"b"}}}

// Derive ancestors from parents, and ask why Di is one of Ann's.
func ExampleGraph_Infer() {
	ctx := context.Background()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()
	parents := array.NewJSONReader(strings.NewReader(`{"a": "Ann", "b": "Bo"} {"a": "Bo", "b": "Di"}`),
		arrow.NewSchema([]arrow.Field{{Name: "a", Type: arrow.BinaryTypes.String}, {Name: "b", Type: arrow.BinaryTypes.String}}, nil))
	defer parents.Release()
	roles := []engine.LoadRole{{Name: "source", Label: "Person", Column: "a"}, {Name: "target", Label: "Person", Column: "b"}}
	if _, err := g.Load(ctx, engine.Load{Kind: "edges", Label: "Parent", OnMissing: "create", Roles: roles}, parents); err != nil {
		log.Fatal(err)
	}

	people, parent := logical.Nodes("a", "Person"), logical.Step{Labels: []string{"Parent"}, Alias: "b"}
	ancestor := logical.Rule{Kind: "edges", Label: "Ancestor", Roles: fromAToB}
	rules := logical.Infer(
		people.Expand(parent).Derive(ancestor),
		people.Expand(logical.Step{Labels: []string{"Ancestor"}}).Expand(parent).Derive(ancestor),
	)
	known, err := g.Infer(ctx, rules.Build(), engine.InferOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer known.Close()

	proof, err := known.Why(ctx, logical.Why("Ancestor", logical.Lit("Ann").As("source"), logical.Lit("Di").As("target")).Build(), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer proof.Release()
	for i := range int(proof.NumRows()) {
		fmt.Println(i, proof.Column(0).ValueStr(i), proof.Column(1).ValueStr(i), proof.Column(2).ValueStr(i))
	}
	// Output:
	// 0 Ancestor Ancestor_2 [1,2]
	// 1 Ancestor Ancestor_1 [3]
	// 2 Parent (null) []
	// 3 Parent (null) []
}

// The random tests cannot see a body fall back to naive evaluation, since that gives the same facts.
func TestWhichBodiesAreSemiNaive(t *testing.T) {
	g := openShop(t)
	base := parsePipeline(t, "scan Person as a | expand Follows as b edge=e | with_columns e.since as n")
	for _, c := range []struct {
		body           string
		plans, indexes int
	}{
		{"expand R | expand Follows as b", 1, 0},
		{"expand Follows | expand R direction=both | expand Follows as b", 2, 0},
		{"expand R | expand R as b", 2, 2},
		{"expand Follows,R | expand R as b | distinct", 2, 2},
		{"expand R as x edge=e | filter e.n > 2019 | expand_roles Sale as b from_role=buyer to_role=seller", 1, 0},
		{"expand_roles R as b from_role=target to_role=source", 1, 0},
		{"expand Follows as b | expand R start=a into=b how=semi", 1, 0},
		{"expand R as b | expand Follows start=a into=b how=anti | sort b.age", 1, 0},
		{"expand R as b edge=e | join (scan Visits) left_on=e.n right_on=day how=left", 1, 1},
		{"expand R as x | reachable Follows as b", 1, 0},
		{"reachable R as b", 0, 0},
	} {
		rule := logical.Rule{Kind: "edges", Label: "R", Roles: fromAToB}
		withProperty := rule
		withProperty.Properties = []string{"n"}
		rules := logical.Infer(base.Derive(withProperty), parsePipeline(t, "scan Person as a | "+c.body).Derive(rule))
		text, err := g.Explain(context.Background(), buildParsed(rules), engine.ExplainOptions{})
		if err != nil || strings.Count(text, "for the new facts") != c.plans || strings.Count(text, "IndexJoinExec") != c.indexes {
			t.Errorf("%s: want %d plans and %d joins, got %v\n%s", c.body, c.plans, c.indexes, err, text)
		}
	}
}

// openPairs loads the table next, of so many pairs of numbers a and b.
func openPairs(t *testing.T, count int, pair func(i int) (a, b int)) *engine.Graph {
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	var rows strings.Builder
	for i := range count {
		a, b := pair(i)
		fmt.Fprintf(&rows, `{"a": %d, "b": %d}`, a, b)
	}
	schema := arrow.NewSchema([]arrow.Field{{Name: "a", Type: arrow.PrimitiveTypes.Int64}, {Name: "b", Type: arrow.PrimitiveTypes.Int64}}, nil)
	if err := loadRows(g, []byte(`{"kind": "table", "label": "next"}`), array.NewJSONReader(strings.NewReader(rows.String()), schema, array.WithChunk(-1))); err != nil {
		t.Fatal(err)
	}
	return g
}

// The random programs are too small to wake a second worker, or to fill a chunk of facts.
func TestLargeRecursionsAgreeWithNaiveEvaluation(t *testing.T) {
	const nodes = 250
	r := rand.New(rand.NewPCG(*firstSeed, 0))
	g := openPairs(t, 2*nodes, func(int) (a, b int) { return r.IntN(nodes), r.IntN(nodes) })
	const step = "scan r | join (scan e) left_on=b right_on=a | select a, b_right as b"
	for _, c := range []struct {
		links, body string
		best        *logical.Best
	}{
		{"a, b", "scan r | join (scan r; filter a < 20) left_on=b right_on=a | select a, b_right as b\nunion\n" + step, nil},
		{"cast(a, string) as a, cast(b, string) as b", step, nil},
		{"a * 1000003 as a, b * 1000003 as b", step, nil},
		{"a * 10000000019 as a, b * 10000000019 as b", step, nil},
		{"a, b, (a + b) % 7 as n", step + ", n + n_right as n", &logical.Best{Column: "n", Mode: "min"}},
	} {
		head := logical.Rule{Kind: "table", Label: "r", Best: c.best}
		rules := buildParsed(logical.Infer(
			parsePipeline(t, "scan next | select "+c.links).Derive(logical.Rule{Kind: "table", Label: "e"}),
			parsePipeline(t, "scan e").Derive(head), parsePipeline(t, c.body).Derive(head),
		))
		var answers []string
		for _, settings := range []string{`{"parallelism": 1, "disabled_rules": ["semi_naive"]}`, `{"parallelism": 4, "batch_size": 500}`} {
			rules.Config = []byte(settings)
			known, err := g.Infer(context.Background(), rules, engine.InferOptions{})
			if err != nil {
				t.Fatal(err)
			}
			text, err := resultText(context.Background(), known, parsePlan(t, "scan r | sort a, b"))
			if answers = append(answers, text); err != nil || strings.Count(text, "\n") < nodes*nodes/2 {
				t.Errorf("%s: %d facts, %v", c.links, strings.Count(text, "\n"), err)
			}
			known.Close()
		}
		if answers[0] != answers[1] {
			t.Errorf("%s: the facts differ", c.links)
		}
	}
}

// openChain links each of so many numbers to the next, and returns the rules that reach them from 0.
func openChain(t *testing.T, length int) (*engine.Graph, *logical.Plan) {
	g := openPairs(t, length, func(i int) (a, b int) { return i, i + 1 })
	reached := logical.Rule{Kind: "table", Label: "reached"}
	return g, buildParsed(logical.Infer(
		parsePipeline(t, "scan next | filter a = 0 | select a").Derive(reached),
		parsePipeline(t, "scan reached | join (scan next) on=a | select b as a").Derive(reached),
	))
}

func TestARoundOfOneFactAllocatesNothing(t *testing.T) {
	const length = 4000
	g, rules := openChain(t, length)
	allocations := func(rounds int64) float64 {
		return testing.AllocsPerRun(1, func() {
			known, err := g.Infer(context.Background(), rules, engine.InferOptions{Rounds: &rounds})
			if err != nil || known.Inference().Rounds != rounds {
				t.Fatalf("not %d rounds: %v", rounds, err)
			}
			known.Close()
		})
	}
	if few, many := allocations(length/4), allocations(length); many-few > length/8 {
		t.Errorf("%d rounds made %.0f allocations, and %d made %.0f", length/4, few, length, many)
	}
}

func TestARuleWhoseTableDoesNotFitSpills(t *testing.T) {
	g, rules := openChain(t, 20_000)
	rules.Config = toJSON(t, map[string]any{"memory_limit": 200_000, "batch_size": 256, "spill_dir": t.TempDir()})
	known, err := g.Infer(context.Background(), rules, engine.InferOptions{Rounds: new(int64(5))})
	if err != nil {
		t.Fatal(err)
	}
	defer known.Close()
	got, err := resultText(context.Background(), known, parsePlan(t, "scan reached | agg count(), max(a)"))
	if want := "count | max(a)\n5 | 4"; got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

// rules makes an arbitrary plan the body of a rule, which may be recursive.
func (c *choices) rules() *logical.Plan {
	plan := c.plan()
	rule := &logical.Rule{Kind: c.word("edges,edges,hyperedges,table,"), Label: c.word("E,E,E,E,F,P,")}
	if rule.Kind == "hyperedges" || rule.Kind == "table" {
		rule.Label = c.word("H,H,H,E")
	}
	for _, name := range []string{"source", "target"} {
		if aliases := strings.Fields(c.word("p,q,p,q,p,q,p,q,e,x,p q,")); rule.Kind != "table" {
			rule.Roles = append(rule.Roles, logical.RuleRole{Name: name, Aliases: aliases})
		}
	}
	if name := c.word(fuzzNames); c.below(3) == 0 {
		if rule.Properties = []string{name}; c.below(2) == 0 {
			rule.Best = &logical.Best{Column: name, Mode: c.word("min,max,")}
		}
	}
	last := len(plan.Nodes) - 1
	plan.Nodes = append(plan.Nodes, logical.Node{Op: "rule", Inputs: []int{last}, Rule: rule}, logical.Node{Op: "infer", Inputs: []int{last + 1}})
	return plan
}

func TestArbitraryRulesAreAppliedOrRefused(t *testing.T) {
	ctx, g, random, proved := context.Background(), fuzzGraph(t), rand.NewChaCha8([32]byte{}), 0
	for range 100 * *seedCount {
		data := make(choices, 220)
		_, _ = random.Read(data)
		plan := data.rules()
		known, err := g.Infer(ctx, plan, engine.InferOptions{Rounds: new(int64(3))})
		if err == nil {
			var proof arrow.RecordBatch
			if proof, err = known.Why(ctx, logical.Why(plan.Nodes[len(plan.Nodes)-2].Rule.Label).Build(), nil); err == nil {
				proved++
				proof.Release()
			}
			known.Close()
		}
		if err != nil && fault.KindOf(err) == fault.Internal {
			t.Fatalf("%s\n%v", toJSON(t, plan), err)
		}
	}
	if proved < int(*seedCount) {
		t.Errorf("only %d sets of rules were applied", proved)
	}
}
