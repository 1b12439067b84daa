package load

import (
	"cmp"
	"context"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
)

// Set returns a snapshot in which the given entities have new property values. values has a flat column for each name,
// with a row for each entity. A new name adds a property, and types widen as in a load. The key may be among the names
// only if its values are unchanged.
func Set(ctx context.Context, old *store.Snapshot, entities change.Entities, names []string, values []*column.Vector) (
	*store.Snapshot, error,
) {
	next := *old
	next.Labels = slices.Clone(old.Labels)
	l := &loader{
		Spec: Spec{Label: entities.Label.Name, Key: entities.Label.Key, Workers: 1}, ctx: ctx, next: &next,
		in: &Input{rows: len(entities.Rows), names: names, columns: values}, existing: entities.Rows, fromUpdate: true,
	}
	l.target = l.edit(l.Label)
	if l.Key != "" && slices.Contains(names, l.Key) {
		if err := l.requireSameKeys(); err != nil {
			return nil, err
		}
	}
	if err := l.declareProperties(); err != nil {
		return nil, err
	}
	return l.next, l.run(l.propertyTasks(l.target, 0))
}

// requireSameKeys returns an error if the input would change an entity's key.
func (l *loader) requireSameKeys() error {
	m := &members{Role: Role{Column: l.Key}, keys: l.in.column(l.Key)}
	if err := l.find(m, l.target); err != nil {
		return err
	}
	for i, row := range m.rows {
		if row != l.existing[i] {
			return fault.New(fault.Data, "cannot change the key %q of %s to %s; delete it and add another",
				l.Key, change.Name(l.target, l.existing[i]), change.Show(m.keys, i))
		}
	}
	return nil
}

// keepLast keeps only the last input row for each key, with what it omits taken from the earlier ones.
func (l *loader) keepLast() error {
	codes, lasts, _ := store.Distinct(l.in.column(l.Key), l.in.rows)
	if len(lasts) == l.in.rows {
		return nil
	}
	l.in.fillOmitted(codes, len(lasts))
	for row, code := range codes {
		lasts[code] = uint32(row)
	}
	slices.Sort(lasts)
	return l.in.keep(l.ctx, lasts, l.Workers)
}

// upsert appends the rows whose keys are new, and then overwrites the entities that the other rows name, so that any
// row can have any other as a member. It leaves only the new rows in the caller's Input, which Apply counts as added.
func (l *loader) upsert() error {
	if err := l.keepLast(); err != nil {
		return err
	}
	m, err := l.lookUp(Role{Column: l.Key}, l.target)
	if err != nil {
		return err
	}
	var fresh, existing []uint32
	for i, row := range m.rows {
		if row == column.None {
			fresh = alloc.Append(fresh, uint32(i))
		} else {
			existing = alloc.Append(existing, uint32(i))
		}
	}
	if len(existing) == 0 {
		return l.appendRows()
	}
	slices.SortFunc(existing, func(a, b uint32) int { return cmp.Compare(m.rows[a], m.rows[b]) })
	others := *l.in
	others.columns = slices.Clone(others.columns)
	if err := cmp.Or(others.keep(l.ctx, existing, l.Workers), l.in.keep(l.ctx, fresh, l.Workers)); err != nil {
		return err
	}
	if len(fresh) > 0 {
		if err := l.appendRows(); err != nil {
			return err
		}
	}
	l.in, l.existing = &others, existing
	for i, at := range existing {
		l.existing[i] = m.rows[at]
	}
	return l.overwriteGiven()
}

// overwriteGiven stores in each existing entity what its row gives. The columns that every row gives are stored together,
// and each of the others alone. An edge's ends are never left out, since they are indexed as a pair.
func (l *loader) overwriteGiven() error {
	var complete []string
	for _, name := range l.in.names {
		omitted := l.in.omitted[name]
		if omitted == nil || (l.Kind == store.Edges && !l.isProperty(name)) {
			complete = append(complete, name)
			continue
		}
		var rows, existing []uint32
		for row, entity := range l.existing {
			if !omitted[row] {
				rows, existing = alloc.Append(rows, uint32(row)), alloc.Append(existing, entity)
			}
		}
		in := l.in.only(name)
		if err := in.keep(l.ctx, rows, 1); err != nil {
			return err
		}
		if err := l.overwrite(in, existing); err != nil {
			return err
		}
	}
	return l.overwrite(l.in.only(complete...), l.existing)
}

// overwrite replaces the properties and roles that in has columns for, in the existing entity of each of its rows.
func (l *loader) overwrite(in *Input, existing []uint32) error {
	if len(existing) == 0 {
		return nil
	}
	whole := *l
	defer func() { l.in, l.existing, l.Roles = whole.in, whole.existing, whole.Roles }()
	l.in, l.existing = in, existing
	l.Roles = slices.DeleteFunc(slices.Clone(l.Roles), func(r Role) bool { return !slices.Contains(in.names, r.Column) })
	if len(l.Roles) == 0 {
		return l.run(l.propertyTasks(l.target, 0))
	}
	codes := make([]int, len(l.Roles))
	for i, role := range l.Roles {
		codes[i] = l.roleCode(role.Name)
	}
	if err := l.target.Unbind(l.ctx, existing, codes); err != nil {
		return err
	}
	return l.storeRows(0)
}

// renumber replaces input positions with the rows of the entities being overwritten. It does nothing while rows are
// being appended, when existing is nil.
func renumber(rows, existing []uint32) {
	if existing != nil {
		for i, at := range rows {
			rows[i] = existing[at]
		}
	}
}

// memberColumn returns a CSR from each of the input's entities to its single member.
func (l *loader) memberColumn(first uint32, members []uint32) *store.CSR {
	if l.existing != nil {
		return store.NewSparseColumnCSR(l.existing, members)
	}
	return store.NewColumnCSR(first, members)
}
