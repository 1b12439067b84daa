package reference

import (
	"cmp"
	"maps"
	"slices"

	"grism/engine/logical"
)

// match is one way to take a step: the hyperedge crossed, the binding that _role describes, and the entity reached.
type match struct {
	edge    *entity
	binding *binding
	end     *entity
	path    []match // for a search: the hops taken
}

// canTraverse reports whether step n may enter a hyperedge by the role from and leave it by the role to.
func canTraverse(n logical.Node, from, to string) bool {
	if n.Op == "expand_roles" {
		return allows(n.FromRoles, from) && allows(n.ToRoles, to)
	}
	return from != to && (n.Direction == "both" || (n.Direction == "in") == (from == "target"))
}

func (g *Graph) traversableLabels(n logical.Node) []*label {
	return keep(g.labels, func(l *label) bool {
		return l.isHyperedge() && allows(n.Labels, l.name) && (n.Op != "expand" || l.kind == "edges")
	})
}

// matches returns every way to take step n from start, by trying every binding of every hyperedge.
func (g *Graph) matches(n logical.Node, start *entity) (found []match) {
	for _, l := range g.traversableLabels(n) {
		for _, edge := range g.visible(l) {
			for _, near := range edge.bindings {
				switch {
				case n.Op == "members":
					if edge == start && allows(n.Roles, near.role) {
						found = append(found, match{edge: edge, binding: near, end: near.member})
					}
				case near.member != start:
				case n.Op == "incident":
					if allows(n.Roles, near.role) {
						found = append(found, match{edge: edge, binding: near, end: edge})
					}
				default:
					for _, far := range edge.bindings {
						loopAgain := n.Op == "expand" && n.Direction == "both" && far.member == start && near.role == "target"
						if far != near && canTraverse(n, near.role, far.role) && !loopAgain {
							found = append(found, match{edge: edge, binding: far, end: far.member})
						}
					}
				}
			}
		}
	}
	return keep(found, func(m match) bool { return allows(n.To, m.end.label.name) })
}

// route is a match at the level of the schema: the hyperedge label that a step could traverse, the roles by which it
// enters (near) and leaves (far), and the label that it reaches.
type route struct {
	edge, end *label
	near, far string
}

// edgeEnds holds the labels of an edge's ends.
type edgeEnds struct{ source, target *label }

func (e edgeEnds) of(r *role) *label {
	if r.name == "source" {
		return e.source
	}
	return e.target
}

// endLabels lists the labels that each stated edge of a label connects, and those that its rules may connect.
func (g *Graph) endLabels(l *label) []edgeEnds {
	out := each(l.derivedEnds, func(names [2]string) edgeEnds { return edgeEnds{g.label(names[0]), g.label(names[1])} })
	for _, edge := range l.entities {
		if edge.rule == nil {
			out = append(out, edgeEnds{edge.members("source")[0].label, edge.members("target")[0].label})
		}
	}
	return out
}

func (g *Graph) routes(n logical.Node, starts []*label) (found []route) {
	if isSearch(n) {
		return g.searchRoutes(n, starts)
	}
	for _, l := range g.traversableLabels(n) {
		for _, near := range l.roles {
			add := func(far *role, ends ...*label) {
				for _, end := range ends {
					found = append(found, route{l, end, near.name, far.name})
				}
			}
			switch {
			case n.Op == "members":
				if slices.Contains(starts, l) && allows(n.Roles, near.name) {
					add(near, near.members...)
				}
			case !slices.ContainsFunc(near.members, func(m *label) bool { return slices.Contains(starts, m) }):
			case n.Op == "incident":
				if allows(n.Roles, near.name) {
					add(near, l)
				}
			case n.Op == "expand": // an edge label connects only the label pairs that occur among its edges
				for _, ends := range g.endLabels(l) {
					for _, far := range l.roles {
						if slices.Contains(starts, ends.of(near)) && canTraverse(n, near.name, far.name) {
							add(far, ends.of(far))
						}
					}
				}
			default:
				for _, far := range l.roles {
					if (far != near || far.many) && canTraverse(n, near.name, far.name) {
						add(far, far.members...)
					}
				}
			}
		}
	}
	return keep(found, func(r route) bool { return allows(n.To, r.end.name) })
}

// stepScope holds the columns in scope after a step, which its condition may use, and identifies those that each match
// fills.
type stepScope struct {
	*Relation
	start, into          *column
	end, edge            *view
	role                 *column
	bindingColumns       map[string]*column // the binding's properties
	length, nodes, edges *column            // of a search
}

func (g *Graph) stepScope(n logical.Node, in *Relation) stepScope {
	s := stepScope{Relation: &Relation{latest: in.latest}, start: in.latest, bindingColumns: map[string]*column{}}
	if n.Start != "" {
		s.start = in.lookup(n.Start)
	}
	routes := g.routes(n, s.start.labels)
	alias := cmp.Or(n.Alias, map[string]string{"incident": "_edge"}[n.Op], "_target")
	if n.Into != "" {
		s.into, alias = in.lookup(n.Into), "_step"
		routes = keep(routes, func(r route) bool { return slices.Contains(s.into.labels, r.end) })
	}
	if len(routes) == 0 {
		refuse("the schema allows no match")
	}
	edges := include(nil, each(routes, func(r route) *label { return r.edge })...)
	s.columns = without(in.columns, alias)
	if n.EdgeAlias != "" {
		s.edge = newView(n.EdgeAlias, edges, len(n.Labels) == 1)
		s.columns = append(s.columns, s.edge.columns...)
	}
	if s.into == nil {
		ends := include(nil, each(routes, func(r route) *label { return r.end })...)
		s.end = newView(alias, ends, len(n.To) == 1 || n.Op == "incident" && len(n.Labels) == 1)
		s.columns, s.latest = append(s.columns, s.end.columns...), s.end.self
	}
	if isSearch(n) {
		s.addSearch(n, alias)
	} else if n.Op != "expand" {
		s.role = &column{name: alias + "._role", typ: Text, step: alias}
		s.columns = append(s.columns, s.role)
		for _, l := range edges {
			for _, f := range keep(l.bindingProps, func(f field) bool { return s.bindingColumns[f.name] == nil }) {
				s.bindingColumns[f.name] = &column{name: alias + "._binding." + f.name, typ: f.typ, step: alias}
				s.columns = append(s.columns, s.bindingColumns[f.name])
			}
		}
	}
	return s
}

func (s stepScope) extend(from row, m match) row {
	r := make(row, len(s.columns))
	maps.Copy(r, from)
	if s.edge != nil {
		s.edge.fill(r, m.edge)
	}
	if s.end != nil {
		s.end.fill(r, m.end)
	}
	if s.role != nil {
		r[s.role] = m.binding.role
	}
	s.fillSearch(r, m)
	for name, c := range s.bindingColumns {
		r[c] = m.binding.props[name]
	}
	return r
}

func (e evaluator) step(n logical.Node, in []*Relation) *Relation {
	if n.How == "anti" {
		e.graph = e.graph.negated()
	}
	s := e.graph.stepScope(n, in[0])
	where := func(row) any { return true }
	if n.Where != nil {
		where = e.compile(*n.Where, s.Relation).on
	}
	matches := func(start *entity) []match { return e.graph.matches(n, start) }
	if isSearch(n) {
		matches = e.search(n)
	}
	out := s.Relation
	if n.How == "semi" || n.How == "anti" {
		out = &Relation{columns: in[0].columns, latest: in[0].latest}
	}
	for _, from := range in[0].rows {
		var matched []row
		start, _ := from[s.start].(*entity)
		for _, m := range matches(start) {
			if s.into != nil && from[s.into] != m.end {
				continue
			}
			if r := s.extend(from, m); where(r) == true {
				matched = append(matched, r)
			}
		}
		switch {
		case len(matched) == 0 && (n.How == "optional" || n.How == "anti"), len(matched) > 0 && n.How == "semi":
			out.rows = append(out.rows, from)
		case n.How != "anti":
			out.rows = append(out.rows, matched...)
		}
		e.graph.checkSize(len(out.rows))
	}
	return out
}
