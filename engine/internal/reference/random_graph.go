package reference

import (
	"math"
	"math/rand/v2"
	"strconv"
)

type rng struct{ *rand.Rand }

func (d rng) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d rng, items ...T) T { return items[d.IntN(len(items))] }

// some picks between one and limit distinct items.
func some[T comparable](d rng, limit int, items []T) (out []T) {
	for range 1 + d.IntN(limit) {
		out = include(out, pick(d, items...))
	}
	return out
}

// value returns a random value from a small set, so that equal values are common. Floats are multiples of 0.25, whose
// sums are exact in any order.
func (d rng) value(t Type) any {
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

func (d rng) orNull(v any) any {
	if d.oneIn(6) {
		return nil
	}
	return v
}

// uniqueProperty is a property of every label, which no two entities share.
const uniqueProperty = "uid"

type graphGenerator struct {
	rng
	*Graph
	serial int64
	// dense makes each load at least half its maximum size, and favours a label's first entities as members, so that
	// they become hubs.
	dense bool
}

func end(role, label string) End { return End{Name: role, Label: label, Column: role + "_key"} }

// RandomGraph makes a small graph with every shape of label and role. Each label is loaded in several calls.
func RandomGraph(seed uint64) *Graph { return randomGraph(seed).Graph }

func randomGraph(seed uint64) *graphGenerator {
	g := &graphGenerator{rng: rng{rand.New(rand.NewPCG(seed, 0))}, Graph: &Graph{}}
	n, w, x, s := field{"n", Int}, field{int32Property, Int}, field{"x", Float}, field{"s", Text}
	b, tags := field{"b", Bool}, field{"tags", IntList}
	for round := range 2 + g.IntN(2) {
		// later sometimes returns second after the first round, so that in some graphs a role has members of two
		// labels.
		later := func(first, second string) string {
			if round > 0 && g.oneIn(2) {
				return second
			}
			return first
		}
		g.load(Load{Kind: "nodes", Label: "Person", Key: "id"}, 4, n, x, s, b, tags)
		g.load(Load{Kind: "nodes", Label: "City", Key: "code"}, 2, n, s, w)
		g.load(Load{Kind: "nodes", Label: "Item", Key: "id"}, 2, x, w)
		g.load(Load{Kind: "edges", Label: "Knows", Roles: []End{end("source", "Person"), end("target", "Person")}}, 8, n, x)
		g.load(Load{Kind: "edges", Label: "Likes", Roles: []End{
			end("source", later("Person", "City")), end("target", later("Item", "Person")),
		}}, 5, w, s)
		g.load(Load{Kind: "hyperedges", Label: "Sale", Key: "id", Roles: []End{
			end("buyer", "Person"), end("seller", "Person"), end("item", later("Item", "Person")), end("place", "City"),
		}}, 5, n, x, s)
		g.load(Load{Kind: "hyperedges", Label: "Team", Roles: []End{
			end("lead", "Person"), end("crew", later("Person", "Item")), end("bases", "City"),
		}}, 3, w, b)
		g.load(Load{Kind: "hyperedges", Label: "Note", Roles: []End{
			end("about", later("Sale", "City")), end("author", "Person"),
		}}, 3, s)
		g.loadBindings(later("Person", pick(g.rng, "City", "Sale")), n, s)
	}
	g.load(Load{Kind: "table", Label: "Log"}, 20, n, w, x, s, b, tags)
	return g
}

// count picks a load's number of rows. A label's first load is never empty, so that later loads have members to refer
// to.
func (g *graphGenerator) count(label string, limit int) int {
	if g.dense {
		return limit - g.IntN(limit/2+1)
	}
	if g.label(label) == nil {
		return 1 + g.IntN(limit)
	}
	return g.IntN(limit + 1)
}

func (g *graphGenerator) keyOf(label string) any {
	l := g.label(label)
	if g.dense && g.oneIn(3) {
		return l.entities[g.IntN(1+g.IntN(len(l.entities)))].props[l.key]
	}
	return pick(g.rng, l.entities...).props[l.key]
}

// fill adds random columns for most of props. Since each load omits some, later loads both add properties to a label
// and leave nulls in existing ones.
func (g *graphGenerator) fill(load *Load, props []field) {
	for _, f := range keep(props, func(field) bool { return !g.oneIn(8) }) {
		nullable := g.oneIn(2)
		g.addColumn(load, f, func(int) any {
			if nullable {
				return g.orNull(g.value(f.typ))
			}
			return g.value(f.typ)
		})
	}
}

func (*graphGenerator) addColumn(load *Load, f field, value func(i int) any) {
	load.fields = append(load.fields, f)
	for i := range load.rows {
		if load.rows[i] == nil {
			load.rows[i] = map[string]any{}
		}
		load.rows[i][f.name] = value(i)
	}
}

func (g *graphGenerator) load(load Load, limit int, props ...field) {
	load.rows = make([]map[string]any, g.count(load.Label, limit))
	before := 0
	if l := g.label(load.Label); l != nil {
		before = len(l.entities)
	}
	order := g.Perm(len(load.rows))
	switch load.Key {
	case "id":
		g.addColumn(&load, field{"id", Int}, func(i int) any { return int64(before + order[i]) })
	case "code":
		g.addColumn(&load, field{"code", Text}, func(i int) any { return "c" + strconv.Itoa(before+order[i]) })
	}
	g.addColumn(&load, field{uniqueProperty, Int}, func(int) any { g.serial++; return g.serial })
	g.fill(&load, props)
	empty := g.IntN(2 * limit) // this row, if it exists, is a hyperedge with no members
	for _, end := range load.Roles {
		t, many := g.label(end.Label).keyType(), end.Name == "crew" || end.Name == "bases"
		if many {
			t = listOf[t]
		}
		g.addColumn(&load, field{end.Column, t}, func(i int) any {
			switch {
			case load.Kind != "edges" && (i == empty || g.oneIn(6)):
				return nil
			case many:
				return each(make([]any, g.IntN(4)), func(any) any { return g.keyOf(end.Label) })
			}
			return g.keyOf(end.Label)
		})
	}
	g.apply(load)
}

func (g *graphGenerator) loadBindings(member string, props ...field) {
	load := Load{
		Kind: "bindings", Label: "Claim", Edge: uniqueProperty, Role: "role", Member: &End{Label: member, Column: "member"},
		rows: make([]map[string]any, g.count("Claim", 8)),
	}
	const beyondSerials = 200
	g.addColumn(&load, field{uniqueProperty, Int}, func(int) any { return beyondSerials + g.Int64N(4) })
	g.addColumn(&load, field{"role", Text}, func(int) any { return pick(g.rng, "subject", "object", "witness") })
	g.addColumn(&load, field{"member", g.label(member).keyType()}, func(int) any { return g.keyOf(member) })
	g.fill(&load, props)
	g.apply(load)
}
