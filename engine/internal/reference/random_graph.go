package reference

import (
	"math"
	"math/rand/v2"
	"strconv"
)

type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, items ...T) T { return items[d.IntN(len(items))] }

// some picks from one to most of the items, each at most once.
func some[T comparable](d dice, most int, items []T) (out []T) {
	for range 1 + d.IntN(most) {
		out = include(out, pick(d, items...))
	}
	return out
}

// value draws from few values, so that they collide. Floats are quarters, whose sums are exact in any order.
func (d dice) value(t Type) any {
	switch t {
	case Bool:
		return d.oneIn(2)
	case Int:
		return int64(d.IntN(8) - 2)
	case Float:
		return pick(d, 0, math.Copysign(0, -1), math.NaN(), -math.NaN(), 0.25, 1, 1, -1.5, 2, 2.5, 3, -4)
	case Text:
		return pick(d, "", "a", "ab", "Ab", "b", "né", "a long piece of text", "a long piece of twine")
	}
	return each(make([]any, d.IntN(4)), func(any) any { return d.orNull(d.value(itemOf[t])) })
}

func (d dice) orNull(v any) any {
	if d.oneIn(6) {
		return nil
	}
	return v
}

// uniqueProperty is a property of every label, which no two entities share.
const uniqueProperty = "uid"

type graphMaker struct {
	dice
	*Graph
	serial int64
	// dense makes loads at least half full, and the first entities of a label hubs.
	dense bool
}

func end(role, label string) End { return End{Name: role, Label: label, Column: role + "_key"} }

// RandomGraph makes a small graph with every shape of label and role. Each label is loaded in several calls.
func RandomGraph(seed uint64) *Graph {
	m := &graphMaker{dice: dice{rand.New(rand.NewPCG(seed, 0))}, Graph: &Graph{}}
	n, w, x, s := field{"n", Int}, field{narrow, Int}, field{"x", Float}, field{"s", Text}
	b, tags := field{"b", Bool}, field{"tags", IntList}
	for round := range 2 + m.IntN(2) {
		// later gives a role a second member label in some graphs.
		later := func(first, second string) string {
			if round > 0 && m.oneIn(2) {
				return second
			}
			return first
		}
		m.load(Load{Kind: "nodes", Label: "Person", Key: "id"}, 4, n, x, s, b, tags)
		m.load(Load{Kind: "nodes", Label: "City", Key: "code"}, 2, n, s, w)
		m.load(Load{Kind: "nodes", Label: "Item", Key: "id"}, 2, x, w)
		m.load(Load{Kind: "edges", Label: "Knows", Roles: []End{end("source", "Person"), end("target", "Person")}}, 8, n, x)
		m.load(Load{Kind: "edges", Label: "Likes", Roles: []End{
			end("source", later("Person", "City")), end("target", later("Item", "Person")),
		}}, 5, w, s)
		m.load(Load{Kind: "hyperedges", Label: "Sale", Key: "id", Roles: []End{
			end("buyer", "Person"), end("seller", "Person"), end("item", later("Item", "Person")), end("place", "City"),
		}}, 5, n, x, s)
		m.load(Load{Kind: "hyperedges", Label: "Team", Roles: []End{
			end("lead", "Person"), end("crew", later("Person", "Item")), end("bases", "City"),
		}}, 3, w, b)
		m.load(Load{Kind: "hyperedges", Label: "Note", Roles: []End{
			end("about", later("Sale", "City")), end("author", "Person"),
		}}, 3, s)
		m.loadBindings(later("Person", pick(m.dice, "City", "Sale")), n, s)
	}
	m.load(Load{Kind: "table", Label: "Log"}, 20, n, w, x, s, b, tags)
	return m.Graph
}

// count is a load's size. A label's first load has rows, so that there are members to bind.
func (m *graphMaker) count(label string, most int) int {
	if m.dense {
		return most - m.IntN(most/2+1)
	}
	if m.label(label) == nil {
		return 1 + m.IntN(most)
	}
	return m.IntN(most + 1)
}

func (m *graphMaker) keyOf(label string) any {
	l := m.label(label)
	if m.dense && m.oneIn(3) {
		return l.entities[m.IntN(1+m.IntN(len(l.entities)))].props[l.key]
	}
	return pick(m.dice, l.entities...).props[l.key]
}

// fill adds random values of most of the properties, so that appends both widen a label and leave gaps.
func (m *graphMaker) fill(load *Load, props []field) {
	for _, f := range keep(props, func(field) bool { return !m.oneIn(8) }) {
		nullable := m.oneIn(2)
		m.addColumn(load, f, func(int) any {
			if nullable {
				return m.orNull(m.value(f.typ))
			}
			return m.value(f.typ)
		})
	}
}

func (*graphMaker) addColumn(load *Load, f field, value func(i int) any) {
	load.fields = append(load.fields, f)
	for i := range load.rows {
		if load.rows[i] == nil {
			load.rows[i] = map[string]any{}
		}
		load.rows[i][f.name] = value(i)
	}
}

func (m *graphMaker) load(load Load, most int, props ...field) {
	load.rows = make([]map[string]any, m.count(load.Label, most))
	before := 0
	if l := m.label(load.Label); l != nil {
		before = len(l.entities)
	}
	order := m.Perm(len(load.rows))
	switch load.Key {
	case "id":
		m.addColumn(&load, field{"id", Int}, func(i int) any { return int64(before + order[i]) })
	case "code":
		m.addColumn(&load, field{"code", Text}, func(i int) any { return "c" + strconv.Itoa(before+order[i]) })
	}
	m.addColumn(&load, field{uniqueProperty, Int}, func(int) any { m.serial++; return m.serial })
	m.fill(&load, props)
	empty := m.IntN(2 * most) // the hyperedge that binds nothing, if there are that many
	for _, end := range load.Roles {
		t, many := m.label(end.Label).keyType(), end.Name == "crew" || end.Name == "bases"
		if many {
			t = listOf[t]
		}
		m.addColumn(&load, field{end.Column, t}, func(i int) any {
			switch {
			case load.Kind != "edges" && (i == empty || m.oneIn(6)):
				return nil
			case many:
				return each(make([]any, m.IntN(4)), func(any) any { return m.keyOf(end.Label) })
			}
			return m.keyOf(end.Label)
		})
	}
	m.apply(load)
}

func (m *graphMaker) loadBindings(member string, props ...field) {
	load := Load{
		Kind: "bindings", Label: "Claim", Edge: uniqueProperty, Role: "role", Member: &End{Label: member, Column: "member"},
		rows: make([]map[string]any, m.count("Claim", 8)),
	}
	const beyondSerials = 200
	m.addColumn(&load, field{uniqueProperty, Int}, func(int) any { return beyondSerials + m.Int64N(4) })
	m.addColumn(&load, field{"role", Text}, func(int) any { return pick(m.dice, "subject", "object", "witness") })
	m.addColumn(&load, field{"member", m.label(member).keyType()}, func(int) any { return m.keyOf(member) })
	m.fill(&load, props)
	m.apply(load)
}
