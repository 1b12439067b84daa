package engine_test

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

func fuzzGraph(f testing.TB) *engine.Graph {
	g, err := engine.Open(engine.Options{})
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(func() { _ = g.Close() })
	rows := array.NewJSONReader(strings.NewReader(`{"a": 1, "b": 2, "n": 3, "s": "x", "l": [1]}`), arrow.NewSchema([]arrow.Field{
		{Name: "a", Type: arrow.PrimitiveTypes.Int64}, {Name: "b", Type: arrow.PrimitiveTypes.Int64},
		{Name: "n", Type: arrow.PrimitiveTypes.Int64}, {Name: "s", Type: arrow.BinaryTypes.String},
		{Name: "l", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64)},
	}, nil))
	defer rows.Release()
	load := engine.Load{Kind: "edges", Label: "E", OnMissing: "create", Roles: []engine.LoadRole{
		{Name: "source", Label: "P", Column: "a"}, {Name: "target", Label: "P", Column: "b"},
	}}
	if _, err := g.Load(context.Background(), load, rows); err != nil {
		f.Fatal(err)
	}
	return g
}

// plansOrRefuses fails unless a plan is planned, or refused as the user's mistake.
func plansOrRefuses(t *testing.T, g *engine.Graph, plan *logical.Plan) {
	if slices.ContainsFunc(plan.Nodes, func(n logical.Node) bool { return n.Path != "" }) {
		return // it would open files
	}
	_, err := g.Explain(context.Background(), plan, engine.ExplainOptions{Verbose: true})
	if err != nil && fault.KindOf(err) == fault.Internal {
		text, _ := json.Marshal(plan)
		t.Fatalf("%s\n%v", text, err)
	}
}

func FuzzDecode(f *testing.F) {
	g := fuzzGraph(f)
	step := logical.Nodes("p", "P").Expand(logical.Step{Alias: "q", EdgeAlias: "e", Where: logical.Col("e.n").Call("gt", logical.Lit(1))})
	for _, q := range []logical.Query{
		step.Aggregate(logical.Cols("q"), logical.Col("e.n").Call("sum")).Limit(1, 0),
		step.Join(step, logical.Join{On: []string{"p"}, How: "left"}).Distinct(),
		step.Paths(logical.Step{MaxHops: new(int64(2))}).Explode("e.l"),
	} {
		text, err := json.Marshal(q.Build())
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if plan, err := logical.Decode(text); err == nil {
			plansOrRefuses(t, g, plan)
		} else if fault.KindOf(err) != fault.Plan {
			t.Fatal(err)
		}
	})
}

// choices reads bytes as a series of decisions, so that nearly every input is a well-formed plan.
type choices []byte

func (c *choices) below(n int) (i int) {
	if len(*c) > 0 {
		i, *c = int((*c)[0])%n, (*c)[1:]
	}
	return i
}

func (c *choices) word(words string) string {
	all := strings.Split(words, ",")
	return all[c.below(len(all))]
}

const fuzzNames = "e.n,e.s,e.l,e,p,q,p.a,e.source,e._id,x,"

func (c *choices) expr(plan *logical.Plan, depth int) int {
	e := logical.Expr{Op: "col", Name: c.word(fuzzNames)}
	kind := &logical.Type{
		Kind: c.word("int64,string,bool,null,float64,list,uint8,date,timestamp,decimal,struct,fixed_list,binary,duration"),
		Unit: "s", Precision: 5, Elem: &logical.Type{Kind: "int64"},
	}
	switch c.below(min(depth+2, 4)) {
	case 1:
		e = logical.Expr{Op: "lit", Type: kind, Value: json.RawMessage(c.word(`1,"x",true,null,-1,[1],[],"1d",9223372036854775807`))}
	case 2, 3:
		e.Type, e.Op = kind, c.word("alias,cast,add,sub,mul,div,floordiv,mod,pow,eq,lt,and,or,fill_null,neg,not,is_null,abs,floor,"+
			"round,log,is_in,is_between,when,coalesce,random,str.contains,str.split,str.slice,str.replace,str.strip_chars,dt.year,"+
			"dt.truncate,list.len,list.contains,list.get,struct.field,count,count_distinct,sum,min,mean,median,first,to_list")
		for range c.below(5) {
			e.Args = append(e.Args, c.expr(plan, depth-1))
		}
	}
	plan.Exprs = append(plan.Exprs, e)
	return len(plan.Exprs) - 1
}

func (c *choices) plan() *logical.Plan {
	plan := logical.Nodes("p", "P").Expand(logical.Step{Alias: "q", EdgeAlias: "e"}).Build()
	plan.Config = json.RawMessage(`{"mode": "` + c.word("hybrid,graph,relational") + `"}`)
	for range 1 + c.below(4) {
		node := logical.Node{Inputs: []int{len(plan.Nodes) - 1}, Op: c.word(
			"select,filter,with_columns,aggregate,sort,limit,distinct,drop,rename,explode,join,union,map_batches," +
				"expand,expand_roles,incident,members,reachable,paths")}
		if node.Op == "join" || node.Op == "union" {
			node.Inputs = append(node.Inputs, c.below(len(plan.Nodes)))
		}
		for range 1 + c.below(3) {
			switch name := c.word(fuzzNames); c.below(12) {
			case 0, 1:
				node.Exprs = append(node.Exprs, c.expr(plan, 2))
			case 2:
				node.Keys = append(node.Keys, c.expr(plan, 1))
			case 3:
				node.Where = new(c.expr(plan, 2))
			case 4:
				node.Names = append(node.Names, name)
			case 5:
				node.NewNames, node.On = append(node.NewNames, name), append(node.On, name)
			case 6:
				node.How = c.word("optional,semi,anti,left,right,full,cross")
			case 7:
				node.Into = name
			case 8:
				node.Start, node.Alias = name, c.word(fuzzNames)
			case 9:
				node.LeftKeys, node.RightKeys = []int{c.expr(plan, 1)}, []int{c.expr(plan, 1)}
			case 10:
				node.MaxHops, node.EdgeWhere = new(int64(c.below(4)-1)), new(c.expr(plan, 1))
			case 11:
				node.Handle, node.Count, node.Schema = 1, 1, []logical.Field{{Name: name, Type: &logical.Type{Kind: "int64"}}}
			}
		}
		plan.Nodes = append(plan.Nodes, node)
	}
	return plan
}

func FuzzBind(f *testing.F) {
	g := fuzzGraph(f)
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, data []byte) { plansOrRefuses(t, g, (*choices)(&data).plan()) })
}

func TestArbitraryPlansArePlannedOrRefused(t *testing.T) {
	g, random := fuzzGraph(t), rand.NewChaCha8([32]byte{})
	for range 5_000 {
		data := make(choices, 200)
		_, _ = random.Read(data)
		plansOrRefuses(t, g, data.plan())
	}
}
