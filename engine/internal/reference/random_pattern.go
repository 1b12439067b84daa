package reference

import (
	"math/rand/v2"
	"slices"

	"grism/engine/logical"
)

// DenseGraph makes a graph of few nodes and many edges, so with hubs, self loops and parallel edges. A pattern has
// enough matches on it that counting and merging them pays.
func DenseGraph(seed uint64) *Graph {
	m := &graphMaker{dice: dice{rand.New(rand.NewPCG(seed, 2))}, Graph: &Graph{mostRows: 1500}, dense: true}
	n, x := field{"n", Int}, field{"x", Float}
	edges := func(label, source, target string, most int, props ...field) {
		m.load(Load{Kind: "edges", Label: label, Roles: []End{end("source", source), end("target", target)}}, most, props...)
	}
	for round := range 1 + m.IntN(2) {
		m.load(Load{Kind: "nodes", Label: "Person", Key: "id"}, 8-4*round, n, x)
		m.load(Load{Kind: "nodes", Label: "City", Key: "code"}, 3-round, n)
		m.load(Load{Kind: "nodes", Label: "Item", Key: "id"}, 4-round, x)
		edges("Knows", "Person", "Person", 32-16*round, n)
		edges("Trusts", "Person", "Person", 8)
		edges("Lives", "Person", "City", 8)
		edges("Likes", pick(m.dice, "Person", "Person", "City"), pick(m.dice, "Item", "Item", "Person"), 14, x)
		m.load(Load{Kind: "hyperedges", Label: "Team", Roles: []End{
			end("lead", "Person"), end("crew", pick(m.dice, "Person", "Person", "Item")), end("place", "City"),
		}}, 8, n)
	}
	return m.Graph
}

// Case is a query and its right result.
type Case struct {
	Query logical.Query
	Want  *Relation
}

// patternMaker grows a pattern of one shape.
type patternMaker struct {
	*planMaker
	shape string
}

// RandomPattern makes a chain, star, tree or cycle of up to eight steps on a DenseGraph, and gives it under several
// aggregates.
func (g *Graph) RandomPattern(seed uint64) (cases []Case) {
	d := dice{rand.New(rand.NewPCG(seed, 3))}
	m := patternMaker{&planMaker{termMaker: termMaker{dice: d}, graph: g, names: new(int)}, pick(d, "chain", "star", "tree", "cycle", "cycle")}
	m.try(logical.Nodes("v0", pick(d, []string{"Person"}, []string{"Person"}, []string{"Person"}, []string{"Person", "City"}, nil)...))
	for left, tries := 2+m.IntN(7), 0; left > 0 && tries < 16; tries++ {
		if m.link() {
			left--
		}
		if m.oneIn(4) {
			m.try(m.query.Filter(m.test()))
		}
	}
	for range 5 {
		if top := *m.planMaker; top.try(m.summary()) {
			cases = append(cases, Case{top.query, top.in})
		}
	}
	return cases
}

func (m patternMaker) nodes() []*column {
	return keep(m.readable(Identity), func(c *column) bool { return !slices.ContainsFunc(c.labels, (*label).isHyperedge) })
}

// link adds a step, if the one that it draws can match and gives few enough rows.
func (m patternMaker) link() bool {
	nodes := m.nodes()
	start := pick(m.dice, nodes...)
	switch m.shape {
	case "star":
		start = nodes[0]
	case "chain", "cycle":
		start = nodes[len(nodes)-1]
	}
	s := logical.Step{Start: start.name, How: pick(m.dice, "", "", "", "", "", "", "", "optional", "semi", "anti")}
	if len(nodes) > 1 && (m.oneIn(10) || m.shape == "cycle" && m.oneIn(2)) {
		s.Into, s.How = pick(m.dice, nodes...).name, pick(m.dice, "", "", "", "optional", "semi", "anti", "anti")
	} else {
		s.Alias = m.fresh("v")
		if m.oneIn(8) {
			s.To = []string{pick(m.dice, "Person", "Person", "Item", "City")}
		}
		if m.oneIn(6) {
			s.Where = pick(m.dice, m.own(s.Alias), m.own(s.Alias), logical.Col(s.Alias).Call("ne", logical.Col(pick(m.dice, nodes...).name)))
		}
	}
	if m.oneIn(8) {
		if s.EdgeAlias = m.fresh("e"); m.oneIn(3) {
			s.Where = m.own(s.EdgeAlias)
		}
	}
	if m.oneIn(8) {
		roles := [][]string{nil, {"lead"}, {"crew"}, {"lead", "crew"}}
		s.Labels, s.FromRoles, s.ToRoles = []string{"Team"}, pick(m.dice, roles...), pick(m.dice, roles...)
		return m.try(m.query.ExpandRoles(s))
	}
	s.Labels = some(m.dice, pick(m.dice, 1, 1, 1, 2), []string{"Knows", "Knows", "Knows", "Knows", "Trusts", "Trusts", "Lives", "Likes"})
	s.Direction = pick(m.dice, "out", "out", "in", "in", "both")
	return m.try(m.query.Expand(s))
}

// own is a condition on one entity of any label.
func (m termMaker) own(alias string) logical.Term {
	uid := logical.Col(qualify(alias, uniqueProperty))
	return m.compared(uid.Call("mod", logical.Lit(3)), logical.Lit(1))
}

func (m patternMaker) test() logical.Term {
	nodes := m.nodes()
	last, other := nodes[len(nodes)-1], pick(m.dice, nodes...)
	switch m.IntN(6) {
	case 0, 1:
		return logical.Col(last.name).Call("ne", logical.Col(other.name))
	case 2:
		return m.compared(m.leaf(Int), m.leaf(Int))
	case 3:
		return m.present()
	case 4:
		return m.own(other.name)
	}
	t := pick(m.dice, Int, Int, Float)
	return m.compared(m.leaf(t), lit(t, m.value(t)))
}

// summary reads few of the pattern's entities, which leaves the others to be counted.
func (m patternMaker) summary() logical.Query {
	var keys []logical.Term
	for _, c := range some(m.dice, 2, []*column{m.column(Identity), m.column(Int), m.nodes()[0]}) {
		if m.oneIn(2) {
			continue
		}
		key := logical.Col(c.name)
		if c.typ != Identity {
			key = key.As(m.fresh("c"))
		}
		keys = append(keys, key)
	}
	switch {
	case len(keys) > 0 && m.oneIn(5):
		return m.query.Select(keys...).Distinct()
	case m.oneIn(4):
		return m.query.Aggregate(keys, logical.Call("count"))
	}
	return m.query.Aggregate(keys, m.several(3, func() logical.Term {
		of := m.leaf(pick(m.dice, Int, Int, Float))
		if m.oneIn(8) {
			of = of.Call("add", m.leaf(Int))
		}
		return pick(m.dice, logical.Call("count"), of.Call("count"), of.Call("sum"), of.Call("sum"), of.Call("mean"), of.Call("min"),
			of.Call("max"), of.Call("count_distinct"), of.Call(pick(m.dice, "std", "median")),
			m.leaf(Identity).Call(pick(m.dice, "count", "count_distinct"))).As(m.fresh("c"))
	})...)
}
