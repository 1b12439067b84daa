package reference

import (
	"math/rand/v2"
	"slices"
	"strconv"

	"grism/engine/logical"
)

// planMaker grows a query an operation at a time. It evaluates each, and keeps those that have one right result.
type planMaker struct {
	termMaker
	graph   *Graph
	query   logical.Query
	results []*Relation // of the query's nodes; nil for those that nothing will read again
	names   *int
	// altered holds the entities that have lost a column, of which the contract does not say what select keeps.
	altered []string
}

// RandomQueries makes a valid query on the graph, and gives it after each of its operations, the shortest first.
// Evaluate accepts every one.
func (g *Graph) RandomQueries(seed uint64) []logical.Query {
	m := newPlanMaker(g, dice{rand.New(rand.NewPCG(seed, 1))}, new(int))
	queries := []logical.Query{m.query}
	moves := []func(){
		m.step, m.step, m.step, m.step, m.step, m.step, m.filter, m.filter, m.guardedUse, m.project, m.withColumns,
		m.reshape, m.explode, m.group, m.group, m.distinct, m.sort, m.top, m.best, m.best, m.union,
		m.join, m.join, m.joins, m.search, m.search, m.search,
	}
	for length, tries := 2+m.IntN(7), 0; len(queries) < length && tries < 40; tries++ {
		if len(queries) < 3 && m.oneIn(2) {
			m.step()
		} else {
			pick(m.dice, moves...)()
		}
		queries = include(queries, m.query)
	}
	if m.oneIn(2) { // few columns in the result leave the optimizer more to remove
		pick(m.dice, m.project, m.group)()
	}
	return include(queries, m.query)
}

func newPlanMaker(g *Graph, d dice, names *int) *planMaker {
	m := &planMaker{termMaker: termMaker{dice: d}, graph: g, names: names}
	alias := m.fresh("v")
	if m.oneIn(8) {
		alias = ""
	}
	labels := func(kind string) []string {
		if m.oneIn(6) {
			return nil
		}
		return some(d, 2, each(g.scannable(kind), func(l *label) string { return l.name }))
	}
	m.try(pick(d, logical.Nodes(alias, "Person"), logical.Nodes(alias, "Person"), logical.Nodes(alias, labels("nodes")...),
		logical.Nodes(alias, labels("nodes")...), logical.Edges(alias, labels("edges")...),
		logical.Hyperedges(alias, labels("hyperedges")...), logical.Hyperedges(alias, labels("hyperedges")...),
		logical.Table(alias, "Log")))
	return m
}

func (m *planMaker) fresh(prefix string) string {
	*m.names++
	return prefix + strconv.Itoa(*m.names)
}

// try adopts a query that extends the current one, unless it is refused. It seldom adopts one that loses every row.
func (m *planMaker) try(q logical.Query) bool {
	plan := q.Build()
	result, err := m.graph.resume(plan, slices.Clone(m.results))
	if err != nil || m.in != nil && result.Len() == 0 && m.in.Len() > 0 && !m.oneIn(8) {
		return false
	}
	m.query, m.in = q, result
	m.results = append(make([]*Relation, len(plan.Nodes)-1), result)
	return true
}

func (m *planMaker) starts() []*column {
	return keep(m.in.columns, func(c *column) bool { return c.typ == Identity && (c.name != "" || c == m.in.latest) })
}

func (m *planMaker) step() {
	starts := m.starts()
	if len(starts) == 0 {
		return
	}
	start := pick(m.dice, starts...)
	n := logical.Node{Op: pick(m.dice, "expand", "expand_roles", "incident", "members")}
	if start != m.in.latest || m.oneIn(2) {
		n.Start = start.name
	}
	if n.Op == "expand" {
		n.Direction = pick(m.dice, "", "out", "in", "both")
	}
	if len(m.graph.routes(n, start.labels)) == 0 {
		return
	}
	// Each list is drawn from the routes that the lists before it leave open.
	narrowed := func(name func(route) string) []string {
		if m.oneIn(3) {
			return nil
		}
		return some(m.dice, 2, each(m.graph.routes(n, start.labels), name))
	}
	if n.Op != "members" {
		n.Labels = narrowed(func(r route) string { return r.edge.name })
	}
	switch n.Op {
	case "expand_roles":
		n.FromRoles = narrowed(func(r route) string { return r.near })
		n.ToRoles = narrowed(func(r route) string { return r.far })
	case "incident", "members":
		n.Roles = narrowed(func(r route) string { return r.near })
	}
	m.finishStep(n, narrowed(func(r route) string { return r.end.name }), start)
}

// finishStep chooses where a step ends, what it names and what it keeps.
func (m *planMaker) finishStep(n logical.Node, ends []string, start *column) {
	routes := m.graph.routes(n, start.labels)
	closing := keep(m.readable(Identity), func(c *column) bool {
		return slices.ContainsFunc(routes, func(r route) bool { return slices.Contains(c.labels, r.end) })
	})
	switch {
	case len(closing) > 0 && m.oneIn(4):
		n.Into = pick(m.dice, closing...).name
	case m.oneIn(2):
		n.To = ends
	}
	if n.Into == "" && !m.oneIn(6) {
		n.Alias = m.fresh("v")
	}
	if (n.Op == "expand" || n.Op == "expand_roles") && m.oneIn(2) {
		n.EdgeAlias = m.fresh("e")
	}
	if (n.Op == "expand" || n.Op == "paths") && n.Into != "" && slices.ContainsFunc(m.in.columns, func(c *column) bool { return c.step == "_step" }) {
		return // whether a step with no columns of its own replaces _step is unspecified
	}
	s := logical.Step{
		Labels: n.Labels, Start: n.Start, To: n.To, Alias: n.Alias, Into: n.Into, Direction: n.Direction,
		EdgeAlias: n.EdgeAlias, FromRoles: n.FromRoles, ToRoles: n.ToRoles, Roles: n.Roles,
		MinHops: n.MinHops, MaxHops: n.MaxHops, Mode: n.Mode, PathAlias: n.PathAlias,
		How: pick(m.dice, "", "", "inner", "inner", "optional", "optional", "semi", "anti"),
	}
	if m.oneIn(3) {
		s.Where = termMaker{m.dice, m.graph.stepScope(n, m.in).Relation}.condition(m.IntN(3))
	}
	if isSearch(n) && m.oneIn(3) {
		s.EdgeWhere = m.edgeCondition(n)
	}
	m.try(map[string]func(logical.Step) logical.Query{
		"expand": m.query.Expand, "expand_roles": m.query.ExpandRoles, "incident": m.query.Incident, "members": m.query.Members,
		"reachable": m.query.Reachable, "paths": m.query.Paths,
	}[n.Op](s))
}

func (m *planMaker) several(most int, one func() logical.Term) []logical.Term {
	return each(make([]any, 1+m.IntN(most)), func(any) logical.Term { return one() })
}

func (m *planMaker) filter() {
	m.try(m.query.Filter(m.several(2, func() logical.Term { return m.condition(1 + m.IntN(2)) })...))
}

// guardedUse excludes the rows on which an expression raises, and then uses it, perhaps after a step or a limit.
func (m *planMaker) guardedUse() {
	guard, risky := m.guarded()
	test := m.compared(risky, m.literal(Int))
	switch m.IntN(4) {
	case 0:
		m.try(m.query.Filter(guard, test))
		return
	case 1:
		m.top()
	case 2:
		m.step()
	default:
		m.try(m.query.Filter(guard))
	}
	m.try(pick(m.dice, m.query.Filter(test), m.query.WithColumns(risky.As(m.fresh("c")))))
}

func (m *planMaker) computed() logical.Term {
	return m.term(pick(m.dice, m.scalarType(), m.scalarType(), m.scalarType(), IntList), m.IntN(3)).As(m.fresh("c"))
}

// outputs picks entities, columns under their own names, and expressions.
func (m *planMaker) outputs(most int) (terms []logical.Term) {
	var taken []*column
	for range 1 + m.IntN(most) {
		c := m.column(pick(m.dice, Identity, m.scalarType()))
		clashes := func(other *column) bool {
			return other == c || other == c.owner || other.owner == c || other.name == c.step || other.step == c.name
		}
		if c == nil || m.oneIn(4) || slices.Contains(m.altered, c.name) || slices.ContainsFunc(taken, clashes) {
			terms = append(terms, m.computed())
			continue
		}
		taken = append(taken, c)
		term := logical.Col(c.name)
		if c.typ != Identity && c.name[0] == '_' { // its name could clash with a later step's default alias
			term = term.As(m.fresh("c"))
		}
		terms = append(terms, term)
	}
	return terms
}

func (m *planMaker) project() { m.try(m.query.Select(m.outputs(4)...)) }

func (m *planMaker) withColumns() {
	terms := m.several(2, m.computed)
	if c := m.column(m.scalarType()); c != nil && c.name[0] == 'c' && c.owner == nil {
		terms = append(terms, m.term(m.scalarType(), 1).As(c.name))
	}
	m.try(m.query.WithColumns(terms...))
}

// alter notes that a column will change or go, and says whether it may.
func (m *planMaker) alter(c *column) bool {
	if c == nil || c.hidden {
		return false
	}
	if c.owner != nil {
		isProperty := func(f field) bool { return qualify(c.owner.name, f.name) == c.name }
		if !slices.ContainsFunc(properties(c.owner.labels), isProperty) {
			return false
		}
		m.altered = append(m.altered, c.owner.name)
	}
	return true
}

func (m *planMaker) reshape() {
	c := m.column(pick(m.dice, Identity, m.scalarType(), m.scalarType()))
	switch {
	case !m.alter(c):
	case c.typ != Identity && m.oneIn(2):
		m.try(m.query.Rename(c.name, m.fresh("c")))
	case len(without(m.in.columns, c.name)) > 0 && c.name[0] != '_':
		m.try(m.query.Drop(c.name))
	}
}

func (m *planMaker) explode() {
	c := m.column(pick(m.dice, IntList, IntList, TextList))
	switch {
	case c == nil:
	case m.oneIn(2) && m.alter(c):
		m.try(m.query.Explode(c.name))
	default:
		name := m.fresh("c")
		m.try(m.query.WithColumns(logical.Col(c.name).As(name)).Explode(name))
	}
}

func (m *planMaker) group() {
	if m.oneIn(5) {
		m.sort()
	}
	var keys []logical.Term
	if !m.oneIn(4) {
		keys = m.outputs(3)
	}
	m.try(m.query.Aggregate(keys, m.several(3, func() logical.Term { return m.aggregate().As(m.fresh("c")) })...))
}

func (m *planMaker) distinct() {
	if !m.oneIn(3) {
		m.project()
	}
	m.try(m.query.Distinct())
}

// sort orders by random keys, and then by enough columns to break most ties.
func (m *planMaker) sort() {
	terms := m.several(2, func() logical.Term { return m.term(m.scalarType(), m.IntN(2)) })
	for _, c := range m.in.columns {
		if kinds[c.typ] != "" && !c.isOpen() && (c.owner == nil || c.name == qualify(c.owner.name, uniqueProperty)) {
			terms = append(terms, logical.Col(c.name))
		}
	}
	m.try(m.query.Sort(each(terms, func(t logical.Term) logical.Order {
		return logical.Order{By: t, Descending: m.oneIn(2), NullsFirst: m.oneIn(3)}
	})...))
}

func (m *planMaker) top() {
	if !m.in.ordered {
		m.sort()
	}
	m.try(m.query.Limit(pick[int64](m.dice, 0, 1, 2, 3, 5, 9, 1000), pick[int64](m.dice, 0, 0, 0, 1, 4)))
}

// union unites the query with itself or with another, whose columns come in another order.
func (m *planMaker) union() {
	other := new(*m)
	if m.oneIn(2) {
		other = newPlanMaker(m.graph, m.dice, m.names)
		other.step()
	}
	other.filter()
	var left, right []logical.Term
	for range 1 + m.IntN(3) {
		t, name := m.scalarType(), m.fresh("c")
		left, right = append(left, m.term(t, 1).As(name)), append(right, other.term(t, 1).As(name))
	}
	slices.Reverse(right)
	m.tryWhole(m.query.Select(left...).Union(m.oneIn(3), other.query.Select(right...)))
}

// tryWhole is try for a query with a second input, which may read any of the first's nodes.
func (m *planMaker) tryWhole(q logical.Query) {
	before := m.results
	if m.results = nil; !m.try(q) {
		m.results = before
	}
}
