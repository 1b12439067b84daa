package binder

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// search binds reachable and paths.
func (b *binder) search(node *logical.Node, s *scope) error {
	if err := refuse(node, "role", "edge_alias"); err != nil {
		return err
	}
	st, err := b.newStepper(node, s, "_target")
	if err != nil {
		return err
	}
	search := &bound.Search{From: st.start, Into: st.into != nil}
	if err := boundSearch(search, node); err != nil {
		return err
	}
	ways, err := st.ways()
	if err != nil {
		return err
	}
	if search.End, err = st.end(ways.ends(st.start.Domain.Labels, search.MinHops, search.MaxHops)); err != nil {
		return err
	}
	ways.link(search)
	if node.EdgeWhere != nil {
		crossed := &scope{}
		if err := crossed.introduce("_edge", search.Via); err != nil {
			return err
		}
		if search.EdgeFilter, err = b.conditions([]int{*node.EdgeWhere}, crossed); err != nil {
			return err
		}
	}
	if err := st.showPath(search); err != nil {
		return err
	}
	if err := st.bindWhere(); err != nil {
		return err
	}
	st.finish(bound.Matched(s.plan, st.how, func(input bound.Plan) bound.Plan {
		search.Input = input
		return bound.Filtered(search, st.where)
	}))
	return nil
}

// boundSearch sets which paths a search gives.
func boundSearch(search *bound.Search, node *logical.Node) error {
	search.MinHops, search.MaxHops = *cmp.Or(node.MinHops, new(int64(1))), *cmp.Or(node.MaxHops, new(int64(bound.Unbounded)))
	if search.MinHops < 0 || search.MaxHops < search.MinHops {
		return planError("hops cannot run from %d to %d; give the least, zero or more, and then the most", search.MinHops, search.MaxHops)
	}
	if node.Op == "reachable" {
		search.Mode = bound.Shortest
		return refuse(node, "mode", "path_alias")
	}
	mode := slices.Index(bound.PathModeNames, cmp.Or(node.Mode, "trail"))
	if mode < 0 {
		return planError("no path mode %q%s", node.Mode, fault.Suggest(node.Mode, bound.PathModeNames))
	}
	if search.Mode = bound.PathMode(mode); search.Mode == bound.Walk && search.MaxHops == bound.Unbounded {
		return planError(`a walk with no most hops never ends on a cycle; give hops=(least, most), use mode="trail", ` +
			"or use reachable() to get each entity once")
	}
	return nil
}

// showPath adds a search's own fields.
func (st *stepper) showPath(search *bound.Search) error {
	number := column.Of(column.Int64)
	if st.node.Op == "reachable" {
		search.Length = st.newColumn(qualify(st.owner, "_distance"), number)
		return st.own(field{name: "_distance", value: search.Length.Ref()})
	}
	owner := cmp.Or(st.node.PathAlias, "_path")
	if owner == "_path" {
		st.inner.forget(owner)
	} else if st.inner.entity(owner) != nil || st.inner.field(owner) != nil ||
		slices.ContainsFunc(st.inner.fields, func(f field) bool { return f.owner == owner }) {
		return planError("the alias %q is in use; choose another path_alias", owner)
	}
	search.Length = st.newColumn(owner+".length", number)
	search.Nodes, search.Edges = st.newColumn(owner+".nodes", column.ListOf(number)), st.newColumn(owner+".edges", column.ListOf(number))
	var fields []field
	for _, c := range []*bound.Column{search.Length, search.Nodes, search.Edges} {
		fields = append(fields, field{name: c.Name, value: c.Ref(), owner: owner})
	}
	return st.inner.add(fields...)
}

// ways holds what one hop of a search may cross: edges in a direction, and hyperedges from some roles to others.
type ways struct {
	*binder
	edges, hyperedges []*store.Label
	direction         string
	from, to          []string
}

func (st *stepper) ways() (w *ways, err error) {
	node := st.node
	w = &ways{binder: st.binder, from: node.FromRoles, to: node.ToRoles}
	byRole, class := w.from != nil || w.to != nil, "hyperedges"
	if node.Direction != "" {
		if class = "edges"; byRole {
			return nil, planError("%s takes direction= or roles, not both", node.Op)
		}
	}
	if w.direction, err = checkDirection(node.Direction); err != nil {
		return nil, err
	}
	labels, err := st.labels(node.Labels, class)
	if err != nil {
		return nil, err
	}
	for _, label := range labels {
		if label.Kind == store.Edges && !byRole {
			w.edges = append(w.edges, label)
		} else {
			w.hyperedges = append(w.hyperedges, label)
		}
	}
	return w, cmp.Or(checkRoles(labels, w.from), checkRoles(labels, w.to))
}

// next gives the labels that one hop leads to from a domain, or from anywhere if it is nil.
func (w *ways) next(from *bound.Domain) *bound.Domain {
	_, reached := w.edgeEnds(w.edges, w.direction, from)
	for i := range w.hyperedges {
		label := w.hyperedges[i : i+1]
		if slices.ContainsFunc(w.memberLabels(label, w.from), func(m *store.Label) bool { return holds(from, m.Name) }) {
			reached = append(reached, w.memberLabels(label, w.to)...)
		}
	}
	return bound.NewDomain(w.Snapshot, reached...)
}

// ends gives the labels at which a path of least to most hops can end.
func (w *ways) ends(starts []*store.Label, least, most int64) []*store.Label {
	const farthest = 64 // hops; beyond it, every label further on is taken to be possible
	level, first := bound.NewDomain(w.Snapshot, starts...), min(least, farthest)
	for range first {
		level = w.next(level)
	}
	ends := level
	for hops := first; hops < most; hops++ {
		wider := bound.NewDomain(w.Snapshot, slices.Concat(ends.Labels, w.next(ends).Labels)...)
		if wider.Equal(ends) {
			break
		}
		ends = wider
	}
	if len(ends.Labels) == 0 {
		// Nothing can match, but the step still has the columns that the user expects of it.
		return w.next(nil).Labels
	}
	return ends.Labels
}

// link gives a search the links of one hop.
func (w *ways) link(search *bound.Search) {
	visited := w.ends(search.From.Domain.Labels, 0, search.MaxHops)
	space := bound.NewDomain(w.Snapshot, visited...)
	search.At, search.Next = space.Column("_at"), space.Column("_next")
	search.Via = bound.NewDomain(w.Snapshot, slices.Concat(w.edges, w.hyperedges)...).Column("_edge")
	if w.edges != nil {
		link := &bound.Link{Labels: w.edges, Edges: true, Both: w.direction == "both", A: search.At, B: search.Next, Edge: search.Via}
		if search.Direct = link; w.direction == "in" {
			link.A, link.B = link.B, link.A
		}
	}
	if w.hyperedges != nil {
		search.Enter = &bound.Link{Labels: w.hyperedges, A: search.Via, B: search.At, Roles: w.from}
		search.Leave = &bound.Link{Labels: w.hyperedges, A: search.Via, B: search.Next, Roles: w.to}
	}
}
