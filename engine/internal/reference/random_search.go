package reference

import "grism/engine/logical"

// search adds a reachable or paths step whose first hop the schema allows.
func (g *planGenerator) search() {
	starts := g.starts()
	if len(starts) == 0 {
		return
	}
	start := pick(g.rng, starts...)
	n := logical.Node{Op: pick(g.rng, "reachable", "paths", "paths"), Start: start.name}
	first := logical.Node{Op: "expand_roles"}
	if g.oneIn(2) {
		n.Direction = pick(g.rng, "out", "in", "both")
		first = logical.Node{Op: "expand", Direction: n.Direction}
	}
	routes := g.graph.routes(first, start.labels)
	if len(routes) == 0 {
		return
	}
	routes = some(g.rng, 2, routes)
	if !g.oneIn(5) {
		n.Labels = include(nil, each(routes, func(r route) string { return r.edge.name })...)
	}
	if n.Direction == "" && g.oneIn(2) {
		n.FromRoles = include(nil, each(routes, func(r route) string { return r.near })...)
	}
	if n.Direction == "" && g.oneIn(2) {
		n.ToRoles = include(nil, each(routes, func(r route) string { return r.far })...)
	}
	if n.Op == "paths" {
		n.Mode = pick(g.rng, "", "walk", "trail", "acyclic", "shortest", "all_shortest")
		n.PathAlias = pick(g.rng, "", g.fresh("w"))
	}
	minHops := pick[int64](g.rng, 0, 1, 1, 1, 2, 3)
	if minHops != 1 || g.oneIn(2) {
		n.MinHops = &minHops
	}
	if n.Mode == "walk" || !g.oneIn(3) {
		n.MaxHops = new(minHops + g.Int64N(3))
	}
	if routes = g.graph.routes(n, start.labels); len(routes) > 0 {
		g.finishStep(n, some(g.rng, 2, each(routes, func(r route) string { return r.end.name })), start)
	}
}

// edgeCondition generates a search's edge filter.
func (g *planGenerator) edgeCondition(n logical.Node) logical.Term {
	if len(n.Labels) != 1 {
		return g.entityCondition("_edge")
	}
	return termGenerator{g.rng, &Relation{columns: newView("_edge", g.graph.traversableLabels(n), true).columns}}.condition(g.IntN(2))
}
