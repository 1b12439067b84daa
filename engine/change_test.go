package engine_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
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

// The histories have nodes N, edges E between them, and hyperedges H with one N, many Ns and one E.
var historyRoles = map[string][]engine.LoadRole{
	"E": {{Name: "source", Label: "N", Column: "source"}, {Name: "target", Label: "N", Column: "target"}},
	"H": {{Name: "one", Label: "N", Column: "one"}, {Name: "many", Label: "N", Column: "many"}, {Name: "about", Label: "E", Column: "about"}},
}

type thing struct {
	x, s  any
	roles map[string][]int
}

// world is the model: each label's things by key. A thing is replaced, never changed.
type world map[string]map[int]thing

func (w world) clone() world {
	return world{"N": maps.Clone(w["N"]), "E": maps.Clone(w["E"]), "H": maps.Clone(w["H"])}
}

// sweep deletes the hyperedges that have lost a member, and reports whether there were any.
func (w world) sweep() (any bool) {
	for _, label := range []string{"E", "H"} {
		for k, h := range w[label] {
			for _, role := range historyRoles[label] {
				if slices.ContainsFunc(h.roles[role.Name], func(m int) bool { _, ok := w[role.Label][m]; return !ok }) {
					delete(w[label], k)
					any = true
				}
			}
		}
	}
	return any
}

type changeHistory struct {
	*testing.T
	r *rand.Rand
	g *engine.Graph
	w world
	// stride spreads the keys, so that each kind of key table is met.
	stride int
}

const historyKeys = 90

func (h *changeHistory) must(err error) {
	if h.Helper(); err != nil {
		h.Fatal(err)
	}
}

func (h *changeHistory) pick(label string, n int) (keys []int) {
	all := slices.Sorted(maps.Keys(h.w[label]))
	for keys = []int{}; len(keys) < n && len(all) > 0; {
		keys = append(keys, all[h.r.IntN(len(all))])
	}
	return keys
}

func (h *changeHistory) upsert(label string, n int, whole bool) {
	types := map[string]arrow.DataType{"s": arrow.BinaryTypes.String, "many": arrow.ListOf(arrow.PrimitiveTypes.Int64)}
	what := engine.Load{Kind: map[string]string{"N": "nodes", "E": "edges", "H": "hyperedges"}[label], Label: label, Key: "k", OnDuplicate: "update"}
	names := slices.DeleteFunc([]string{"k", "x", "s"}, func(name string) bool { return name != "k" && !whole && h.r.IntN(3) == 0 })
	for _, role := range historyRoles[label] {
		if label == "E" || whole || h.r.IntN(3) > 0 {
			what.Roles, names = append(what.Roles, role), append(names, role.Name)
		}
	}
	rows, before := []map[string]any{}, len(h.w[label])
	for i := 0; i < n && (label != "E" || len(h.w["N"]) > 0); i++ {
		k := h.r.IntN(historyKeys) * h.stride
		row, t := map[string]any{"k": k}, h.w[label][k]
		if slices.Contains(names, "x") {
			t.x = []any{nil, 1, h.r.IntN(99)}[h.r.IntN(3)]
			row["x"] = t.x
		}
		if slices.Contains(names, "s") {
			t.s = []any{nil, "a", fmt.Sprint("s", i)}[h.r.IntN(3)]
			row["s"] = t.s
		}
		old := t.roles
		t.roles = map[string][]int{}
		maps.Copy(t.roles, old)
		for _, role := range what.Roles {
			members := h.pick(role.Label, map[string]int{"source": 1, "target": 1, "one": h.r.IntN(2), "about": h.r.IntN(2), "many": h.r.IntN(4)}[role.Name])
			if role.Name == "target" && h.r.IntN(6) == 0 {
				members = t.roles["source"]
			}
			t.roles[role.Name] = members
			if role.Name == "many" {
				row["many"] = members
			} else if len(members) > 0 {
				row[role.Name] = members[0]
			}
		}
		rows, h.w[label][k] = append(rows, row), t
	}
	var fields []arrow.Field
	for _, name := range names {
		if types[name] == nil {
			types[name] = arrow.PrimitiveTypes.Int64
		}
		fields = append(fields, arrow.Field{Name: name, Type: types[name], Nullable: true})
	}
	text, _ := json.Marshal(rows)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrow.NewSchema(fields, nil), strings.NewReader(string(text)))
	h.must(err)
	reader, err := array.NewRecordReader(batch.Schema(), []arrow.RecordBatch{batch})
	h.must(err)
	report, err := h.g.Load(context.Background(), what, reader)
	if h.must(err); int(report.Added) != len(h.w[label])-before {
		h.Fatalf("added %d, not %d", report.Added, len(h.w[label])-before)
	}
}

func historyScan(label string) logical.Query {
	if label == "N" {
		return logical.Nodes("a", label)
	}
	return logical.Hyperedges("a", label)
}

func (h *changeHistory) write() {
	ctx, label := context.Background(), []string{"N", "E", "H"}[h.r.IntN(3)]
	lo := h.r.IntN(historyKeys) * h.stride
	hi := lo + []int{0, 1, 3, 20}[h.r.IntN(4)]*h.stride
	q := historyScan(label).Filter(logical.Col("a.k").Call("ge", logical.Lit(lo)), logical.Col("a.k").Call("le", logical.Lit(hi)))
	next, matched, refused := h.w.clone(), 0, false
	switch choice := h.r.IntN(20); {
	case choice < 8:
		h.upsert(label, []int{1, 2, 5, 40}[h.r.IntN(4)], false)
		return
	case choice == 8:
		_, err := h.g.Drop(ctx, "H")
		h.must(err)
		clear(h.w["H"])
		h.upsert("H", 60, true)
		return
	case choice < 13:
		for k, t := range h.w[label] {
			if lo <= k && k <= hi {
				t.x, t.s = k+choice, "set"
				next[label][k], matched = t, matched+1
			}
		}
		key := logical.Col("a.k")
		if choice == 9 {
			key, refused = key.Call("add", logical.Lit(1)), matched > 0
		}
		q = q.Update("a", logical.Col("a.k").Call("add", logical.Lit(choice)).As("x"), logical.Lit("set").As("s"), key.As("k"))
	default:
		maps.DeleteFunc(next[label], func(k int, _ thing) bool { return lo <= k && k <= hi })
		matched, refused = len(h.w[label])-len(next[label]), next.sweep() && choice < 15
		q = q.Delete("a", choice >= 15)
	}
	count, err := h.g.Change(ctx, q.Build())
	if refused != (err != nil) || (!refused && int(count) != matched) {
		h.Fatalf("got %d, %v; want %d, refused: %v", count, err, matched, refused)
	}
	if !refused {
		h.w = next
	}
}

// expect compares some columns of a query with rows, and its count with theirs.
func (h *changeHistory) expect(mode string, q logical.Query, columns string, want [][]any) {
	h.Helper()
	run := func(q logical.Query, want [][]any) {
		h.Helper()
		plan := q.Build()
		plan.Config = fmt.Appendf(nil, `{"mode": %q, "batch_size": %d}`, mode, []int{7, 8192}[h.r.IntN(2)])
		reader, err := h.g.Execute(context.Background(), plan)
		h.must(err)
		defer reader.Release()
		var got, wanted []string
		for reader.Next() {
			for i := range int(reader.RecordBatch().NumRows()) {
				var row []any
				for _, c := range reader.RecordBatch().Columns() {
					row = append(row, c.GetOneForMarshal(i))
				}
				text, _ := json.Marshal(row)
				got = append(got, string(text))
			}
		}
		h.must(reader.Err())
		for _, row := range want {
			text, _ := json.Marshal(row)
			wanted = append(wanted, string(text))
		}
		slices.Sort(got)
		if slices.Sort(wanted); !slices.Equal(got, wanted) {
			h.Fatalf("%s, %s:\n got %v\nwant %v", mode, columns, got, wanted)
		}
	}
	run(q.Select(logical.Cols(strings.Fields(columns)...)...), want)
	run(q.Aggregate(nil, logical.Call("count")), [][]any{{len(want)}})
}

func (h *changeHistory) check() {
	mode, start := []string{"hybrid", "graph", "relational"}[h.r.IntN(3)], h.r.IntN(historyKeys)*h.stride
	want, next := map[string][][]any{}, map[int][]int{}
	add := func(name string, row ...any) { want[name] = append(want[name], row) }
	for k, t := range h.w["N"] {
		add("nodes", k, t.x, t.s)
	}
	for k, e := range h.w["E"] {
		a, b := e.roles["source"][0], e.roles["target"][0]
		add("edges", k, e.x, e.s, a, b)
		add("out", a, k, b, h.w["N"][b].s)
		add("in", b, k, a, h.w["N"][a].s)
		if add("both", a, k, b, h.w["N"][b].s); a != b {
			add("both", b, k, a, h.w["N"][a].s)
		}
		next[a] = append(next[a], b)
	}
	for _, label := range []string{"E", "H"} {
		for k, t := range h.w[label] {
			for role, members := range t.roles {
				for _, m := range members {
					if add("members", k, role, m); role != "about" {
						add("incident", m, role, k)
					}
				}
			}
			if label == "H" {
				var one any
				for _, one = range t.roles["one"] {
					break
				}
				add("hyperedges", k, t.s, one, append([]int{}, t.roles["many"]...), len(t.roles["one"])+len(t.roles["many"])+len(t.roles["about"]))
			}
		}
	}
	for seen, queue := map[int]bool{start: true}, []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, b := range next[queue[0]] {
			if !seen[b] {
				seen[b], queue = true, append(queue, b)
				add("reachable", start, b)
			}
		}
	}
	nodes, edges := historyScan("N"), []string{"E"}
	one := nodes.Filter(logical.Col("a.k").Call("eq", logical.Lit(start)))
	fromNodes := func(name, columns string, step func(logical.Query) logical.Query) {
		h.expect(mode, step(nodes), columns, want[name])
		h.expect(mode, step(one), columns, slices.DeleteFunc(want[name], func(row []any) bool { return row[0] != start }))
	}
	fromNodes("nodes", "a.k a.x a.s", func(q logical.Query) logical.Query { return q })
	fromNodes("incident", "a.k b._role b.k", func(q logical.Query) logical.Query { return q.Incident(logical.Step{Alias: "b"}) })
	for _, direction := range []string{"out", "in", "both"} {
		fromNodes(direction, "a.k e.k b.k b.s", func(q logical.Query) logical.Query {
			return q.Expand(logical.Step{Labels: edges, Direction: direction, Alias: "b", EdgeAlias: "e"})
		})
	}
	h.expect(mode, historyScan("E"), "a.k a.x a.s a.source a.target", want["edges"])
	h.expect(mode, historyScan("H"), "a.k a.s a.one a.many a._arity", want["hyperedges"])
	h.expect(mode, logical.Hyperedges("a").Members(logical.Step{Alias: "b"}), "a.k b._role b.k", want["members"])
	h.expect(mode, one.Reachable(logical.Step{Labels: edges, Alias: "b"}), "a.k b.k", want["reachable"])
	schema, err := h.g.Schema()
	h.must(err)
	for _, label := range schema.Labels {
		if int(label.Count) != len(h.w[label.Name]) {
			h.Fatalf("the schema counts %d of %s, not %d", label.Count, label.Name, len(h.w[label.Name]))
		}
	}
}

func TestHistoriesOfChangesFollowAModel(t *testing.T) {
	for seed := range 4 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			h := &changeHistory{T: t, r: rand.New(rand.NewPCG(uint64(seed), 1)), w: world{"N": {}, "E": {}, "H": {}}, stride: []int{1, 1000}[seed%2]}
			var options engine.Options
			if seed%3 == 0 {
				options.Path = t.TempDir()
			}
			open := func() {
				g, err := engine.Open(options)
				h.must(err)
				h.g = g
			}
			open()
			defer func() { h.must(h.g.Close()) }()
			for _, label := range []string{"N", "E", "H"} {
				h.upsert(label, 200, true)
			}
			for range 50 {
				switch h.r.IntN(16) {
				case 0:
					h.must(h.g.Compact(t.Context(), 1))
				case 1, 2:
					g, before := h.g, h.w.clone()
					transaction, err := g.Begin(t.Context())
					h.must(err)
					h.g = transaction.Graph
					h.write()
					h.write()
					h.check()
					h.g = g
					if h.r.IntN(2) == 0 {
						h.must(transaction.Commit(t.Context()))
					} else {
						h.w = before
						h.must(transaction.Close())
					}
				case 3, 4:
					if options.Path != "" {
						h.must(h.g.Close())
						open()
					}
				default:
					h.write()
				}
				h.check()
			}
		})
	}
}
