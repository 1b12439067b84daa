package load

import (
	"context"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// Derived holds the facts that rules derived for one label or table. Their members are rows already, so they need no key.
type Derived struct {
	Kind  store.Kind
	Label string
	Rules []store.RuleRun
	Rows  int
	// Values has a column for each name. Its type holds all the stored values of that property too.
	Names  []string
	Values []*column.Vector
	// Roles holds the names of the roles, and for each whether it has many members.
	Roles   []store.Role
	Members []Members
	// Ends holds the pairs of a source and a target that edges may have, as indexes into Members.
	Ends [][2]int
}

// Members holds, for each fact, the row of a member that it has in a role and a label, or column.None.
type Members struct {
	Role, Label string
	Rows        []uint32
}

// AddDerived returns a snapshot with the facts appended to their label. Even with no facts, it declares the label, its
// properties and its roles. The snapshot may keep a reference to any of d's arrays.
func AddDerived(ctx context.Context, old *store.Snapshot, d *Derived, workers int) (*store.Snapshot, error) {
	next := *old
	next.Labels = slices.Clone(old.Labels)
	l := &loader{
		Spec: Spec{Kind: d.Kind, Label: d.Label, Workers: workersFor(d.Rows, workers)}, ctx: ctx, next: &next, indexLater: true,
		in: &Input{rows: d.Rows, names: d.Names, columns: d.Values},
	}
	if err := l.declareDerived(d); err != nil {
		return nil, err
	}
	l.target.Inferred = l.target.Inferred || old.Label(d.Label) == nil
	first := l.target.Rows
	if err := l.grow(l.target, d.Rows); err != nil {
		return nil, err
	}
	if err := l.addDerivedKeys(first); err != nil {
		return nil, err
	}
	tasks, err := l.derivedLinkTasks(d, first)
	if err != nil {
		return nil, err
	}
	l.target.AddRules(first, d.Rules)
	return l.next, l.run(append(tasks, l.propertyTasks(l.target, first)...))
}

func (l *loader) declareDerived(d *Derived) (err error) {
	if err := l.declareTarget(); err != nil {
		return err
	}
	if err := l.declareProperties(); err != nil {
		return err
	}
	for i, name := range d.Names {
		if slices.Contains(reserved, name) {
			return fault.New(fault.Plan, "the column name %q is reserved; rename or drop the column", name)
		}
		p, t := l.target.Property(name), d.Values[i].Type
		if p.Type.Equal(t) {
			continue
		}
		p, err = p.Recast(t, func(v *column.Vector) (*column.Vector, error) {
			out := new(column.Vector)
			if err := kernel.CastExactly(out, v, t); err != nil {
				return nil, fault.New(fault.Data, "the rules give %q of %q as %s, and %v; cast it in the rules", name, l.Label, t, err)
			}
			return out, l.poll()
		})
		if err != nil {
			return err
		}
		replaceProperty(l.target, p)
	}
	for _, role := range d.Roles {
		if err := checkRoleName(role.Name); err != nil {
			return err
		}
		code := l.roleCode(role.Name)
		if code < 0 {
			code, l.target.Roles = len(l.target.Roles), append(l.target.Roles, store.Role{Name: role.Name, Declared: true})
		}
		if role.Many && !l.allowMany(code) {
			return fault.New(fault.Plan, "the role %q of %q holds at most one member, so give it one alias and not a list", role.Name, l.Label)
		}
	}
	for _, m := range d.Members {
		addMemberLabel(&l.target.Roles[l.roleCode(m.Role)], m.Label)
	}
	return l.checkRolesAreNotProperties()
}

func (l *loader) addDerivedKeys(first uint32) error {
	if l.Key == "" || l.in.rows == 0 {
		return nil
	}
	keys := l.in.column(l.Key).Flat(new(column.Vector))
	if slices.Contains(keys.Nulls, true) {
		return fault.New(fault.Data, "the rules derive a fact of %q whose key %q is null", l.Label, l.Key)
	}
	stated := &members{keys: keys}
	if err := l.find(stated, l.target); err != nil {
		return err
	}
	clash := slices.IndexFunc(stated.rows, func(row uint32) bool { return row != column.None })
	if clash < 0 {
		p, repeats, err := l.target.Property(l.Key).WithKeys(first, keys)
		if err != nil {
			return err
		}
		if len(repeats) == 0 {
			replaceProperty(l.target, p)
			return nil
		}
		clash = int(repeats[0])
	}
	return fault.New(fault.Data, "the rules derive a fact of %q with the key %s, which another of its facts has", l.Label, show(keys, clash))
}

func (l *loader) derivedLinkTasks(d *Derived, first uint32) (tasks []func() error, err error) {
	if l.Kind != store.Edges {
		all := make([]*members, len(d.Members))
		for i, m := range d.Members {
			all[i] = &members{Role: Role{Name: m.Role, Label: m.Label}, rows: m.Rows}
		}
		return l.roleTasks(first, all)
	}
	for _, ends := range d.Ends {
		source, target := d.Members[ends[0]], d.Members[ends[1]]
		l.Roles = []Role{{Label: source.Label}, {Label: target.Label}}
		if len(d.Members) > 2 { // the edges of other pairs of labels may have one of these ends
			source.Rows, target.Rows = wherePresent(source.Rows, target.Rows), wherePresent(target.Rows, source.Rows)
		}
		tasks = append(tasks, l.edgeTasks(first, source.Rows, target.Rows)...)
	}
	return tasks, nil
}

// wherePresent returns a copy of rows that is column.None wherever others is.
func wherePresent(rows, others []uint32) []uint32 {
	rows = alloc.Clone(rows)
	for i, other := range others {
		if other == column.None {
			rows[i] = column.None
		}
	}
	return rows
}
