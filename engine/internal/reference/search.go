package reference

import (
	"cmp"
	"slices"

	"grism/engine/logical"
)

func isSearch(n logical.Node) bool { return n.Op == "reachable" || n.Op == "paths" }

// singleHops returns the steps that one hop of a search may take, one for each label.
func (g *Graph) singleHops(n logical.Node) (hops []logical.Node) {
	byRole := len(n.FromRoles)+len(n.ToRoles) > 0
	for _, l := range g.traversableLabels(n) {
		switch labels := []string{l.name}; {
		case l.kind == "edges" && !byRole:
			hops = append(hops, logical.Node{Op: "expand", Labels: labels, Direction: n.Direction})
		case n.Direction == "":
			hops = append(hops, logical.Node{Op: "expand_roles", Labels: labels, FromRoles: n.FromRoles, ToRoles: n.ToRoles})
		}
	}
	return hops
}

func tooShort(n logical.Node, length int) bool {
	return int64(length) < *cmp.Or(n.MinHops, new(int64(1)))
}

func tooLong(n logical.Node, length int) bool { return n.MaxHops != nil && int64(length) > *n.MaxHops }

// searchRoutes returns a route for each label at which a search from the labels in level could end.
func (g *Graph) searchRoutes(n logical.Node, level []*label) (found []route) {
	for length := 0; !tooLong(n, length) && length <= len(g.labels); length++ {
		if !tooShort(n, length) {
			found = include(found, each(level, func(l *label) route { return route{end: l} })...)
		}
		var next []*label
		for _, hop := range g.singleHops(n) {
			next = include(next, each(g.routes(hop, level), func(r route) *label { return r.end })...)
		}
		level = next
	}
	return keep(found, func(r route) bool { return allows(n.To, r.end.name) })
}

func (s *stepScope) addSearch(n logical.Node, alias string) {
	if n.Op == "reachable" {
		s.length = &column{name: alias + "._distance", typ: Int, step: alias}
		s.columns = append(s.columns, s.length)
		return
	}
	alias = cmp.Or(n.PathAlias, "_path")
	ids := func(name string) *column {
		// It is unspecified which shortest path is returned. Setting bag makes distinct refuse to compare such rows.
		return &column{name: alias + name, typ: IntList, step: alias, id: true, bag: n.Mode == "shortest"}
	}
	s.length, s.nodes, s.edges = &column{name: alias + ".length", typ: Int, step: alias}, ids(".nodes"), ids(".edges")
	s.columns = append(without(s.columns, alias), s.length, s.nodes, s.edges)
}

func (s stepScope) fillSearch(r row, m match) {
	if s.length != nil {
		r[s.length] = int64(len(m.path))
	}
	if s.nodes != nil {
		r[s.nodes] = append([]any{r[s.start].(*entity).id}, each(m.path, func(hop match) any { return hop.end.id })...)
		r[s.edges] = each(m.path, func(hop match) any { return hop.edge.id })
	}
}

// neighbours returns a function that lists the hops from an entity, over the hyperedges that pass the search's edge
// filter.
func (e evaluator) neighbours(n logical.Node) func(*entity) []match {
	hops, excluded := e.graph.singleHops(n), map[*entity]bool{}
	if n.EdgeWhere != nil {
		v := newView("_edge", e.graph.traversableLabels(n), true)
		condition := e.compile(*n.EdgeWhere, &Relation{columns: v.columns})
		for _, l := range v.self.labels {
			for _, edge := range e.graph.visible(l) {
				r := row{}
				v.fill(r, edge)
				excluded[edge] = condition.on(r) != true
			}
		}
	}
	return func(from *entity) (found []match) {
		for _, hop := range hops {
			found = append(found, e.graph.matches(hop, from)...)
		}
		return keep(found, func(m match) bool { return !excluded[m.edge] })
	}
}

// search returns a function that lists the paths from an entity, breadth first.
func (e evaluator) search(n logical.Node) func(*entity) []match {
	neighbours, mode := e.neighbours(n), cmp.Or(n.Mode, "trail")
	if n.Op == "reachable" {
		mode = "shortest"
	}
	return func(start *entity) (found []match) {
		if start == nil {
			return nil
		}
		distance, level := map[*entity]int{start: 0}, []match{{end: start}}
		for length := 0; len(level) > 0; length++ {
			if !tooShort(n, length) {
				found = append(found, level...)
			}
			if tooLong(n, length+1) {
				break
			}
			var next []match
			for _, m := range level {
				for _, hop := range neighbours(m.end) {
					known, seen := distance[hop.end]
					if !seen {
						distance[hop.end] = length + 1
					}
					switch {
					case mode == "shortest" && seen, mode == "all_shortest" && seen && known <= length:
					case mode == "trail" && slices.ContainsFunc(m.path, func(h match) bool { return h.edge == hop.edge }):
					case mode == "acyclic" && (hop.end == start || slices.ContainsFunc(m.path, func(h match) bool { return h.end == hop.end })):
					default:
						next = append(next, match{end: hop.end, path: append(slices.Clip(m.path), hop)})
					}
				}
				e.graph.checkSize(len(found) + len(next))
			}
			level = next
		}
		return keep(found, func(m match) bool { return allows(n.To, m.end.label.name) })
	}
}
