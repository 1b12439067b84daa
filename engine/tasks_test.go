package engine_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/csv"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/text"
	"grism/engine/logical"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func inParts(t *testing.T, plan *logical.Plan, partitions int) *logical.Plan {
	plan.Config = toJSON(t, map[string]any{"partitions": partitions})
	return plan
}

// openReadings loads the nodes Reading, a few of them deleted. Most have one k, and x has both zeros and NaN. Their
// rows are also in the table Parts, of four Parquet files, and in a CSV file of many pieces, whose path it gives.
func openReadings(t *testing.T, options engine.Options) (g *engine.Graph, csvPath string) {
	const count = 4000 // enough for several samples
	ctx, folder, chunk := context.Background(), t.TempDir(), text.ChunkSize
	g, text.ChunkSize = must(engine.Open(options))(t), 4096
	t.Cleanup(func() { g.Close(); text.ChunkSize = chunk })
	var rows strings.Builder
	for i := range count {
		k := []string{"7", "7", "7", "", fmt.Sprint(i % 97)}[i%5]
		fmt.Fprintf(&rows, "%d,%s,%s,text number %d\n", i, k, []string{"0", "-0.0", "NaN", "", "1.5", "-Inf", "2"}[i%7], i%11)
	}
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "id", Type: arrow.PrimitiveTypes.Int64}, {Name: "k", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
		{Name: "x", Type: arrow.PrimitiveTypes.Float64, Nullable: true}, {Name: "s", Type: arrow.BinaryTypes.String},
	}, nil)
	reader := csv.NewReader(strings.NewReader(rows.String()), schema, csv.WithNullReader(true, ""), csv.WithChunk(count))
	if err := loadRows(g, []byte(`{"kind": "nodes", "label": "Reading", "key": "id"}`), reader); err != nil {
		t.Fatal(err)
	}
	must(g.Change(ctx, readings(t, "filter r.id % 13 = 0").Delete("r", false).Build()))(t)
	all := readings(t, "select r.id as id, r.k as k, r.x as x, r.s as s | sort id")
	parts, csvPath := filepath.Join(folder, "parts")+"/", filepath.Join(folder, "readings.csv")
	must(g.Change(newExecutor(t, 0).driver(), inParts(t, all.Write(parts, "parquet", nil).Build(), 4)))(t)
	must(g.Change(newExecutor(t, 0).driver(), inParts(t, all.Write(csvPath, "csv", nil).Build(), 3)))(t)
	if err := g.RegisterParquet(ctx, "Parts", parts); err != nil {
		t.Fatal(err)
	}
	return g, csvPath
}

func readings(t *testing.T, stages string) logical.Query {
	return parseStages(t, logical.Nodes("r", "Reading"), stages)
}

func TestStagesGiveTheLocalRows(t *testing.T) {
	g, csvPath := openReadings(t, engine.Options{})
	onCSV := func(stages string) *logical.Plan {
		return parseStages(t, logical.Read("", csvPath, "csv", nil), stages).Build()
	}
	const few = "(scan Reading as r; filter r.id % 9 = 1, r.id < 1000)"
	plans := []*logical.Plan{
		onCSV("select id, k, s"),
		onCSV("limit 5 offset 3000"),
		onCSV("group k agg first(id), last(s), to_list(id) | sort k"),
		onCSV("join " + few + " left_on=id right_on=r.id | select id, r.s | sort id"),
		onCSV("join " + few + " left_on=id right_on=r.id strategy=shuffle | select id, r.s | sort id"),
	}
	for _, pipeline := range []string{
		"scan Parts",
		"scan Parts | sort k desc | select id",
		"scan Parts | sort x, s desc | select id",
		"scan Parts | filter id % 2 = 2 | sort k",
		"scan Reading as r | sort r.k, r.x desc, r.id | select r.id",
		"scan Parts | filter id > 39, id < 3961 | select (id - 2000) * 1000000000000000 as v | agg sum(v) as fitsOnlyInTheEnd",
		"scan Reading as r | top_k 9 r.k | select r.s",
		"scan Reading as r | group r.x agg count() as n, count_distinct(r.k) as d, mean(r.id) as m | select n, d, m | sort m",
		"scan Reading as r | select r.s as s, r.x as x\nunion\nscan Parts | select s, x\n| group s, x agg count() as n | select s, n | sort s, n",
		"scan Parts | filter id < 40 | join (scan Reading as r) left_on=x,s right_on=r.x,r.s strategy=shuffle | agg count(), sum(r.id)",
		"scan Parts | select cast(k, int8) as small | distinct | join (scan Reading as r) left_on=small right_on=r.id strategy=shuffle | agg count()",
		"scan Parts | join " + few + " left_on=id right_on=r.id | select id, r.s | sort id",
		"scan Reading as p | join " + few + " left_on=p.id right_on=r.id | select p.id, r.s | sort p.id",
		"scan Parts | group id agg count() as n | join " + few + " left_on=id right_on=r.id | select id, n, r.s | sort id",
		"scan Parts | filter id < 9 | group id agg count() | select id as n\nunion\nscan Reading as r | filter r.id = 50 | select r.id as n\n" +
			"| join (scan Reading as r) left_on=n right_on=r.id how=semi build=left | sort n",
		"scan Parts | filter id < 90 | join (scan Reading as r) left_on=k right_on=r.id how=anti build=left | select id | sort id",
	} {
		plans = append(plans, parsePlan(t, pipeline))
	}
	e := newExecutor(t, *firstSeed)
	for i, plan := range plans {
		want := must(resultText(context.Background(), g, plan))(t)
		partitions := 2 + (i+int(*firstSeed))%4
		// Some tasks then spill a join, and so have no filter from it, while others do not.
		e.leastMemory = 2000
		got, err := resultText(e.driver(), g, inParts(t, plan, partitions))
		e.leastMemory = 0
		if fault.KindOf(err) == fault.MemoryLimit {
			got, err = resultText(e.driver(), g, plan)
		}
		if got != want || err != nil {
			t.Errorf("plan %d in %d parts: %v\ngot  %.300q\nwant %.300q", i, partitions, err, got, want)
		}
	}
}

// A task whose join spills has no filter from it. It must still read the same share as if it had.
func TestSharesDoNotDependOnJoinFilters(t *testing.T) {
	g, path := openReadings(t, engine.Options{})
	wide := `(scan Reading as r; filter r.id > 400, r.id < 500; select r.id, "` + strings.Repeat("wide", 5000) + `" as pad)`
	stages := "join " + wide + " left_on=id right_on=r.id strategy=broadcast build=right | agg count(), sum(id), count_distinct(pad)"
	e := newExecutor(t, 0)
	e.leastMemory = 1 << 20
	for _, source := range []logical.Query{logical.Nodes("", "Reading"), logical.Read("", filepath.Join(filepath.Dir(path), "parts"), "parquet", nil)} {
		plan := parseStages(t, source, stages).Build()
		want := must(resultText(context.Background(), g, plan))(t)
		plan.Config = []byte(`{"partitions": 3, "batch_size": 8, "disabled_rules": ["fold_constants"]}`)
		for range 4 {
			if got := must(resultText(e.driver(), g, plan))(t); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}

func TestRangesAreBalanced(t *testing.T) {
	g, _ := openReadings(t, engine.Options{})
	e := newExecutor(t, 0)
	must(resultText(e.driver(), g, inParts(t, parsePlan(t, "scan Parts | sort id desc"), 2)))(t)
	for task, attempts := range e.done[len(e.done)-1] {
		var rows int64
		for _, b := range attempts[0][0] {
			rows += b.NumRows()
		}
		if rows < 900 {
			t.Errorf("task %d sorted only %d rows", task, rows)
		}
	}
}

func TestOnlyOneAttemptIsPublished(t *testing.T) {
	g, _ := openReadings(t, engine.Options{})
	parent, e := t.TempDir(), newExecutor(t, 0)
	path := filepath.Join(parent, "out") + "/"
	write := func(stages string) (int64, error) {
		return g.Change(e.driver(), inParts(t, readings(t, stages).Write(path, "parquet", nil).Build(), 3))
	}
	e.before = func() { must(e.runTask(context.Background(), g, 0, 1))(t) } // an attempt whose worker is then lost
	if rows := must(write("filter r.id < 13 or r.id > 2000 | select r.id as id"))(t); rows != 1857 {
		t.Errorf("wrote %d rows", rows)
	}
	e.before = nil
	if _, err := write("select cast(r.id / 20, int8) as id"); fault.KindOf(err) != fault.Execution {
		t.Errorf("a write that overflows gave %v", err)
	}
	counts := parseStages(t, logical.Read("", path, "parquet", nil), "agg count() as n, count_distinct(id) as d")
	got := must(resultText(context.Background(), g, counts.Build()))(t)
	if files, beside := must(os.ReadDir(path))(t), must(os.ReadDir(parent))(t); got != "n | d\n1857 | 1857" || len(files) != 3 || len(beside) != 1 {
		t.Errorf("the folder has %v, among %v, with %q", files, beside, got)
	}
}

func TestChangedFileIsRefused(t *testing.T) {
	g, path := openReadings(t, engine.Options{})
	e := newExecutor(t, 0)
	e.before = func() {
		if err := os.WriteFile(path, append(must(os.ReadFile(path))(t), "1,1,1,late\n"...), 0o600); err != nil {
			t.Error(err)
		}
	}
	_, err := resultText(e.driver(), g, inParts(t, logical.Read("", path, "csv", nil).Build(), 2))
	if err == nil || !strings.Contains(err.Error(), "the files have changed") {
		t.Errorf("got %v", err)
	}
}

func TestTasksReadAVersionThatIsNoLongerKept(t *testing.T) {
	g, _ := openReadings(t, engine.Options{Path: t.TempDir()})
	ctx, e, plan := context.Background(), newExecutor(t, 0), readings(t, "agg count(), sum(r.k)").Build()
	want, version := must(resultText(ctx, g, plan))(t), must(g.Version())(t)
	e.before = func() {
		must(g.Change(ctx, readings(t, "filter r.id > 5").Delete("r", false).Build()))(t)
		if err := g.Compact(ctx, 1); err != nil || slices.Contains(must(g.Versions())(t), version) {
			t.Errorf("the version is still kept: %v", err)
		}
	}
	if got := must(resultText(e.driver(), g, inParts(t, plan, 3)))(t); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
