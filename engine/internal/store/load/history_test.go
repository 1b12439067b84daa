package load

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// model is a reference graph, held as the lines that facts returns.
type model struct {
	lines []string
	known map[string]bool
	edges int
}

// modelRow is one row of a load: the entity that it is or extends, its properties, and its bindings.
type modelRow struct {
	entity, properties string
	bindings           [][2]string // role and member
}

// apply loads rows one at a time. It returns the skipped rows, or false if the load must fail.
func (m *model) apply(spec Spec, rows []modelRow) (rejected []int64, ok bool) {
	for i, row := range rows {
		duplicate := spec.Kind != store.Bindings && m.known[row.entity]
		missing := spec.OnMissing != Create && slices.ContainsFunc(row.bindings, func(b [2]string) bool { return !m.known[b[1]] })
		if (duplicate && spec.OnDuplicate == Skip) || (missing && spec.OnMissing == Skip) {
			rejected = append(rejected, int64(i))
			continue
		}
		if duplicate || missing {
			return nil, false
		}
		if spec.Kind == store.Edges {
			row.entity = fmt.Sprintf("E#%d", m.edges)
			m.edges++
		}
		if spec.Kind != store.Bindings {
			m.add(row.entity, row.properties)
			row.properties = ""
		}
		m.add(row.entity, "")
		for _, b := range row.bindings {
			m.add(b[1], "")
			m.lines = append(m.lines, row.entity+" "+b[0]+" "+b[1]+row.properties)
		}
	}
	return rejected, true
}

func (m *model) add(entity, properties string) {
	if !m.known[entity] {
		m.known[entity], m.lines = true, append(m.lines, entity+properties)
	}
}

// randomStep draws a load over the node labels A, with integer keys, and B, with text.
func randomStep(r *rand.Rand) (step, []modelRow) {
	s := step{Spec: Spec{Kind: []store.Kind{store.Nodes, store.Edges, store.Hyperedges, store.Bindings}[r.IntN(4)]}}
	s.OnDuplicate, s.OnMissing = min(Policy(r.IntN(4)), Skip), Policy(r.IntN(3))
	rows := make([]modelRow, r.IntN(1<<r.IntN(6)))
	label := func() string { return []string{"A", "B"}[r.IntN(2)] }
	keyType := func(label string) *column.Type {
		if label == "B" {
			return texts
		}
		return []*column.Type{int64s, floats, column.Of(column.Uint32)}[r.IntN(3)]
	}
	key := func(label string) (any, string) {
		n := r.IntN(60) * []int{1, 1, 1, 1000}[r.IntN(4)]
		if label == "B" {
			return fmt.Sprint(n), fmt.Sprint("B:", n)
		}
		return n, fmt.Sprint(label, ":", n)
	}
	add := func(name string, t *column.Type, draw func(row *modelRow) any) {
		values := make([]any, len(rows))
		for i := range rows {
			values[i] = draw(&rows[i])
		}
		s.data = s.data.with(name, t, values...)
	}
	own := func(name string) {
		add(name, keyType(s.Label), func(row *modelRow) (value any) {
			value, row.entity = key(s.Label)
			return value
		})
	}
	role := func(name, columnName string, count func() int, listed bool) {
		member := label()
		t := keyType(member)
		if listed {
			t = column.ListOf(t)
		}
		s.Roles = append(s.Roles, Role{name, member, columnName})
		add(columnName, t, func(row *modelRow) any {
			values := []any{}
			for range count() {
				value, entity := key(member)
				values, row.bindings = append(values, value), append(row.bindings, [2]string{name, entity})
			}
			values = append(values, nil)
			if listed {
				return values
			}
			return values[0]
		})
	}
	one := func() int { return 1 }
	switch s.Kind {
	case store.Nodes:
		s.Label, s.Key = label(), "id"
		own("id")
	case store.Edges:
		s.Label = "E"
		role("source", "s", one, false)
		role("target", "t", one, false)
	case store.Hyperedges:
		s.Label, s.Key = "H", "id"
		own("id")
		role("one", "c", func() int { return r.IntN(2) }, false)
		role("many", "d", func() int { return r.IntN(3) }, true)
	default:
		s.Label, s.Edge, s.Role = "H", "id", "r"
		own("id")
		role("", "m", one, false)
		add("r", texts, func(row *modelRow) any {
			row.bindings[0][0] = []string{"many", "x", "y"}[r.IntN(3)]
			return row.bindings[0][0]
		})
	}
	if r.IntN(3) > 0 {
		add("p", []*column.Type{int8s, int64s, floats}[r.IntN(3)], func(row *modelRow) any {
			if value := r.IntN(9); value > 0 {
				row.properties = fmt.Sprint(" p=", value)
				return value
			}
			return nil
		})
	}
	return s, rows
}

func TestRandomHistoriesMatchAModel(t *testing.T) {
	for seed := range uint64(25) {
		r := rand.New(rand.NewPCG(seed, 0))
		s, m := &store.Snapshot{}, model{known: map[string]bool{}}
		for _, start := range []step{nodes("A", with("id", int8s)), nodes("B", with("id", texts)), hyperedges(Fail, with("id", int8s))} {
			s = must(start.on(t.Context(), s)).Snapshot
		}
		for i := range 40 {
			step, rows := randomStep(r)
			next := model{slices.Clone(m.lines), maps.Clone(m.known), m.edges}
			rejected, ok := next.apply(step.Spec, rows)
			result, err := step.on(t.Context(), s)
			if !slices.Equal(facts(t, s), sorted(m.lines)) {
				t.Fatalf("seed %d, step %d: got\n%q\nwant\n%q", seed, i, facts(t, s), sorted(m.lines))
			}
			if ok != (err == nil) || !slices.Equal(rejectedRows(result), rejected) {
				t.Fatalf("seed %d, step %d, %+v: got %v, %v; want %v, %v", seed, i, step.Spec, result.Rejected, err, rejected, ok)
			}
			if ok {
				if result.Added != int64(len(rows)-len(rejected)) {
					t.Fatalf("seed %d, step %d: added %d", seed, i, result.Added)
				}
				s, m = result.Snapshot, next
			}
		}
	}
}
