package load

import (
	"cmp"
	"context"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
)

// Set gives a snapshot in which some entities have other values: a flat column for each name, with a row for each
// entity. A new name adds a property, and types conform as in a load. A key may only be given the value that it has.
func Set(ctx context.Context, old *store.Snapshot, entities change.Entities, names []string, values []*column.Vector) (
	*store.Snapshot, error,
) {
	next := *old
	next.Labels = slices.Clone(old.Labels)
	l := &loader{
		Spec: Spec{Label: entities.Label.Name, Key: entities.Label.Key, Workers: 1}, ctx: ctx, next: &next,
		in: &Input{rows: len(entities.Rows), names: names, columns: values}, known: entities.Rows, setting: true,
	}
	l.target = l.edit(l.Label)
	if l.Key != "" && slices.Contains(names, l.Key) {
		if err := l.keepKeys(); err != nil {
			return nil, err
		}
	}
	if err := l.declareProperties(); err != nil {
		return nil, err
	}
	return l.next, l.run(l.propertyTasks(l.target, 0))
}

// keepKeys refuses a key that is not the entity's own.
func (l *loader) keepKeys() error {
	m := &members{Role: Role{Column: l.Key}, keys: l.in.column(l.Key)}
	if err := l.find(m, l.target); err != nil {
		return err
	}
	for i, row := range m.rows {
		if row != l.known[i] {
			return fault.New(fault.Data, "cannot change the key %q of %s to %s; delete it and add another",
				l.Key, change.Name(l.target, l.known[i]), change.Show(m.keys, i))
		}
	}
	return nil
}

// keepLast drops the rows whose key a later row has.
func (l *loader) keepLast() error {
	codes, lasts, _ := store.Distinct(l.in.column(l.Key), l.in.rows)
	if len(lasts) == l.in.rows {
		return nil
	}
	for row, code := range codes {
		lasts[code] = uint32(row)
	}
	slices.Sort(lasts)
	return l.in.keep(l.ctx, lasts, l.Workers)
}

// upsert adds the rows whose keys are new, which are all that it leaves in the input, and then rewrites the entities
// that the others name. In that order, any row may bind any other.
func (l *loader) upsert() error {
	if err := l.keepLast(); err != nil {
		return err
	}
	m, err := l.lookUp(Role{Column: l.Key}, l.target)
	if err != nil {
		return err
	}
	var fresh, taken []uint32
	for i, row := range m.rows {
		if row == column.None {
			fresh = append(fresh, uint32(i))
		} else {
			taken = append(taken, uint32(i))
		}
	}
	if len(taken) == 0 {
		return l.appendRows()
	}
	slices.SortFunc(taken, func(a, b uint32) int { return cmp.Compare(m.rows[a], m.rows[b]) })
	others := *l.in
	others.columns = slices.Clone(others.columns)
	if err := cmp.Or(others.keep(l.ctx, taken, l.Workers), l.in.keep(l.ctx, fresh, l.Workers)); err != nil {
		return err
	}
	if len(fresh) > 0 {
		if err := l.appendRows(); err != nil {
			return err
		}
	}
	l.in, l.known = &others, taken
	for i, at := range taken {
		l.known[i] = m.rows[at]
	}
	if len(l.Roles) > 0 {
		codes := make([]int, len(l.Roles))
		for i, role := range l.Roles {
			codes[i] = l.roleCode(role.Name)
		}
		if err := l.target.Unbind(l.ctx, l.known, codes); err != nil {
			return err
		}
	}
	return l.fill(0)
}

// renumber turns places in the input into the rows of known entities. Rows that are being added stay as they are.
func (l *loader) renumber(rows []uint32) {
	if l.known != nil {
		for i, at := range rows {
			rows[i] = l.known[at]
		}
	}
}

// memberColumn makes the lists from each of the input's entities to its one member.
func (l *loader) memberColumn(first uint32, members []uint32) *store.CSR {
	if l.known != nil {
		return store.NewSparseColumnCSR(l.known, members)
	}
	return store.NewColumnCSR(first, members)
}
