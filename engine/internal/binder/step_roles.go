package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// expandRoles binds two links that share a hyperedge: one from the start into it, and one out to another member. If
// both could match the same binding, a condition requires their slots to differ. So from "buyer" to any role, the step
// never returns along the binding that it came by.
func (b *binder) expandRoles(node *logical.Node, s *scope) error {
	if err := rejectOptions(node, "direction", "role"); err != nil {
		return err
	}
	st, err := b.newStepBinder(node, s, "_target")
	if err != nil {
		return err
	}
	labels, err := st.incidentLabels(node.FromRoles, node.ToRoles)
	if err != nil {
		return err
	}
	hyperedge, err := st.newEdge(labels)
	if err != nil {
		return err
	}
	in := &bound.Link{Labels: labels, A: hyperedge, B: st.start, Roles: node.FromRoles}
	out := &bound.Link{Labels: labels, A: hyperedge, Roles: node.ToRoles}
	if out.B, err = st.end(b.memberLabels(labels, node.ToRoles)); err != nil {
		return err
	}
	if rolesOverlap(node.FromRoles, node.ToRoles) {
		slot := column.Of(column.Uint32)
		in.Slot, out.Slot = st.newColumn(in.B.Name+"._slot", slot), st.newColumn(out.B.Name+"._slot", slot)
		st.where = append(st.where, function.Ne.Call(column.Of(column.Bool), in.Slot.Ref(), out.Slot.Ref()))
	}
	if err := st.addBindingFields(out); err != nil {
		return err
	}
	return st.finishLinks(in, out)
}

func rolesOverlap(a, b []string) bool {
	return a == nil || b == nil || slices.ContainsFunc(a, func(role string) bool { return slices.Contains(b, role) })
}

func (b *binder) incident(node *logical.Node, s *scope) error {
	if err := rejectOptions(node, "direction", "edge_alias", "from_role", "to_role"); err != nil {
		return err
	}
	st, err := b.newStepBinder(node, s, "_edge")
	if err != nil {
		return err
	}
	labels, err := st.incidentLabels(node.Roles, nil)
	if err != nil {
		return err
	}
	link := &bound.Link{Labels: labels, B: st.start, Roles: node.Roles}
	if link.A, err = st.end(labels); err != nil {
		return err
	}
	if err := st.addBindingFields(link); err != nil {
		return err
	}
	return st.finishLinks(link)
}

func (b *binder) members(node *logical.Node, s *scope) error {
	if err := rejectOptions(node, "edge", "direction", "edge_alias", "from_role", "to_role"); err != nil {
		return err
	}
	st, err := b.newStepBinder(node, s, "_target")
	if err != nil {
		return err
	}
	labels := slices.DeleteFunc(slices.Clone(st.start.Domain.Labels), func(l *store.Label) bool { return !isHyperedge(l) })
	if len(labels) == 0 && len(st.start.Domain.Labels) > 0 {
		return planError("members() starts from a hyperedge, but %s is a node; pass start=, or use incident() to reach its hyperedges", st.start.Name)
	}
	if err := checkRoles(labels, node.Roles); err != nil {
		return err
	}
	link := &bound.Link{Labels: labels, A: st.start, Roles: node.Roles}
	if link.B, err = st.end(b.memberLabels(labels, node.Roles)); err != nil {
		return err
	}
	if err := st.addBindingFields(link); err != nil {
		return err
	}
	return st.finishLinks(link)
}

// incidentLabels returns the hyperedge labels that a step crosses, and checks that the roles from and to exist. They
// are the labels that the step names, or else all in which its start can be a member in one of the roles from.
func (st *stepBinder) incidentLabels(from, to []string) ([]*store.Label, error) {
	labels, err := st.labels(st.node.Labels, "hyperedges")
	if err != nil {
		return nil, err
	}
	for _, roles := range [][]string{from, to} {
		if err := checkRoles(labels, roles); err != nil {
			return nil, err
		}
	}
	if st.node.Labels != nil {
		return labels, nil
	}
	possible := slices.DeleteFunc(slices.Clone(labels), func(label *store.Label) bool {
		members := st.memberLabels([]*store.Label{label}, from)
		return !slices.ContainsFunc(members, func(m *store.Label) bool { return hasLabel(st.start.Domain, m.Name) })
	})
	if len(possible) == 0 {
		return labels, nil
	}
	return possible, nil
}

func checkRoles(labels []*store.Label, roles []string) error {
	if roles != nil && len(roles) == 0 {
		return planError("the list of roles is empty; leave it out to mean any")
	}
	for _, name := range roles {
		named := func(r store.Role) bool { return r.Name == name }
		if slices.ContainsFunc(labels, func(l *store.Label) bool { return slices.ContainsFunc(l.Roles, named) }) {
			continue
		}
		var known []string
		for _, label := range labels {
			for _, role := range label.Roles {
				known = append(known, role.Name)
			}
		}
		slices.Sort(known)
		return planError("no role %q in %s%s", name, bound.NewDomain(nil, labels...), fault.Suggest(name, slices.Compact(known)))
	}
	return nil
}

// memberLabels returns the labels of the members that some hyperedge labels hold in the given roles, or in any role if
// roles is nil.
func (b *binder) memberLabels(labels []*store.Label, roles []string) []*store.Label {
	var names []string
	for _, label := range labels {
		for i := range label.Roles {
			if role := &label.Roles[i]; roles == nil || slices.Contains(roles, role.Name) {
				for _, member := range role.Members {
					if !slices.Contains(names, member) {
						names = append(names, member)
					}
				}
			}
		}
	}
	return b.Snapshot.Named(names)
}

// addBindingFields adds the fields _role and _binding.<property>, which describe the binding that a link matches.
func (st *stepBinder) addBindingFields(link *bound.Link) error {
	if len(link.Roles) == 1 && st.into == nil {
		st.inner.current.Role = link.Roles[0]
	}
	link.Role = st.newColumn(qualify(st.owner, "_role"), column.Of(column.String))
	fields := []field{{name: "_role", value: link.Role.Ref()}}
	var tables []*store.Label
	for _, label := range link.Labels {
		if label.Bindings != nil && len(label.Bindings.Properties) > 0 {
			tables = append(tables, label.Bindings)
		}
	}
	if tables != nil {
		link.Binding = st.newEntity(qualify(st.owner, "_binding"), tables)
		link.Binding.Nullable = true
		for _, f := range propertyFields(link.Binding.Ref()) {
			f.name = "_binding." + f.name
			fields = append(fields, f)
		}
	}
	return st.addOwnFields(fields...)
}
