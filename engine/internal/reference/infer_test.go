package reference

import (
	"errors"
	"slices"
	"testing"

	"grism/engine/logical"
)

// roads returns the nodes 0 to 3, with the edges 0->1, 1->2 and 2->3 of length 1, and 0->2 of length 5.
func roads() *Graph {
	g := &Graph{}
	nodes := Load{Kind: "nodes", Label: "N", Key: "id", fields: []field{{"id", Int}, {uniqueProperty, Int}}}
	for i := range int64(4) {
		nodes.rows = append(nodes.rows, map[string]any{"id": i, uniqueProperty: i})
	}
	edges := Load{Kind: "edges", Label: "E", Roles: []End{{"source", "N", "s"}, {"target", "N", "t"}}, fields: []field{{"s", Int}, {"t", Int}, {"n", Int}}}
	for _, e := range [][3]int64{{0, 1, 1}, {1, 2, 1}, {2, 3, 1}, {0, 2, 5}} {
		edges.rows = append(edges.rows, map[string]any{"s": e[0], "t": e[1], "n": e[2]})
	}
	g.apply(nodes)
	g.apply(edges)
	return g
}

// distances returns the rules of the shortest distance D from node 0.
func distances() *logical.Plan {
	rule := logical.Rule{
		Kind: "edges", Label: "D", Properties: []string{"n"}, Best: &logical.Best{Column: "n", Mode: "min"},
		Roles: []logical.RuleRole{{Name: "source", Aliases: []string{"a"}}, {Name: "target", Aliases: []string{"b"}}},
	}
	a := logical.Nodes("a").Filter(logical.Col("a.id").Call("eq", logical.Lit(0)))
	road, length := logical.Step{Labels: []string{"E"}, Alias: "b", EdgeAlias: "e"}, logical.Col("e.n")
	further := a.Expand(logical.Step{Labels: []string{"D"}, EdgeAlias: "d"}).Expand(road).WithColumns(length.Call("add", logical.Col("d.n")).As("n"))
	return logical.Infer(a.Expand(road).WithColumns(length.As("n")).Derive(rule), further.Derive(rule)).Build()
}

func TestKnownInferences(t *testing.T) {
	for limit, want := range map[int64]struct {
		facts         []string
		rounds, added int64
	}{
		0:            {nil, 0, 0},
		1:            {[]string{`1 | 1 | "D_1"`, `2 | 5 | "D_1"`}, 1, 0},
		2:            {[]string{`1 | 1 | "D_1"`, `2 | 2 | "D_2"`, `3 | 6 | "D_2"`}, 2, 2},
		3:            {[]string{`1 | 1 | "D_1"`, `2 | 2 | "D_2"`, `3 | 3 | "D_2"`}, 3, 3},
		NoRoundLimit: {[]string{`1 | 1 | "D_1"`, `2 | 2 | "D_2"`, `3 | 3 | "D_2"`}, 3, 3},
	} {
		in, err := roads().Infer(distances(), limit)
		if err != nil {
			t.Fatal(err)
		}
		result, err := in.Evaluate(logical.Edges("d", "D").Select(logical.Cols("d.target", "d.n", "d._rule")...).Build())
		if err != nil {
			t.Fatal(err)
		}
		got := each(result.rows, func(r row) string { return formatRow(result.columns, r.values(result.columns)) })
		slices.Sort(got)
		if !slices.Equal(got, want.facts) || in.Rounds != want.rounds || in.Complete != (want.rounds == 3) || in.Rules[1].Facts != want.added {
			t.Errorf("rounds=%d: got %q and %+v, want %+v", limit, got, in, want)
		}
	}
}

func TestNegationInARecursionIsRefused(t *testing.T) {
	loop := logical.Rule{Kind: "edges", Label: "E", Roles: []logical.RuleRole{{Name: "source", Aliases: []string{"a"}}, {Name: "target", Aliases: []string{"a"}}}}
	plan := logical.Infer(logical.Nodes("a").Expand(logical.Step{How: "anti"}).Derive(loop)).Build()
	if _, err := roads().Infer(plan, NoRoundLimit); !errors.Is(err, ErrUnstratified) {
		t.Errorf("got %v", err)
	}
}

func TestWrongProofsAreRejected(t *testing.T) {
	in, err := roads().Infer(distances(), NoRoundLimit)
	if err != nil {
		t.Fatal(err)
	}
	// The derived facts are 0->1 and 0->2 of round 1, and then 0->2 of length 2.
	stated, derived := in.label("E").entities, in.label("D").entities
	fact := find(derived, func(e *entity) bool { return e.props["n"] == int64(2) })
	for name, c := range map[string]struct {
		premises []int
		valid    bool
	}{
		"right": {[]int{1, 3}, true}, "out of order": {[]int{3, 1}, false}, "lacking a premise": {[]int{1}, false},
		"a wrong premise": {[]int{1, 2}, false}, "an extra premise": {[]int{1, 3, 2}, false}, "circular": {[]int{0, 3}, false},
	} {
		rows := []proofRow{
			{premises: c.premises, facts: []*entity{fact}}, {premises: []int{2}, facts: derived[:1]}, {facts: stated[:1]}, {facts: stated[1:2]},
		}
		checker := proofChecker{&Facts{Inference: in}, rows, map[rowAsFact]error{}, &ProofStats{}}
		if err := checker.check(rows[0], fact); (err == nil) != c.valid {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
