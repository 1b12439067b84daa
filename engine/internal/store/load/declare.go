package load

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// declare checks the spec against the catalog and the input's columns, and declares the labels, properties and roles
// that are new. It reads no row.
func (l *loader) declare() error {
	if err := l.declareTarget(); err != nil {
		return err
	}
	if err := l.assignRepeatedColumns(); err != nil {
		return err
	}
	var needed []string
	if l.Kind == store.Bindings {
		needed = []string{l.Edge, l.Role}
	} else if l.Key != "" {
		needed = []string{l.Key}
	}
	for _, role := range l.Roles {
		needed = append(needed, role.Column)
	}
	if err := l.in.requireColumns(needed...); err != nil {
		return err
	}
	if err := l.declareProperties(); err != nil {
		return err
	}
	for i, role := range l.Roles {
		if err := l.declareMember(role); err != nil {
			return err
		}
		if l.Kind == store.Bindings {
			continue
		}
		if err := checkRoleName(role.Name); err != nil {
			return err
		}
		if slices.ContainsFunc(l.Roles[:i], func(r Role) bool { return r.Name == role.Name }) {
			return fault.New(fault.Plan, "the role %q is given twice", role.Name)
		}
		code := l.roleCode(role.Name)
		if code < 0 {
			code = len(l.target.Roles)
			l.target.Roles = append(l.target.Roles, store.Role{Name: role.Name})
		}
		if l.isListColumn(role) {
			l.allowMany(code)
		}
		l.target.Roles[code].Declared = true
		addMemberLabel(&l.target.Roles[code], role.Label)
	}
	return l.checkRolesAreNotProperties()
}

func checkRoleName(name string) error {
	if name == "" || slices.Contains(reserved, name) {
		return fault.New(fault.Plan, "a role cannot be named %q", name)
	}
	return nil
}

func (l *loader) checkRolesAreNotProperties() error {
	for _, role := range l.target.Roles {
		if role.Declared && l.target.Property(role.Name) != nil {
			return fault.New(fault.Plan, "%q would have both a role and a property named %q; rename one, or drop the column",
				l.Label, role.Name)
		}
	}
	return nil
}

func (l *loader) declareTarget() error {
	kind, key := l.Kind, l.Key
	if kind == store.Bindings {
		kind, key = store.Hyperedges, l.Edge
	}
	if l.Label == "" {
		return fault.New(fault.Plan, "a label or table needs a name")
	}
	if l.target = l.edit(l.Label); l.target == nil {
		l.target = l.create(l.Label, kind, key)
		return nil
	}
	switch t := l.target; {
	case t.Files != "":
		return fault.New(fault.Plan, "%q stands for Parquet files; add rows to it with insert_into()", t.Name)
	case t.Kind == store.Edges && l.Kind == store.Bindings:
		return fault.New(fault.Plan, "%q holds edges, which have one source and one target and take no other binding", t.Name)
	case t.Kind != kind:
		return fault.New(fault.Plan, "the name %q is taken by %s, so it cannot hold %s", t.Name, plural(t.Kind), plural(kind))
	case t.Key == "" && key != "":
		return fault.New(fault.Plan, "%q was made with no key, so column %q cannot identify its rows", t.Name, key)
	case l.Kind == store.Bindings:
	case key != "" && key != t.Key:
		return fault.New(fault.Plan, "%q has the key %q, and cannot change it to %q", t.Name, t.Key, key)
	default:
		l.Key = t.Key
	}
	return nil
}

func plural(kind store.Kind) string {
	if kind == store.Table {
		return "a table"
	}
	return kind.String()
}

// edit replaces a label in l.next with a copy that the load may modify, and returns the copy. It returns nil if there
// is no such label.
func (l *loader) edit(name string) *store.Label {
	at := slices.Index(l.next.Labels, l.next.Label(name))
	if at < 0 {
		return nil
	}
	l.next.Labels[at] = l.next.Labels[at].Clone()
	return l.next.Labels[at]
}

func (l *loader) create(name string, kind store.Kind, key string) *store.Label {
	label := &store.Label{ID: l.next.NextID, Name: name, Kind: kind, Key: key}
	l.next.NextID++
	l.next.Labels = append(l.next.Labels, label)
	return label
}

// isProperty reports whether a column of the input is stored, with the label or with its bindings.
func (l *loader) isProperty(name string) bool {
	switch {
	case l.Kind == store.Bindings && (name == l.Edge || name == l.Role):
		return false
	case name == l.Key && name != "":
		return true
	}
	return !slices.ContainsFunc(l.Roles, func(r Role) bool { return r.Column == name })
}

func (l *loader) declareProperties() error {
	owner := l.target
	if l.Kind == store.Bindings {
		if owner.Property(owner.Key) == nil {
			owner.Properties = []*store.Property{{Name: owner.Key, Type: l.in.column(l.Edge).Type}}
		}
		owner = l.editBindings()
	}
	known := len(owner.Properties)
	for i, name := range l.in.names {
		t := l.in.columns[i].Type
		if t.IsNested() && name != "" && (name == l.Key || name == l.Edge) {
			return notAKey(name, t)
		}
		has := func(p *store.Property) bool { return p.Name == name }
		if l.isProperty(name) && !slices.ContainsFunc(owner.Properties[:known], has) {
			nullable := owner.Rows > 0 || (t.Kind == column.Null && name != l.Key)
			owner.Properties = append(owner.Properties, &store.Property{Name: name, Type: t, Nullable: nullable})
		}
	}
	return nil
}

func notAKey(name string, t *column.Type) error {
	return fault.New(fault.Plan, "column %q has the type %s, which cannot be a key", name, t)
}

func (l *loader) editBindings() *store.Label {
	if l.target.Bindings == nil {
		l.target.Bindings = &store.Label{ID: l.target.ID, Name: l.Label, Kind: store.Bindings}
	} else {
		l.target.Bindings = l.target.Bindings.Clone()
	}
	return l.target.Bindings
}

// declareMember checks the label of a role's members, and creates it if it is missing and on_missing allows that.
func (l *loader) declareMember(role Role) error {
	if t := l.keyType(role); t.IsNested() {
		return notAKey(role.Column, l.in.column(role.Column).Type)
	}
	switch member := l.next.Label(role.Label); {
	case member == nil && l.OnMissing == Create && role.Label != "":
		l.createMember(role)
	case member == nil:
		var names []string
		for _, label := range l.next.Labels {
			if label.Kind != store.Table && label != l.target {
				names = append(names, label.Name)
			}
		}
		return fault.New(fault.Plan, `no label %q to take members from (load it first, or pass on_missing="create")%s`,
			role.Label, fault.Suggest(role.Label, names))
	case member.Kind == store.Table:
		return fault.New(fault.Plan, "%q is a table, and its rows cannot be members", role.Label)
	case member.Key == "":
		return fault.New(fault.Plan, "%q has no key, so column %q cannot name its entities", role.Label, role.Column)
	case member != l.target:
		l.edit(role.Label)
	}
	return nil
}

func (l *loader) createMember(role Role) {
	key := &store.Property{Name: role.Column, Type: l.keyType(role)}
	for _, other := range l.Roles {
		if other.Label != role.Label || other.Column == role.Column {
			continue
		}
		key.Name = "id"
		// Prefer an integer type: pandas turns an integer column that has nulls into floats.
		if t := l.keyType(other); key.Type.Kind == column.Null || (key.Type.IsFloat() && t.IsInteger()) {
			key.Type = t
		}
	}
	l.create(role.Label, store.Nodes, key.Name).Properties = []*store.Property{key}
}

// isListColumn reports whether a role's column holds lists of keys.
func (l *loader) isListColumn(role Role) bool {
	kind := l.in.column(role.Column).Type.Kind
	return l.Kind == store.Hyperedges && (kind == column.List || kind == column.FixedList)
}

func (l *loader) keyType(role Role) *column.Type {
	t := l.in.column(role.Column).Type
	if l.isListColumn(role) {
		return t.Elem
	}
	return t
}

// allowMany lets a role hold many members, unless it is single-valued and has a member already. It reports whether the
// role now can.
func (l *loader) allowMany(code int) bool {
	role := &l.target.Roles[code]
	if !role.Many && !slices.ContainsFunc(l.target.Links, func(k *store.Link) bool { return k.Entries(code) > 0 }) {
		role.Many = true
		l.target.Links = slices.DeleteFunc(l.target.Links, func(k *store.Link) bool { return k.Role == code })
	}
	return role.Many
}

func (l *loader) roleCode(name string) int {
	return slices.IndexFunc(l.target.Roles, func(r store.Role) bool { return r.Name == name })
}

func addMemberLabel(role *store.Role, member string) {
	if !slices.Contains(role.Members, member) {
		role.Members = append(slices.Clip(role.Members), member)
	}
}
