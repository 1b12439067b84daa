package reference

import (
	"slices"
	"strings"

	"grism/engine/logical"
)

// bodyGenerator builds a rule's body. It has operations of its own that link one fact to the next, since those of
// planGenerator alone seldom make a recursion go far.
type bodyGenerator struct {
	*planGenerator
	source *label
}

// randomBody generates a body that reads source, and negates none of the open labels.
func (p *programGenerator) randomBody(source *label, open []string, negating bool) bodyGenerator {
	g := bodyGenerator{&planGenerator{termGenerator: termGenerator{rng: p.rng}, graph: p.known.Graph, names: p.names}, source}
	allowed := func(operations ...func()) {
		before := *g.planGenerator
		pick(g.rng, operations...)()
		plan := g.query.Build()
		_, reads, err := g.graph.bind(plan, len(plan.Nodes)-1)
		if err != nil || usesOf(plan, len(plan.Nodes)-1, reads).mayNegate(open) {
			*g.planGenerator = before
		}
	}
	other := func() { pick(g.rng, g.operations()...)() }
	links := func() {
		allowed(func() { g.link(g.someLabel(), "") })
	}
	if g.oneIn(4) {
		g.start(g.someLabel())
		allowed(func() { g.link(source, "") })
	} else {
		g.start(source)
		if source.isHead != g.oneIn(4) { // the rules of a recursion mostly go on, and the others mostly do not
			links()
		}
	}
	test := func(how ...string) func() { return func() { g.link(g.someLabel(), pick(g.rng, how...)) } }
	if negating {
		allowed(func() { g.link(source, pick(g.rng, "anti", "anti", "optional")) }, g.summarize, g.summarize, other)
	}
	for range pick(g.rng, 0, 0, 1, 1, 2, 3) {
		allowed(links, test("semi"), test("semi", "anti", "optional"), g.either, g.nested, g.nested, g.step, g.filter, g.distinct, g.explode, other, other)
	}
	return g
}

// someLabel picks a label to link with: mostly the source, a head or a chain.
func (g bodyGenerator) someLabel() *label {
	heads := append(keep(g.graph.labels, func(l *label) bool { return l.isHead }), g.source)
	chain := g.graph.label(pick(g.rng, "Next", "Next", "Knows"))
	if g.source.kind == "table" && g.oneIn(2) {
		chain = g.graph.label("Link")
	}
	return pick(g.rng, chain, chain, chain, g.source, g.source, pick(g.rng, heads...), pick(g.rng, g.graph.labels...))
}

// start begins the query with a scan of a label, or with a step over it from its members.
func (g bodyGenerator) start(l *label) {
	g.in, g.results = nil, nil
	if l.isHyperedge() && !g.oneIn(3) {
		g.try(logical.Nodes(g.fresh("v"), pick(g.rng, []string{"Person"}, []string{"Person"}, nil)...))
		if g.follow(l, "") {
			return
		}
		g.in, g.results = nil, nil
	}
	alias := g.fresh("e")
	g.try(scanOf(alias, l))
	for _, r := range l.roles[:min(len(l.roles), pick(g.rng, 0, 2, 2, 2))] {
		g.try(g.query.Members(logical.Step{Start: alias, Roles: []string{r.name}, Alias: g.fresh("v")}))
	}
}

// link continues the rows with the facts of a label, by a step or a join.
func (g bodyGenerator) link(l *label, how string) {
	if !l.isHyperedge() || g.oneIn(5) || !g.follow(l, how) {
		g.joinWith(l, how)
	}
}

// nodesInScope lists the entities that can only be nodes or, if there are none, all entities.
func (g bodyGenerator) nodesInScope() []*column {
	if nodes := (patternGenerator{planGenerator: g.planGenerator}).nodes(); len(nodes) > 0 {
		return nodes
	}
	return g.readable(Identity)
}

// follow tries a step over a label, mostly from the last node, and reports whether it was kept.
func (g bodyGenerator) follow(l *label, how string) bool {
	nodes := g.nodesInScope()
	if len(nodes) == 0 {
		return false
	}
	start := pick(g.rng, nodes[len(nodes)-1], nodes[len(nodes)-1], nodes[len(nodes)-1], pick(g.rng, g.readable(Identity)...))
	s := logical.Step{Labels: []string{l.name}, Start: start.name, How: how, Alias: g.fresh("v")}
	switch g.IntN(10) {
	case 0:
		s.Labels = nil
	case 1:
		s.Labels = include(s.Labels, pick(g.rng, names(g.graph.scannable(l.kind))...))
	}
	if g.oneIn(8) || how != "" && g.oneIn(2) {
		s.Alias, s.Into = "", pick(g.rng, nodes...).name
	} else if g.oneIn(2) {
		s.To = []string{"Person"}
	}
	if l.kind == "edges" && !g.oneIn(8) {
		s.Direction = pick(g.rng, "out", "out", "out", "in", "both")
	} else if !g.oneIn(3) {
		s.FromRoles, s.ToRoles = []string{pick(g.rng, l.roles...).name}, []string{pick(g.rng, l.roles...).name}
	}
	switch {
	case g.oneIn(8) && s.Into == "":
		s.MaxHops = pick(g.rng, nil, new(int64(2)))
		return g.try(g.query.Reachable(s))
	case g.oneIn(6) && how == "":
		first := logical.Step{Labels: s.Labels, Start: s.Start, Roles: s.FromRoles, Alias: g.fresh("e")}
		return g.try(g.query.Incident(first).Members(logical.Step{Roles: s.ToRoles, Alias: g.fresh("v")}))
	case g.oneIn(2):
		s.EdgeAlias = g.fresh("e")
	}
	if s.Direction != "" {
		return g.try(g.query.Expand(s))
	}
	return g.try(g.query.ExpandRoles(s))
}

// linking lists the integer columns that hold the stops of a chain, in the order in which they came into scope.
func (g bodyGenerator) linking() []*column {
	return keep(g.readable(Int), func(c *column) bool {
		name := c.name[strings.LastIndex(c.name, ".")+1:]
		if c.owner == nil {
			return name == "n" || name == "m" || name[0] == 'c'
		}
		return !c.hidden && (name == "id" || name == "source" || name == "target")
	})
}

// first mostly picks the first of some columns, and last mostly the last.
func (g bodyGenerator) first(columns []*column) logical.Term {
	return logical.Col(pick(g.rng, columns[0], columns[0], columns[0], pick(g.rng, columns...)).name)
}

func (g bodyGenerator) last(columns []*column) logical.Term {
	columns = slices.Clone(columns)
	slices.Reverse(columns)
	return g.first(columns)
}

// joinWith joins the end of the rows with the start of a label's facts.
func (g bodyGenerator) joinWith(l *label, how string) {
	other := bodyGenerator{new(*g.planGenerator), l}
	other.start(l)
	if how == "optional" {
		how = "left"
	}
	left, right := g.linking(), other.linking()
	if a, b := g.nodesInScope(), other.nodesInScope(); len(a) > 0 && len(b) > 0 && !g.oneIn(4) {
		left, right = a, b
	} else if t := g.scalarType(); len(left) == 0 || len(right) == 0 || g.oneIn(8) {
		left, right = g.readable(t), other.readable(t)
	}
	if len(left) > 0 && len(right) > 0 {
		j := logical.Join{How: how, LeftKeys: []logical.Term{g.last(left)}, RightKeys: []logical.Term{g.first(right)}}
		g.tryFromScratch(g.query.Join(other.query, j))
	}
}

// either continues the rows in two ways, and unites the ends of both.
func (g bodyGenerator) either() {
	var sides []logical.Query
	from, to, ends := g.fresh("c"), g.fresh("c"), g.fresh("v")
	nodes := g.nodesInScope()
	for range 2 {
		side := bodyGenerator{new(*g.planGenerator), g.source}
		if len(nodes) > 0 {
			s := logical.Step{Start: nodes[len(nodes)-1].name, Alias: ends, Direction: pick(g.rng, "out", "in")}
			if l := g.someLabel(); l.kind == "edges" {
				s.Labels = []string{l.name}
			}
			sides = append(sides, g.query.Expand(s).Select(logical.Cols(nodes[0].name, ends)...))
		} else if side.link(g.someLabel(), ""); len(side.linking()) > 0 {
			sides = append(sides, side.query.Select(g.first(side.linking()).As(from), g.last(side.linking()).As(to)))
		}
	}
	if len(sides) == 2 && len(g.altered) == 0 {
		g.tryFromScratch(sides[0].Union(g.oneIn(3), sides[1]))
	}
}

// nested links the rows within a subquery, which may count the matches.
func (g bodyGenerator) nested() {
	if g.in.Len() == 0 || g.in.Len() > 60 {
		return
	}
	g.try(g.query.Subquery(func(row logical.Query) logical.Query {
		body := bodyGenerator{g.within([]sampleRow{{row, g.in.only(pick(g.rng, g.in.rows...))}}), g.source}
		if l := g.someLabel(); !l.isHyperedge() || !body.follow(l, "") {
			other := bodyGenerator{new(*g.planGenerator), l}
			if other.start(l); len(g.linking()) > 0 && len(other.linking()) > 0 {
				body.try(other.query.Filter(g.first(other.linking()).Call("eq", g.last(g.linking()))))
			}
		}
		if g.oneIn(4) {
			body.try(body.query.Aggregate(nil, body.aggregate().As(g.fresh("c"))))
		}
		return body.query
	}, pick(g.rng, "inner", "inner", "semi", "semi", "anti", "optional"), ""))
}

// summarize groups the rows by their start, so that an entity can stay in scope.
func (g bodyGenerator) summarize() {
	var keys []logical.Term
	if nodes := g.nodesInScope(); len(nodes) > 0 && len(g.altered) == 0 {
		keys = logical.Cols(include(nil, nodes[0].name, pick(g.rng, nodes...).name)...)
	} else if len(g.linking()) > 0 {
		keys = append(keys, g.first(g.linking()).As(g.fresh("c")))
	}
	g.try(g.query.Aggregate(keys, pick(g.rng, logical.Call("count"), g.aggregate()).As(g.fresh("c"))))
}

// derive ends the body as a rule for a head. It fails if the head needs an entity and none is in scope. Only a later
// rule of a head may leave out a role or a property, or give integers for floats.
func (g bodyGenerator) derive(h headShape, later bool) (logical.Query, bool) {
	rule := logical.Rule{Kind: h.kind, Label: h.label, Best: h.best, Name: pick(g.rng, "", "", "", "same", g.fresh("rule"))}
	nodes, sum := g.nodesInScope(), logical.Lit(1000)
	if len(h.roles) > 0 && len(nodes) == 0 {
		return logical.Query{}, false
	}
	for i, role := range h.roles {
		if later && h.kind == "hyperedges" && i > 0 && g.oneIn(5) {
			continue
		}
		members := []*column{nodes[min(i, 1)*(len(nodes)-1)]}
		if g.oneIn(5) || h.kind == "hyperedges" && g.oneIn(4) {
			members[0] = pick(g.rng, g.readable(Identity)...)
		}
		for role.Many && len(members) < 3 && g.oneIn(2) {
			members = append(members, pick(g.rng, nodes...))
		}
		role.Aliases = each(members, func(c *column) string { return c.name })
		rule.Roles = append(rule.Roles, role)
		if key := qualify(members[0].name, uniqueProperty); len(g.in.endingIn(uniqueProperty)) > 0 {
			sum = sum.Call("mul", logical.Lit(256)).Call("add", logical.Col(key).Call("fill_null", logical.Lit(0)))
		}
	}
	var values []logical.Term
	for _, f := range h.columns {
		switch needed := h.kind == "table" || h.best != nil && h.best.Column == f.name; {
		case f.name == "id": // a key, which is mostly unique for the members
			values = append(values, sum.As(f.name))
		case later && !needed && g.oneIn(6):
			continue
		case later && f.typ == Float && g.oneIn(5):
			values = append(values, g.leaf(Int).As(f.name))
		default:
			values = append(values, g.value(h, f).As(f.name))
		}
		rule.Properties = append(rule.Properties, f.name)
	}
	switch {
	case h.kind == "table":
		g.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
		rule.Properties = nil
		return g.query.Select(values...).Derive(rule), true
	case len(values) > 0:
		return g.query.WithColumns(values...).Derive(rule), true
	}
	return g.query.Derive(rule), true
}

// value generates a column of a fact. What it computes mostly has few possible values, so that a recursion ends.
func (g bodyGenerator) value(h headShape, f field) logical.Term {
	links, isBest := g.linking(), h.best != nil && h.best.Column == f.name
	earlier := keep(g.readable(f.typ), func(c *column) bool { return strings.HasSuffix(c.name, "."+f.name) })
	carried := g.leaf(f.typ)
	if len(earlier) > 0 {
		carried = g.first(earlier)
	}
	switch n := g.IntN(8); {
	case h.kind == "table" && len(links) > 0 && f.name == "n" && len(h.columns) > 1 && n < 6:
		return g.first(links)
	case h.kind == "table" && len(links) > 0 && (f.name == "n" || f.name == "m") && n < 6:
		return g.last(links)
	case isBest && f.typ != Text && n < 4: // a shortest path
		step := pick(g.rng, logical.Lit(1), g.leaf(Int).Call("mod", logical.Lit(5)))
		return carried.Call(map[string]string{"min": "add", "max": "sub"}[h.best.Mode], step)
	case n < 2:
		return carried
	case n < 4:
		return g.leaf(f.typ)
	case f.typ == Int:
		small := pick(g.rng, carried.Call("add", logical.Lit(1)), g.term(Int, 2)).Call("mod", logical.Lit(2+g.IntN(6)))
		return pick(g.rng, small, small, small.Call("sub", logical.Lit(3)).Call("mul", logical.Lit(pick[int64](g.rng, 1<<31, 1<<40+1, 1<<61))))
	case f.typ == Float:
		x := pick(g.rng, carried.Call("add", logical.Lit(0.75)), g.term(Float, 1))
		return logical.Call("when", x.Call("abs").Call("lt", logical.Lit(4)), x, g.literal(Float))
	}
	return g.term(f.typ, 1)
}
