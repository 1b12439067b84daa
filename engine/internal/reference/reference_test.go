package reference

import (
	"slices"
	"testing"

	"grism/engine/logical"
)

// school returns a graph with the edges 1->1 and 0->1, and the hyperedge T(teacher=0, student=[0, 1]). Node 2 is
// isolated.
func school() *Graph {
	type rows = []map[string]any
	g, zero, one := &Graph{}, int64(0), int64(1)
	g.apply(Load{Kind: "nodes", Label: "N", Key: "id", fields: []field{{"id", Int}}, rows: rows{{"id": zero}, {"id": one}, {"id": int64(2)}}})
	g.apply(Load{
		Kind: "edges", Label: "E", Roles: []End{{"source", "N", "s"}, {"target", "N", "t"}},
		fields: []field{{"s", Int}, {"t", Int}}, rows: rows{{"s": one, "t": one}, {"s": zero, "t": one}},
	})
	g.apply(Load{
		Kind: "hyperedges", Label: "T", Roles: []End{{"teacher", "N", "t"}, {"student", "N", "s"}},
		fields: []field{{"t", Int}, {"s", IntList}}, rows: rows{{"t": zero, "s": []any{zero, one}}},
	})
	return g
}

func TestKnownAnswers(t *testing.T) {
	a, pair, id := logical.Nodes("a"), logical.Cols("a.id", "b.id"), logical.Col("a.id")
	b, three := logical.Nodes("b"), new(int64(3))
	paths := func(mode string) logical.Query {
		s := logical.Step{Labels: []string{"E"}, Direction: "both", MaxHops: three, Mode: mode}
		return a.Filter(id.Call("eq", logical.Lit(0))).Paths(s).Select(logical.Col("_path.length"))
	}
	next := logical.Join{How: "full", LeftKeys: []logical.Term{id.Call("add", logical.Lit(2))}, RightKeys: logical.Cols("b.id")}
	student := []string{"student"}
	for name, c := range map[string]struct {
		query logical.Query
		want  []string
	}{
		"a self loop matches once": {a.Expand(logical.Step{Direction: "both", Alias: "b"}).Select(pair...), []string{"0 | 1", "1 | 0", "1 | 1"}},
		"optional":                 {a.Expand(logical.Step{How: "optional", Alias: "b"}).Select(pair...), []string{"0 | 1", "1 | 1", "2 | null"}},
		"walks":                    {paths("walk"), []string{"1", "2", "2", "3", "3", "3"}},
		"trails":                   {paths("trail"), []string{"1", "2"}},
		"acyclic paths":            {paths("acyclic"), []string{"1"}},
		"reachable":                {a.Reachable(logical.Step{Alias: "b"}).Select(pair...), []string{"0 | 1", "1 | 0"}},
		"a full join":              {a.Join(b, next).Select(pair...), []string{"0 | 2", "1 | null", "2 | null", "null | 0", "null | 1"}},
		"into":                     {a.Expand(logical.Step{Into: "a"}).Select(id), []string{"1"}},
		"anti":                     {a.Incident(logical.Step{How: "anti"}).Select(id), []string{"2"}},
		"other bindings only":      {a.ExpandRoles(logical.Step{FromRoles: student, ToRoles: student, Alias: "b"}).Select(pair...), []string{"0 | 1", "1 | 0"}},
		"roles":                    {logical.Hyperedges("", "T").Select(logical.Cols("_arity", "student", "teacher.id")...), []string{"3 | [0, 1] | 0"}},
		"floor division":           {a.Filter(id.Call("ne", logical.Lit(0))).Select(logical.Lit(-3).Call("floordiv", id)), []string{"-2", "-3"}},
		"aggregates of nothing":    {a.Limit(0, 0).Aggregate(nil, id.Call("count"), id.Call("sum")), []string{"0 | null"}},
	} {
		result, err := school().Evaluate(c.query.Build())
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		got := each(result.rows, func(r row) string { return formatRow(result.columns, r.values(result.columns)) })
		slices.Sort(got)
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestRandomQueriesUseEveryOperation(t *testing.T) {
	used, filled := map[string]bool{}, 0
	const seeds = 500
	for seed := range uint64(seeds) {
		g := RandomGraph(seed)
		queries := g.RandomQueries(seed)
		plan := queries[len(queries)-1].Build()
		result, err := g.Evaluate(plan)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		filled += min(result.Len(), 1)
		for _, n := range plan.Nodes {
			used[n.Op] = true
		}
		for _, x := range plan.Exprs {
			used[x.Op] = true
		}
	}
	for op := range operators {
		if !used[op] {
			t.Errorf("no plan has the operation %s", op)
		}
	}
	for op := range aggregates {
		if !used[op] {
			t.Errorf("no plan has the aggregate %s", op)
		}
	}
	if filled < seeds*2/3 {
		t.Errorf("only %d of %d results have rows", filled, seeds)
	}
}
