package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

var (
	int8s, int64s = column.Of(column.Int8), column.Of(column.Int64)
	floats, texts = column.Of(column.Float64), column.Of(column.String)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// table is an input under construction.
type table struct {
	fields  []arrow.Field
	columns []*column.Vector
}

func with(name string, t *column.Type, values ...any) table { return table{}.with(name, t, values...) }

func (d table) with(name string, t *column.Type, values ...any) table {
	return d.vector(name, column.FromValues(t, values...))
}

func (d table) vector(name string, v *column.Vector) table {
	field := arrow.Field{Name: name, Type: v.Type.Arrow(), Nullable: true}
	return table{append(slices.Clip(d.fields), field), append(slices.Clip(d.columns), v)}
}

func (d table) reader() array.RecordReader {
	schema := arrow.NewSchema(d.fields, nil)
	if len(d.columns) == 0 {
		return must(array.NewRecordReader(schema, nil))
	}
	batch := &column.Batch{Len: d.columns[0].Len, Columns: d.columns}
	return must(array.NewRecordReader(schema, must(column.Export(batch, schema, memory.DefaultAllocator))))
}

type step struct {
	Spec
	data table
}

func (s step) on(ctx context.Context, old *store.Snapshot) (Result, error) {
	in, err := (&Source{Reader: s.data.reader(), Workers: 2}).Next(ctx)
	if err != nil {
		return Result{}, err
	}
	s.Workers = 2
	return Apply(ctx, old, s.Spec, in)
}

func nodes(label string, data table) step { return step{Spec{Label: label, Key: "id"}, data} }

func rowsOf(data table) step { return step{Spec{Kind: store.Table, Label: "T"}, data} }

func edges(missing Policy, data table) step {
	roles := []Role{{"source", "N", "s"}, {"target", "N", "t"}}
	return step{Spec{Kind: store.Edges, Label: "E", Roles: roles, OnMissing: missing}, data}
}

func hyperedges(missing Policy, data table, roles ...Role) step {
	return step{Spec{Kind: store.Hyperedges, Label: "H", Key: "id", Roles: roles, OnMissing: missing}, data}
}

func bind(label, member string, missing Policy, data table) step {
	roles := []Role{{Label: member, Column: "m"}}
	return step{Spec{Kind: store.Bindings, Label: label, Edge: "e", Role: "r", Roles: roles, OnMissing: missing}, data}
}

func valueOf(p *store.Property, row uint32) any {
	var v column.Vector
	if err := p.Gather(&v, []uint32{row}); err != nil {
		panic(err)
	}
	if v.IsNull(0) && !p.Nullable {
		panic(p.Name + " has a null and is not nullable")
	}
	return v.Value(0)
}

func nameOf(label *store.Label, row uint32) string {
	if label.Key == "" {
		return fmt.Sprintf("%s#%d", label.Name, row)
	}
	return fmt.Sprintf("%s:%v", label.Name, valueOf(label.Property(label.Key), row))
}

func propertiesOf(label *store.Label, row uint32) (text string) {
	for _, p := range label.Properties {
		if value := valueOf(p, row); value != nil && p.Name != label.Key {
			text += fmt.Sprintf(" %s=%v", p.Name, value)
		}
	}
	return text
}

func entriesOf(x *store.Index, rows uint32, visit func(l *store.CSR, row, at uint32)) {
	for row, l := uint32(0), must(x.Merged()); row < rows; row++ {
		for at, end := l.Range(row); at < end; at++ {
			visit(l, row, at)
		}
	}
}

// facts returns a snapshot's rows and bindings as sorted lines, and checks that all its indexes agree.
func facts(t *testing.T, s *store.Snapshot) (all []string) {
	t.Helper()
	for _, label := range s.Labels {
		for row := range label.Rows {
			all = append(all, nameOf(label, row)+propertiesOf(label, row))
		}
		var forward, backward, out, in []string
		binding := func(link *store.Link, l *store.CSR, at, hyperedge, member uint32) string {
			role, properties := link.Role, ""
			if role == store.Open {
				role, properties = int(l.Roles[at]), propertiesOf(label.Bindings, l.EdgeRows[at])
			}
			return nameOf(label, hyperedge) + " " + label.Roles[role].Name + " " + nameOf(s.Label(link.Member), member) + properties
		}
		for _, k := range label.Links {
			entriesOf(k.Members, label.Rows, func(l *store.CSR, row, at uint32) {
				forward = append(forward, binding(k, l, at, row, l.Neighbours[at]))
			})
			entriesOf(k.Incident, s.Label(k.Member).Rows, func(l *store.CSR, row, at uint32) {
				backward = append(backward, binding(k, l, at, l.Neighbours[at], row))
			})
		}
		for _, a := range label.Adjacencies {
			ends := func(edge, source, target uint32) []string {
				name := nameOf(label, edge)
				return []string{name + " source " + nameOf(s.Label(a.Source), source), name + " target " + nameOf(s.Label(a.Target), target)}
			}
			entriesOf(a.Out, s.Label(a.Source).Rows, func(l *store.CSR, row, at uint32) { out = append(out, ends(l.EdgeRows[at], row, l.Neighbours[at])...) })
			entriesOf(a.In, s.Label(a.Target).Rows, func(l *store.CSR, row, at uint32) { in = append(in, ends(l.EdgeRows[at], l.Neighbours[at], row)...) })
		}
		views := [][]string{backward}
		if label.Kind == store.Edges {
			views = append(views, out, in)
		}
		for _, view := range views {
			if !slices.Equal(sorted(view), sorted(forward)) {
				t.Fatalf("the indexes of %s differ:\n%q\n%q", label.Name, sorted(view), sorted(forward))
			}
		}
		all = append(all, forward...)
	}
	return sorted(all)
}

func sorted(lines []string) []string { return slices.Sorted(slices.Values(lines)) }

func TestLoads(t *testing.T) {
	two, lists := nodes("N", with("id", int64s, 1, 2)), column.ListOf(int64s)
	broken := with("s", int64s, 1, 1).with("t", int64s, 2, 9)
	single := hyperedges(Fail, with("id", int64s, 7, 8).with("c", int64s, 1, nil), Role{"a", "N", "c"})
	binding := func(edge any, role string, member any) table {
		return with("e", int64s, edge).with("r", texts, role).with("m", int64s, member)
	}
	for name, c := range map[string]struct {
		steps    []step
		kind     fault.Kind
		want     string // the facts, or a part of the last step's error
		rejected []int64
	}{
		"missing member": {steps: []step{two, edges(Fail, broken)}, kind: fault.Data, want: `row 1, column "t": the role "target" has the key 9`},
		"skipped member": {steps: []step{two, edges(Skip, broken)}, rejected: []int64{1}, want: "E#0|E#0 source N:1|E#0 target N:2|N:1|N:2"},
		"null end":       {steps: []step{edges(Create, with("s", int64s, 1).with("t", int64s, nil))}, kind: fault.Data, want: `"target" is null`},
		"float ends":     {steps: []step{two, edges(Fail, with("s", floats, 2).with("t", int8s, 1))}, want: "E#0|E#0 source N:2|E#0 target N:1|N:1|N:2"},
		"fraction":       {steps: []step{two, edges(Fail, with("s", floats, 1, 1.5).with("t", int8s, 1, 1))}, kind: fault.Data, want: "key 1.5"},
		"fraction made":  {steps: []step{two, edges(Create, with("s", floats, 3, 1.5).with("t", int8s, 1, 1))}, kind: fault.Data, want: "row 1"},
		"text for ints":  {steps: []step{two, edges(Skip, with("s", texts, "1").with("t", int8s, 1))}, kind: fault.Data, want: `string "1" cannot be a key`},
		"unknown label":  {steps: []step{nodes("n", with("id", int8s, 1)), edges(Fail, broken)}, kind: fault.Plan, want: `did you mean "n"`},
		"unknown column": {steps: []step{nodes("N", with("Id", int8s, 1))}, kind: fault.Plan, want: `did you mean "Id"`},
		"repeated key":   {steps: []step{nodes("N", with("id", int8s, 1, 1))}, kind: fault.Data, want: `row 1, column "id": duplicate key 1`},
		"known key":      {steps: []step{two, nodes("N", with("id", floats, 3, 2))}, kind: fault.Data, want: "duplicate key 2"},
		"null key":       {steps: []step{nodes("N", with("id", int8s, 1, nil))}, kind: fault.Data, want: "row 1"},
		"list key":       {steps: []step{nodes("N", with("id", lists, []any{1}))}, kind: fault.Plan, want: "cannot be a key"},
		"changed key":    {steps: []step{two, {Spec{Label: "N", Key: "k"}, with("k", int8s, 1)}}, kind: fault.Plan, want: `has the key "id"`},
		"widened key":    {steps: []step{nodes("N", with("id", int8s, 1)), edges(Create, with("s", int64s, 1).with("t", int64s, 999))}, want: "E#0|E#0 source N:1|E#0 target N:999|N:1|N:999"},
		"reserved":       {steps: []step{rowsOf(with("_id", int8s, 1))}, kind: fault.Data, want: "rename or drop"},
		"one namespace":  {steps: []step{rowsOf(with("x", int8s, 1)), nodes("T", with("id", int8s, 1))}, kind: fault.Plan, want: "taken by a table"},
		"role clash":     {steps: []step{two, edges(Fail, broken.with("source", int8s, 1, 2))}, kind: fault.Plan, want: "both a role and a property"},
		"empty first":    {steps: []step{nodes("N", table{}), edges(Fail, table{}), two}, want: "N:1|N:2"},
		"widened":        {steps: []step{rowsOf(with("x", int8s, 1)), rowsOf(with("x", floats, 1.5).with("y", texts, "a"))}, want: "T#0 x=1|T#1 x=1.5 y=a"},
		"too precise":    {steps: []step{rowsOf(with("x", int64s, 1<<53+1)), rowsOf(with("x", floats, 2, 1.5))}, kind: fault.Data, want: "row 1"},
		"unrelated":      {steps: []step{rowsOf(with("x", int8s, 1)), rowsOf(with("x", texts, nil, "2"))}, kind: fault.Data, want: `row 1, column "x": the string "2"`},
		"only nulls":     {steps: []step{rowsOf(with("x", floats, nil)), rowsOf(with("x", texts, "a")), rowsOf(with("x", int8s, nil))}, want: "T#0|T#1 x=a|T#2"},
		"empty lists": {steps: []step{
			rowsOf(with("x", column.ListOf(column.Of(column.Null)), []any{})), rowsOf(with("x", lists, []any{1})),
			rowsOf(with("x", column.ListOf(column.Of(column.Null)), []any{nil})), rowsOf(with("x", column.ListOf(floats), []any{0.5})),
		}, want: "T#0 x=[]|T#1 x=[1]|T#2 x=[<nil>]|T#3 x=[0.5]"},
		"fields in another order": {steps: []step{
			rowsOf(with("x", &column.Type{Kind: column.Struct, Fields: []column.Field{{Name: "a", Type: int8s}, {Name: "b", Type: texts}}}, []any{1, "p"})),
			rowsOf(with("x", &column.Type{Kind: column.Struct, Fields: []column.Field{{Name: "b", Type: texts}, {Name: "a", Type: floats}}}, []any{"q", 0.5})),
		}, want: "T#0 x=[1 p]|T#1 x=[0.5 q]"},
		"shared column": {steps: []step{two, hyperedges(Fail, with("id", int8s, 2), Role{"a", "N", "id"}, Role{"b", "N", "id"})}, want: "H:2|H:2 a N:2|H:2 b N:2|N:1|N:2"},
		"lost in turn": {
			steps:    []step{hyperedges(Skip, with("id", int8s, 1, 2, 3, 4, 5).with("p", int8s, 2, 3, 9, 5, nil), Role{"a", "H", "p"})},
			rejected: []int64{0, 1, 2}, want: "H:4|H:4 a H:5|H:5",
		},
		"bare hyperedge": {steps: []step{hyperedges(Create, with("id", int8s, 1).with("p", int8s, 2), Role{"a", "H", "p"})}, kind: fault.Data, want: "creates only nodes"},
		"list for one":   {steps: []step{two, single, hyperedges(Fail, with("id", int8s, 9).with("c", lists, []any{1, 2}), Role{"a", "N", "c"})}, kind: fault.Data, want: "at most one"},
		"filled role":    {steps: []step{two, single, bind("H", "N", Fail, binding(7, "a", 2))}, kind: fault.Data, want: "at most one"},
		"filled later":   {steps: []step{two, single, bind("H", "N", Fail, binding(8, "a", 2)), bind("H", "N", Fail, binding(8, "a", 1))}, kind: fault.Data, want: "at most one"},
		"extended":       {steps: []step{two, single, bind("H", "N", Fail, binding(8, "a", 2).with("w", int8s, 5))}, want: "H:7|H:7 a N:1|H:8|H:8 a N:2 w=5|N:1|N:2"},
		"bound edge":     {steps: []step{two, edges(Skip, broken), bind("E", "N", Fail, binding(1, "a", 1))}, kind: fault.Plan, want: "holds edges"},
		"own bindings": {
			steps:    []step{bind("H", "H", Skip, with("e", int8s, 1, 2, 2, 3, 4).with("r", texts, "a", "a", "a", "a", "a").with("m", int8s, 2, 9, 1, 9, 3))},
			rejected: []int64{1, 3, 4}, want: "H:1|H:1 a H:2|H:2|H:2 a H:1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			result := Result{Snapshot: &store.Snapshot{}}
			last := len(c.steps) - 1
			for _, s := range c.steps[:last] {
				result = must(s.on(t.Context(), result.Snapshot))
			}
			result, err := c.steps[last].on(t.Context(), result.Snapshot)
			if c.kind != 0 || err != nil {
				if err == nil || fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.want) {
					t.Fatalf("got %v, want an error of kind %d with %q", err, c.kind, c.want)
				}
				return
			}
			if got := strings.Join(facts(t, result.Snapshot), "|"); got != c.want || !slices.Equal(rejectedRows(result), c.rejected) {
				t.Fatalf("got %s, rejected %v", got, result.Rejected)
			}
		})
	}
}

func rejectedRows(result Result) (rows []int64) {
	for _, r := range result.Rejected {
		rows = append(rows, r.Row)
	}
	return rows
}

func TestACancelledLoadReturnsNoSnapshot(t *testing.T) {
	in := must((&Source{Reader: with("id", int64s, 1).reader()}).Next(t.Context()))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if result, err := Apply(ctx, &store.Snapshot{}, Spec{Label: "N"}, in); !errors.Is(err, context.Canceled) || result.Snapshot != nil {
		t.Fatalf("got %v, %v", result, err)
	}
}

func TestEntitiesAreLimited(t *testing.T) {
	full := &store.Snapshot{Labels: []*store.Label{{Name: "M", Rows: uint32(maxRows) - 1}}}
	if _, err := nodes("N", with("id", int8s, 1, 2)).on(t.Context(), full); fault.KindOf(err) != fault.Data {
		t.Fatalf("got %v", err)
	}
}

func randomGraph(ctx context.Context, n, m int) (*store.Snapshot, step) {
	r := rand.New(rand.NewPCG(1, 1))
	ids, sources, targets := make([]int64, n), make([]int64, m), make([]int64, m)
	for i := range ids {
		ids[i] = int64(i)
	}
	for i := range sources {
		sources[i], targets[i] = r.Int64N(int64(n)), r.Int64N(int64(n))
	}
	s := must(nodes("N", table{}.vector("id", column.Wrap(int64s, ids))).on(ctx, &store.Snapshot{})).Snapshot
	return s, edges(Fail, table{}.vector("s", column.Wrap(int64s, sources)).vector("t", column.Wrap(int64s, targets)))
}

func TestEdgesAreSmallAndAppendsCopyLittle(t *testing.T) {
	const n, m = 50_000, 200_000
	s, load := randomGraph(t.Context(), n, m)
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	s = must(load.on(t.Context(), s)).Snapshot
	runtime.GC()
	runtime.ReadMemStats(&after)
	runtime.KeepAlive(load)
	if each := (int64(after.HeapAlloc) - int64(before.HeapAlloc)) / m; each > 32 {
		t.Errorf("an edge takes %d bytes", each)
	}
	s = must(edges(Create, with("s", int64s, n-1).with("t", int64s, n)).on(t.Context(), s)).Snapshot
	runtime.ReadMemStats(&before)
	if bytes := before.TotalAlloc - after.TotalAlloc; bytes > 32<<10 || s.Label("E").Adjacencies[0].Out.Entries != m+1 {
		t.Errorf("one more edge allocated %d bytes", bytes)
	}
}

func BenchmarkEdges(b *testing.B) {
	s, load := randomGraph(b.Context(), 100_000, 2_400_000)
	for b.Loop() {
		b.StopTimer()
		reader := load.data.reader()
		b.StartTimer()
		load.Workers = runtime.GOMAXPROCS(0)
		must(Apply(b.Context(), s, load.Spec, must((&Source{Reader: reader, Workers: load.Workers}).Next(b.Context()))))
	}
}
