package engine_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"grism/engine"
	"grism/engine/fault"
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

func writePlans(folder string) map[string]*logical.Plan {
	nodes, id := logical.Nodes("n", "N"), logical.Col("n.id")
	return map[string]*logical.Plan{
		"UpdateExec x":       nodes.Update("n", id.As("x")).Build(),
		"DeleteExec cascade": nodes.Delete("n", true).Build(),
		"InsertExec Ids":     nodes.Select(id).InsertInto("Ids").Build(),
		"CsvWriteExec":       nodes.Select(id).Write(filepath.Join(folder, "ids.csv"), "csv", nil).Build(),
		"ParquetWriteExec":   nodes.Select(id).Write(filepath.Join(folder, "ids.parquet"), "parquet", nil).Build(),
	}
}

func TestOnlyChangeRunsAPreparedWrite(t *testing.T) {
	folder := t.TempDir()
	for root, plan := range writePlans(folder) {
		g := graphOf(t, nil)
		before, files := must(g.Version())(t), len(must(os.ReadDir(folder))(t))
		q := must(g.Prepare(t.Context(), plan))(t)
		text := must(q.Explain(t.Context(), engine.ExplainOptions{Verbose: true}))(t)
		if !strings.Contains(text, "Physical plan\n"+root) {
			t.Errorf("the root is not %s in\n%s", root, text)
		}
		result := q.Start(t.Context(), engine.RunOptions{})
		result.Next()
		_, analyzed := q.Explain(t.Context(), engine.ExplainOptions{Analyze: true})
		_, profiled := q.Profile(t.Context(), nil)
		_, executed := g.Execute(t.Context(), plan)
		for _, err := range []error{result.Err(), analyzed, profiled, executed} {
			if fault.KindOf(err) != fault.Plan {
				t.Errorf("%s ran as a query: %v", root, err)
			}
		}
		result.Release()
		written := func() int { return int(must(g.Version())(t)-before) + len(must(os.ReadDir(folder))(t)) - files }
		if written() != 0 {
			t.Errorf("%s wrote before Change", root)
		}
		if count := must(q.Change(t.Context()))(t); count != 10 || written() != 1 {
			t.Errorf("%s counted %d, and made %d versions or files", root, count, written())
		}
		q.Close()
		if _, err := q.Change(t.Context()); fault.KindOf(err) != fault.Storage {
			t.Errorf("%s ran when closed: %v", root, err)
		}
	}
}

func TestAPreparedUpdateReadsTheVersionThatItChanges(t *testing.T) {
	g, nodes, x := graphOf(t, nil), logical.Nodes("n", "N"), logical.Col("n.x")
	must(g.Change(t.Context(), nodes.Update("n", logical.Lit(0).As("x")).Build()))(t)
	q := must(g.Prepare(t.Context(), nodes.Update("n", x.Call("add", logical.Lit(1)).As("x")).Build()))(t)
	defer q.Close()
	must(q.Change(t.Context()))(t)
	must(g.Change(t.Context(), nodes.Filter(logical.Col("n.id").Call("lt", logical.Lit(4))).Delete("n", true).Build()))(t)
	if count, sum := must(q.Change(t.Context()))(t), oneValue(g, nodes, x.Call("sum")); count != 6 || sum != "12" {
		t.Errorf("%d nodes were updated, and sum to %s; want 6 that were each updated twice", count, sum)
	}
}

func TestPlansInATransactionReadEachOthersWrites(t *testing.T) {
	g, nodes, x := graphOf(t, nil), logical.Nodes("n", "N"), logical.Col("n.x")
	before, tx := must(g.Version())(t), must(g.Begin(t.Context()))(t)
	defer tx.Close()
	for _, step := range []logical.Query{
		nodes.Update("n", logical.Col("n.id").Call("mul", logical.Lit(2)).As("x")),
		nodes.Filter(x.Call("ge", logical.Lit(6))).Delete("n", true),
		nodes.Select(x.As("x")).InsertInto("Left"),
	} {
		must(tx.Change(t.Context(), step.Build()))(t)
	}
	if err := tx.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	if sum := oneValue(g, logical.Table("", "Left"), logical.Col("x").Call("sum")); sum != "6" || must(g.Version())(t) != before+1 {
		t.Errorf("0, 2 and 4 sum to %s, or the writes were not one commit", sum)
	}
}

func TestAFailedInsertAddsNothing(t *testing.T) {
	g, id := graphOf(t, nil), logical.Col("id")
	before := must(g.Version())(t)
	for kind, value := range map[fault.Kind]logical.Term{
		fault.Execution: logical.Lit(1).Call("floordiv", id.Call("sub", logical.Lit(9))).As("x"), // the query fails
		fault.Data:      id.As("_id"),                                                            // the load does
	} {
		plan := logical.Nodes("", "N").Select(value).InsertInto("T").Build()
		plan.Config = []byte(`{"batch_size": 1}`)
		if _, err := g.Change(t.Context(), plan); fault.KindOf(err) != kind || must(g.Version())(t) != before {
			t.Errorf("got %v, want an error of kind %d and no commit", err, kind)
		}
	}
}
