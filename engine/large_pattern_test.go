package engine_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine"
	"grism/engine/logical"
)

// graphOf has the nodes N with the ids 0 to 9, and edges of each label between them.
func graphOf(t *testing.T, edges map[string][][2]int64) *engine.Graph {
	t.Helper()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	load := func(description string, pairs [][2]int64) {
		schema := arrow.NewSchema([]arrow.Field{{Name: "id", Type: arrow.PrimitiveTypes.Int64}, {Name: "n", Type: arrow.PrimitiveTypes.Int64}}, nil)
		builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
		for _, pair := range pairs {
			for i, value := range pair {
				builder.Field(i).(*array.Int64Builder).Append(value)
			}
		}
		rows, err := array.NewRecordReader(schema, []arrow.RecordBatch{builder.NewRecordBatch()})
		if err == nil {
			err = loadRows(g, []byte(description), rows)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	load(`{"kind":"nodes","label":"N","key":"id"}`, ring(10))
	for label, pairs := range edges {
		load(fmt.Sprintf(`{"kind":"edges","label":%q,"roles":[{"name":"source","label":"N","column":"id"},`+
			`{"name":"target","label":"N","column":"n"}]}`, label), pairs)
	}
	return g
}

func ring(n int64) (pairs [][2]int64) {
	for i := range n {
		pairs = append(pairs, [2]int64{i, (i + 1) % n})
	}
	return pairs
}

func complete(n int64) (pairs [][2]int64) {
	for i := range n * n {
		pairs = append(pairs, [2]int64{i / n, i % n})
	}
	return pairs
}

func nth(i int) string { return fmt.Sprint("v", i) }

// chainOf steps from v0 to v1 and on over a label.
func chainOf(label string, steps int) logical.Query {
	q := logical.Nodes(nth(0), "N")
	for i := range steps {
		q = q.Expand(logical.Step{Labels: []string{label}, Alias: nth(i + 1)})
	}
	return q
}

func starOf(label string, steps int) logical.Query {
	q := logical.Nodes(nth(0), "N")
	for i := range steps {
		q = q.Expand(logical.Step{Labels: []string{label}, Start: nth(0), Alias: nth(i + 1)})
	}
	return q
}

// oneValue gives an aggregate of a query's rows as text, or the error's text.
func oneValue(g *engine.Graph, q logical.Query, aggregate logical.Term) (text string) {
	plan := q.Aggregate(nil, aggregate).Build()
	plan.Config = []byte(`{"timeout":20}`) // a plan that lists the matches would never end
	result, err := g.Execute(context.Background(), plan)
	if err != nil {
		return err.Error()
	}
	defer result.Release()
	for result.Next() {
		text += result.RecordBatch().Column(0).ValueStr(0)
	}
	if err := result.Err(); err != nil {
		return err.Error()
	}
	return text
}

func TestCountsThatOverflow(t *testing.T) {
	// Four nodes have 4^(n+1) walks of n steps. Only the node 5 has an Away edge, and only 6 leads there.
	g := graphOf(t, map[string][][2]int64{"All": append(complete(4), [2]int64{6, 5}), "Away": {{5, 6}}})
	count, away := logical.Call("count"), []string{"Away"}
	for name, c := range map[string]struct {
		query     logical.Query
		aggregate logical.Term
		want      string
	}{
		"a chain that just fits":     {chainOf("All", 30), count, "4611686018427387904"},
		"a star that just fits":      {starOf("All", 30), count, "4611686018427387905"},
		"a chain whose total is big": {chainOf("All", 31), count, "overflow"},
		"a chain that would wrap":    {chainOf("All", 36), count, "overflow"},
		"a star that would wrap":     {starOf("All", 36), count, "overflow"},
		"a sum":                      {chainOf("All", 30), logical.Col("v0.n").Call("sum"), "overflow"},
		"a maximum needs no count":   {chainOf("All", 36), logical.Col("v36.n").Call("max"), "4"},
		"nothing after a chain":      {chainOf("All", 36).Expand(logical.Step{Labels: away}), count, "0"},
		"nothing beside a chain":     {chainOf("All", 36).Expand(logical.Step{Labels: away, Start: "v18"}), count, "0"},
		"nothing before a chain":     {chainOf("All", 36).Expand(logical.Step{Labels: away, Start: "v0"}), count, "0"},
		"one beside a star":          {starOf("All", 36).Expand(logical.Step{Labels: away, Start: "v0", Direction: "in"}), count, "1"},
		"no row passes": {
			chainOf("All", 36).Filter(logical.Col("v0.n").Call("gt", logical.Col("v36.n").Call("add", logical.Lit(4)))), count, "0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			got := oneValue(g, c.query, c.aggregate)
			if got != c.want && (c.want != "overflow" || !strings.Contains(got, c.want)) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestLongPatterns(t *testing.T) {
	g := graphOf(t, map[string][][2]int64{"Next": ring(10), "All": complete(3)})
	closed := func(q logical.Query, label string, from, to int) logical.Query {
		return q.Expand(logical.Step{Labels: []string{label}, Start: nth(from), Into: nth(to)})
	}
	clique := chainOf("All", 8)
	for from := range 9 {
		for to := from + 2; to < 9; to++ {
			clique = closed(clique, "All", from, to)
		}
	}
	for name, c := range map[string]struct {
		query logical.Query
		want  string
	}{
		"a chain of 30":        {chainOf("All", 30), "617673396283947"}, // 3^31
		"a cycle of 30":        {closed(chainOf("Next", 29), "Next", 29, 0), "10"},
		"a cycle of 31":        {closed(chainOf("Next", 30), "Next", 30, 0), "0"},
		"a dense cycle of 30":  {closed(chainOf("All", 29), "All", 29, 0), "205891132094649"}, // 3^30
		"a clique of 36 steps": {clique, "19683"},                                             // 3^9
		"a chain of 1,000":     {chainOf("Next", 1000), "10"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := oneValue(g, c.query, logical.Call("count")); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

// Long runs of rows from one start are closed by marks, which parallel and mutual edges must not fool.
func TestClosingByMarksAgreesWithJoins(t *testing.T) {
	for seed := range uint64(24) {
		r := rand.New(rand.NewPCG(seed, 0))
		edges := slices.DeleteFunc(complete(10), func(e [2]int64) bool { return r.IntN(4) == 0 || (seed%2 == 0 && e[0] > e[1]) })
		if seed%3 == 0 {
			edges = append(edges, edges[r.IntN(len(edges))])
		}
		g := graphOf(t, map[string][][2]int64{"E": edges})
		for _, direction := range []string{"out", "both"} {
			plan := chainOf("E", 3).Expand(logical.Step{Labels: []string{"E"}, Start: "v0", Into: "v3", Direction: direction}).
				Aggregate([]logical.Term{logical.Col("v1.id"), logical.Col("v3.id")}, logical.Call("count")).
				Sort(logical.Order{By: logical.Col("v1.id")}, logical.Order{By: logical.Col("v3.id")}).Build()
			var answers []string
			for _, config := range []string{`{"mode":"relational"}`, `{}`, `{"disabled_rules":["plan_patterns"]}`} {
				plan.Config = []byte(config)
				text, err := resultText(t.Context(), g, plan)
				answers = append(answers, text)
				if err != nil || text != answers[0] {
					t.Errorf("seed %d, %s, %s: %v\n%s\nwant\n%s", seed, direction, config, err, text, answers[0])
				}
			}
		}
	}
}
