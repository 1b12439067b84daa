package binder

import (
	"strings"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

func TestOperationsRefuseATypeWithoutTheAbility(t *testing.T) {
	const unlisted column.Kind = 255 // has no row in the table of kinds, so it can do nothing
	x, q := logical.Col("x"), logical.Table("", "t")
	for _, c := range []struct {
		query logical.Query
		want  string
	}{
		{q.Sort(logical.Order{By: x}), "a sort key"},
		{q.Aggregate([]logical.Term{x}), "a group key"},
		{q.Distinct(), "a column of distinct()"},
		{q.Join(q, logical.Join{On: []string{"x"}}), "a join key"},
		{q.Filter(x.Call("eq", x)), "compared with =="},
		{q.Filter(x.Call("lt", x)), "compared with <"},
		{q.Select(x.Call("max")), "given to max"},
		{q.Select(x.Call("count_distinct")), "given to count_distinct"},
		{q.Select(x.Call("to_distinct_list")), "given to to_distinct_list"},
	} {
		plan := c.query.Build()
		node := &plan.Nodes[len(plan.Nodes)-1]
		var inputs []*scope
		for range node.Inputs {
			out := &bound.Column{Name: "x", Type: column.ListOf(&column.Type{Kind: unlisted})}
			s, err := customScope(&bound.Custom{Out: []*bound.Column{out}})
			if err != nil {
				t.Fatal(err)
			}
			inputs = append(inputs, s)
		}
		_, err := operations[node.Op].bind(&binder{plan: plan}, node, inputs)
		if fault.KindOf(err) != fault.Plan || !strings.Contains(err.Error(), "cannot be "+c.want) {
			t.Errorf("%s: got %v", c.want, err)
		}
	}
}
