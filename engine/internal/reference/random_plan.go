package reference

import (
	"math/rand/v2"
	"slices"
	"strconv"

	"grism/engine/logical"
)

// planGenerator builds a query one operation at a time. It evaluates each candidate operation, and keeps it only if
// exactly one result is correct.
type planGenerator struct {
	termGenerator
	graph   *Graph
	query   logical.Query
	results []*Relation // one per node of the query; nil if it will not be read again
	names   *int
	// altered holds the aliases of entities that have lost a column. What select returns for such an entity is
	// unspecified.
	altered []string
	// enclosing holds a row of each subquery whose body the query is a part of, the outermost first.
	enclosing []sampleRow
}

// moreOperations holds the generators of operations that other files add.
var moreOperations []func(*planGenerator)

// RandomQueries generates a valid query on the graph, and returns its prefixes, shortest first and ending with the
// whole query. Evaluate accepts every one.
func (g *Graph) RandomQueries(seed uint64) []logical.Query {
	gen := newPlanGenerator(g, rng{rand.New(rand.NewPCG(seed, 1))}, new(int))
	queries := []logical.Query{gen.query}
	operations := gen.operations()
	for length, tries := 2+gen.IntN(7), 0; len(queries) < length && tries < 40; tries++ {
		if len(queries) < 3 && gen.oneIn(2) {
			gen.step()
		} else {
			pick(gen.rng, operations...)()
		}
		queries = include(queries, gen.query)
	}
	if gen.oneIn(2) { // few columns in the result leave the optimizer more to remove
		pick(gen.rng, gen.project, gen.group)()
	}
	return include(queries, gen.query)
}

// operations lists the ways to extend the query, the likelier ones several times.
func (g *planGenerator) operations() []func() {
	operations := []func(){
		g.step, g.step, g.step, g.step, g.step, g.step, g.filter, g.filter, g.guardedUse, g.project, g.withColumns,
		g.renameOrDrop, g.explode, g.group, g.group, g.distinct, g.sort, g.limit, g.topK, g.topK, g.union,
		g.join, g.join, g.joins, g.search, g.search, g.search,
	}
	for _, operation := range moreOperations {
		operations = append(operations, func() { operation(g) })
	}
	return operations
}

func newPlanGenerator(g *Graph, d rng, names *int) *planGenerator {
	gen := &planGenerator{termGenerator: termGenerator{rng: d}, graph: g, names: names}
	alias := gen.fresh("v")
	if gen.oneIn(8) {
		alias = ""
	}
	labels := func(kind string) []string {
		if gen.oneIn(6) {
			return nil
		}
		return some(d, 2, each(g.scannable(kind), func(l *label) string { return l.name }))
	}
	if heads := keep(g.labels, func(l *label) bool { return l.isHead }); len(heads) > 0 && gen.oneIn(2) {
		gen.try(scanOf(alias, pick(d, heads...)))
		return gen
	}
	gen.try(pick(d, logical.Nodes(alias, "Person"), logical.Nodes(alias, "Person"), logical.Nodes(alias, labels("nodes")...),
		logical.Nodes(alias, labels("nodes")...), logical.Edges(alias, labels("edges")...),
		logical.Hyperedges(alias, labels("hyperedges")...), logical.Hyperedges(alias, labels("hyperedges")...),
		logical.Table(alias, "Log")))
	return gen
}

// fresh returns a name that the query has not used.
func (g *planGenerator) fresh(prefix string) string {
	*g.names++
	return prefix + strconv.Itoa(*g.names)
}

// try evaluates q, which extends the current query, and makes it current unless the evaluator refuses it. It usually
// also rejects a query that leaves no rows. It reports whether q was kept.
func (g *planGenerator) try(q logical.Query) bool {
	plan := q.Build()
	var result *Relation
	var err error
	if len(g.enclosing) > 0 {
		result, err = g.evaluateBody(q)
	} else {
		result, err = g.graph.resume(plan, g.results)
	}
	if err != nil || g.in != nil && result.Len() == 0 && g.in.Len() > 0 && !g.oneIn(8) {
		return false
	}
	g.query, g.in = q, result
	g.results = append(make([]*Relation, len(plan.Nodes)-1), result)
	return true
}

func (g *planGenerator) starts() []*column {
	return keep(g.in.columns, func(c *column) bool { return c.typ == Identity && (c.name != "" || c == g.in.latest) })
}

func (g *planGenerator) step() {
	starts := g.starts()
	if len(starts) == 0 {
		return
	}
	start := pick(g.rng, starts...)
	n := logical.Node{Op: pick(g.rng, "expand", "expand_roles", "incident", "members")}
	if start != g.in.latest || g.oneIn(2) {
		n.Start = start.name
	}
	if n.Op == "expand" {
		n.Direction = pick(g.rng, "", "out", "in", "both")
	}
	if len(g.graph.routes(n, start.labels)) == 0 {
		return
	}
	// Each list of labels or roles is drawn from the routes that the lists chosen before it still allow.
	narrowed := func(name func(route) string) []string {
		if g.oneIn(3) {
			return nil
		}
		return some(g.rng, 2, each(g.graph.routes(n, start.labels), name))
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
	g.finishStep(n, narrowed(func(r route) string { return r.end.name }), start)
}

// finishStep chooses a step's target, aliases, conditions and How, and tries the step.
func (g *planGenerator) finishStep(n logical.Node, ends []string, start *column) {
	routes := g.graph.routes(n, start.labels)
	closing := keep(g.readable(Identity), func(c *column) bool {
		return slices.ContainsFunc(routes, func(r route) bool { return slices.Contains(c.labels, r.end) })
	})
	switch {
	case len(closing) > 0 && g.oneIn(4):
		n.Into = pick(g.rng, closing...).name
	case g.oneIn(2):
		n.To = ends
	}
	if n.Into == "" && !g.oneIn(6) {
		n.Alias = g.fresh("v")
	}
	if (n.Op == "expand" || n.Op == "expand_roles") && g.oneIn(2) {
		n.EdgeAlias = g.fresh("e")
	}
	if (n.Op == "expand" || n.Op == "paths") && n.Into != "" && slices.ContainsFunc(g.in.columns, func(c *column) bool { return c.step == "_step" }) {
		return // whether a step with no columns of its own replaces _step is unspecified
	}
	s := logical.Step{
		Labels: n.Labels, Start: n.Start, To: n.To, Alias: n.Alias, Into: n.Into, Direction: n.Direction,
		EdgeAlias: n.EdgeAlias, FromRoles: n.FromRoles, ToRoles: n.ToRoles, Roles: n.Roles,
		MinHops: n.MinHops, MaxHops: n.MaxHops, Mode: n.Mode, PathAlias: n.PathAlias,
		How: pick(g.rng, "", "", "inner", "inner", "optional", "optional", "semi", "anti"),
	}
	if g.oneIn(3) {
		s.Where = termGenerator{g.rng, g.graph.stepScope(n, g.in).Relation}.condition(g.IntN(3))
	}
	if isSearch(n) && g.oneIn(3) {
		s.EdgeWhere = g.edgeCondition(n)
	}
	g.try(map[string]func(logical.Step) logical.Query{
		"expand": g.query.Expand, "expand_roles": g.query.ExpandRoles, "incident": g.query.Incident, "members": g.query.Members,
		"reachable": g.query.Reachable, "paths": g.query.Paths,
	}[n.Op](s))
}

func (g *planGenerator) several(limit int, one func() logical.Term) []logical.Term {
	return each(make([]any, 1+g.IntN(limit)), func(any) logical.Term { return one() })
}

func (g *planGenerator) filter() {
	g.try(g.query.Filter(g.several(2, func() logical.Term { return g.condition(1 + g.IntN(2)) })...))
}

// guardedUse tries to exclude the rows on which an expression raises an error, by a filter, a step or a limit, and then
// uses the expression. This catches an optimizer that evaluates it too early.
func (g *planGenerator) guardedUse() {
	guard, fallible := g.guarded()
	test := g.compared(fallible, g.literal(Int))
	switch g.IntN(4) {
	case 0:
		g.try(g.query.Filter(guard, test))
		return
	case 1:
		g.limit()
	case 2:
		g.step()
	default:
		g.try(g.query.Filter(guard))
	}
	g.try(pick(g.rng, g.query.Filter(test), g.query.WithColumns(fallible.As(g.fresh("c")))))
}

func (g *planGenerator) computed() logical.Term {
	return g.term(pick(g.rng, g.scalarType(), g.scalarType(), g.scalarType(), IntList), g.IntN(3)).As(g.fresh("c"))
}

// outputs picks entities, columns under their own names, and expressions.
func (g *planGenerator) outputs(limit int) (terms []logical.Term) {
	var taken []*column
	for range 1 + g.IntN(limit) {
		c := g.column(pick(g.rng, Identity, g.scalarType()))
		clashes := func(other *column) bool {
			return other == c || other == c.owner || other.owner == c || other.name == c.step || other.step == c.name
		}
		if c == nil || g.oneIn(4) || slices.Contains(g.altered, c.name) || slices.ContainsFunc(taken, clashes) {
			terms = append(terms, g.computed())
			continue
		}
		taken = append(taken, c)
		term := logical.Col(c.name)
		if c.typ != Identity && c.name[0] == '_' { // its name could clash with a later step's default alias
			term = term.As(g.fresh("c"))
		}
		terms = append(terms, term)
	}
	return terms
}

func (g *planGenerator) project() { g.try(g.query.Select(g.outputs(4)...)) }

func (g *planGenerator) withColumns() {
	terms := g.several(2, g.computed)
	if c := g.column(g.scalarType()); c != nil && c.name[0] == 'c' && c.owner == nil {
		terms = append(terms, g.term(g.scalarType(), 1).As(c.name))
	}
	g.try(g.query.WithColumns(terms...))
}

// alter reports whether a column may be renamed, dropped or exploded. If so, it records the column's entity in altered.
func (g *planGenerator) alter(c *column) bool {
	if c == nil || c.hidden {
		return false
	}
	if c.owner != nil {
		isProperty := func(f field) bool { return qualify(c.owner.name, f.name) == c.name }
		if !slices.ContainsFunc(properties(c.owner.labels), isProperty) {
			return false
		}
		g.altered = append(g.altered, c.owner.name)
	}
	return true
}

func (g *planGenerator) renameOrDrop() {
	c := g.column(pick(g.rng, Identity, g.scalarType(), g.scalarType()))
	switch {
	case !g.alter(c):
	case c.typ != Identity && g.oneIn(2):
		g.try(g.query.Rename(c.name, g.fresh("c")))
	case len(without(g.in.columns, c.name)) > 0 && c.name[0] != '_':
		g.try(g.query.Drop(c.name))
	}
}

func (g *planGenerator) explode() {
	c := g.column(pick(g.rng, IntList, IntList, TextList))
	switch {
	case c == nil:
	case g.oneIn(2) && g.alter(c):
		g.try(g.query.Explode(c.name))
	default:
		name := g.fresh("c")
		g.try(g.query.WithColumns(logical.Col(c.name).As(name)).Explode(name))
	}
}

func (g *planGenerator) group() {
	if g.oneIn(5) {
		g.sort()
	}
	var keys []logical.Term
	if !g.oneIn(4) {
		keys = g.outputs(3)
	}
	g.try(g.query.Aggregate(keys, g.several(3, func() logical.Term { return g.aggregate().As(g.fresh("c")) })...))
}

func (g *planGenerator) distinct() {
	if !g.oneIn(3) {
		g.project()
	}
	g.try(g.query.Distinct())
}

// sort orders by random keys, and then by enough columns to break most ties.
func (g *planGenerator) sort() {
	terms := g.several(2, func() logical.Term { return g.term(g.scalarType(), g.IntN(2)) })
	for _, c := range g.in.columns {
		if kinds[c.typ] != "" && !c.isUnspecified() && (c.owner == nil || c.name == qualify(c.owner.name, uniqueProperty)) {
			terms = append(terms, logical.Col(c.name))
		}
	}
	g.try(g.query.Sort(each(terms, func(t logical.Term) logical.Order {
		return logical.Order{By: t, Descending: g.oneIn(2), NullsFirst: g.oneIn(3)}
	})...))
}

func (g *planGenerator) limit() {
	if !g.in.ordered {
		g.sort()
	}
	g.try(g.query.Limit(pick[int64](g.rng, 0, 1, 2, 3, 5, 9, 1000), pick[int64](g.rng, 0, 0, 0, 1, 4)))
}

// union adds a union with the query itself or a new one, whose columns are in reverse order.
func (g *planGenerator) union() {
	other := new(*g)
	if g.oneIn(2) {
		other = newPlanGenerator(g.graph, g.rng, g.names)
		other.step()
	}
	other.filter()
	var left, right []logical.Term
	for range 1 + g.IntN(3) {
		t, name := g.scalarType(), g.fresh("c")
		left, right = append(left, g.term(t, 1).As(name)), append(right, other.term(t, 1).As(name))
	}
	slices.Reverse(right)
	g.tryFromScratch(g.query.Select(left...).Union(g.oneIn(3), other.query.Select(right...)))
}

// tryFromScratch is like try, but evaluates every node again. A query with a second input needs this, since that input
// may share any node of the first.
func (g *planGenerator) tryFromScratch(q logical.Query) {
	before := g.results
	g.results = nil
	if !g.try(q) {
		g.results = before
	}
}
