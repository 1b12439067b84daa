package reference

import "grism/engine/logical"

// search adds a reachable or paths step whose first hop the schema allows.
func (m *planMaker) search() {
	starts := m.starts()
	if len(starts) == 0 {
		return
	}
	start := pick(m.dice, starts...)
	n := logical.Node{Op: pick(m.dice, "reachable", "paths", "paths"), Start: start.name}
	first := logical.Node{Op: "expand_roles"}
	if m.oneIn(2) {
		n.Direction = pick(m.dice, "out", "in", "both")
		first = logical.Node{Op: "expand", Direction: n.Direction}
	}
	routes := m.graph.routes(first, start.labels)
	if len(routes) == 0 {
		return
	}
	routes = some(m.dice, 2, routes)
	if !m.oneIn(5) {
		n.Labels = include(nil, each(routes, func(r route) string { return r.edge.name })...)
	}
	if n.Direction == "" && m.oneIn(2) {
		n.FromRoles = include(nil, each(routes, func(r route) string { return r.near })...)
	}
	if n.Direction == "" && m.oneIn(2) {
		n.ToRoles = include(nil, each(routes, func(r route) string { return r.far })...)
	}
	if n.Op == "paths" {
		n.Mode = pick(m.dice, "", "walk", "trail", "acyclic", "shortest", "all_shortest")
		n.PathAlias = pick(m.dice, "", m.fresh("w"))
	}
	least := pick[int64](m.dice, 0, 1, 1, 1, 2, 3)
	if least != 1 || m.oneIn(2) {
		n.MinHops = &least
	}
	if n.Mode == "walk" || !m.oneIn(3) {
		n.MaxHops = new(least + m.Int64N(3))
	}
	if routes = m.graph.routes(n, start.labels); len(routes) > 0 {
		m.finishStep(n, some(m.dice, 2, each(routes, func(r route) string { return r.end.name })), start)
	}
}

// edgeCondition tests the hyperedges that a search crosses.
func (m *planMaker) edgeCondition(n logical.Node) logical.Term {
	if len(n.Labels) != 1 {
		return m.own("_edge")
	}
	return termMaker{m.dice, &Relation{columns: newView("_edge", m.graph.crossable(n), true).columns}}.condition(m.IntN(2))
}
