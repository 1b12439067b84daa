package logical

import (
	"encoding/json"
	"math"
	"testing"
)

func wantJSON(t *testing.T, value any, want string) {
	t.Helper()
	got, err := json.Marshal(value)
	if err != nil || string(got) != want {
		t.Errorf("got  %s (%v)\nwant %s", got, err, want)
	}
}

func TestBuilderWritesEachOperation(t *testing.T) {
	q, a := Nodes("p", "Person"), Col("a")
	for want, next := range map[string]Query{
		`{"op":"expand","inputs":[0],"labels":["K"],"into":"p","where":0,"how":"anti","direction":"in"}`: q.Expand(
			Step{Labels: []string{"K"}, Into: "p", Where: a, How: "anti", Direction: "in"}),
		`{"op":"expand_roles","inputs":[0],"edge_alias":"e","from_roles":["a"],"to_roles":["b"]}`: q.ExpandRoles(
			Step{EdgeAlias: "e", FromRoles: []string{"a"}, ToRoles: []string{"b"}}),
		`{"op":"reachable","inputs":[0],"min_hops":0,"edge_where":0}`: q.Reachable(
			Step{MinHops: new(int64(0)), EdgeWhere: a}),
		`{"op":"paths","inputs":[0],"max_hops":3,"mode":"walk","path_alias":"w"}`: q.Paths(
			Step{MaxHops: new(int64(3)), Mode: "walk", PathAlias: "w"}),
		`{"op":"join","inputs":[0,0],"how":"left","on":["a"],"build":"left","suffix":"2"}`: q.Join(
			q, Join{How: "left", On: []string{"a"}, Build: "left", Suffix: "2"}),
		`{"op":"join","inputs":[0,0],"where":0,"left_keys":[0],"right_keys":[1],"strategy":"shuffle"}`: q.Join(
			q, Join{LeftKeys: []Term{a}, RightKeys: Cols("b"), Where: a, Strategy: "shuffle"}),
		`{"op":"incident","inputs":[0],"alias":"e","start":"p"}`:       q.Incident(Step{Alias: "e", Start: "p"}),
		`{"op":"members","inputs":[0],"to":["T"],"roles":["r"]}`:       q.Members(Step{To: []string{"T"}, Roles: []string{"r"}}),
		`{"op":"filter","inputs":[0],"exprs":[0]}`:                     q.Filter(a),
		`{"op":"select","inputs":[0],"exprs":[0,1]}`:                   q.Select(Cols("a", "b")...),
		`{"op":"with_columns","inputs":[0],"exprs":[1]}`:               q.WithColumns(a.As("b")),
		`{"op":"drop","inputs":[0],"names":["a"]}`:                     q.Drop("a"),
		`{"op":"explode","inputs":[0],"names":["a"]}`:                  q.Explode("a"),
		`{"op":"aggregate","inputs":[0],"exprs":[1],"keys":[0]}`:       q.Aggregate([]Term{a}, a.Call("sum")),
		`{"op":"distinct","inputs":[0]}`:                               q.Distinct(),
		`{"op":"limit","inputs":[0],"count":3,"offset":1}`:             q.Limit(3, 1),
		`{"op":"union","inputs":[0,0],"distinct":true}`:                q.Union(true, q),
		`{"op":"scan","kind":"table","labels":["T"],"alias":"t"}`:      Table("t", "T"),
		`{"op":"rename","inputs":[0],"names":["a"],"new_names":["b"]}`: q.Rename("a", "b"),
		`{"op":"sort","inputs":[0],"exprs":[0,0],"descending":[true,false],"nulls_last":[true,false]}`: q.Sort(
			Order{By: a, Descending: true}, Order{By: a, NullsFirst: true}),
	} {
		nodes := next.Build().Nodes
		wantJSON(t, nodes[len(nodes)-1], want)
	}
}

func TestBuilderWritesLiterals(t *testing.T) {
	for want, term := range map[string]Term{
		`{"kind":"bool"},"value":true`:                 Lit(true),
		`{"kind":"int64"},"value":9223372036854775807`: Lit(int64(math.MaxInt64)),
		`{"kind":"string"},"value":"a\"b"`:             Lit(`a"b`),
		`{"kind":"float64"},"value":1.5`:               Lit(1.5),
		`{"kind":"float64"},"value":-0.0`:              Lit(math.Copysign(0, -1)),
		`{"kind":"float64"},"value":"NaN"`:             Lit(math.NaN()),
		`{"kind":"float64"},"value":"inf"`:             Lit(math.Inf(1)),
		`{"kind":"float64"},"value":"-inf"`:            Lit(math.Inf(-1)),
		`{"kind":"date"},"value":null`:                 Typed(Type{Kind: "date"}, "null"),
	} {
		wantJSON(t, Edges("").Select(term).Build().Exprs, `[{"op":"lit","type":`+want+`}]`)
	}
}

func TestBuilderIsImmutable(t *testing.T) {
	labels := []string{"Sale"}
	base := Hyperedges("s", labels...).Select(Col("s.at").Field("x").Cast(Type{Kind: "int8"}))
	labels[0] = "Other"
	base.Limit(1, 0).Build()
	wantJSON(t, base.Build(), `{"version":1,"exprs":[{"op":"col","name":"s.at"},`+
		`{"op":"struct.field","args":[0],"name":"x"},{"op":"cast","args":[1],"type":{"kind":"int8"}}],`+
		`"nodes":[{"op":"scan","kind":"hyperedges","labels":["Sale"],"alias":"s"},{"op":"select","inputs":[0],"exprs":[2]}]}`)
}

func TestZeroQueryOrTermIsInvalid(t *testing.T) {
	for _, q := range []Query{{}, Query{}.Distinct(), Nodes("p").Filter(Term{})} {
		if plan := q.Build(); plan.Validate() == nil {
			t.Errorf("%+v is valid", plan)
		}
	}
}
