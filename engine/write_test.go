package engine_test

import (
	"testing"

	"grism/engine"
	"grism/engine/logical"
)

func TestInsertIntoAddsTheRowsOfAQuery(t *testing.T) {
	g, id := graphOf(t, nil), logical.Col("id")
	first := must(g.Execute(t.Context(), logical.Nodes("", "N").Select(id).Build()))(t)
	defer first.Release()
	must(g.Load(t.Context(), engine.Load{Kind: "table", Label: "Ids"}, first))(t)

	insert := logical.Table("", "Ids").Filter(id.Call("ge", logical.Lit(7))).InsertInto("Ids")
	if count := must(g.Change(t.Context(), insert.Build()))(t); count != 3 {
		t.Errorf("%d rows were inserted, not 3", count)
	}
	if sum := oneValue(g, logical.Table("", "Ids"), id.Call("sum")); sum != "69" {
		t.Errorf("0 to 9, and 7 to 9 again, sum to %s", sum)
	}
}
