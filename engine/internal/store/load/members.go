package load

import (
	"fmt"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/parallel"
	"grism/engine/internal/store"
)

// members is a column of keys, with lists written out, and the entities that they name.
type members struct {
	Role
	keys *column.Vector
	// owners gives the input row of each key. It is nil where each row has one.
	owners []uint32
	// rows has column.None where the key is null or names nothing.
	rows []uint32
}

func (m *members) owner(i int) int {
	if m.owners == nil {
		return i
	}
	return int(m.owners[i])
}

// missing lists the keys that are not null and name nothing.
func (m *members) missing() (positions []uint32) {
	for i, row := range m.rows {
		if row == column.None && !m.keys.IsNull(i) {
			positions = append(positions, uint32(i))
		}
	}
	return positions
}

// reason says why key i gives no member.
func (m *members) reason(i int) string {
	who := "the member"
	if m.Name != "" {
		who = fmt.Sprintf("the role %q", m.Name)
	}
	if m.keys.IsNull(i) {
		return who + " is null"
	}
	return fmt.Sprintf("%s has the key %s, which no %q has", who, show(m.keys, i), m.Label)
}

// lookUp finds the entities of label that a role's column names.
func (l *loader) lookUp(role Role, label *store.Label) (*members, error) {
	m := &members{Role: role, keys: l.in.column(role.Column)}
	if lists := m.keys; l.listed(role) {
		elements := lists.Children[0]
		if int64(elements.Len) > most {
			return nil, fault.New(fault.Data, "column %q has more than %d members", role.Column, most)
		}
		positions := make([]uint32, 0, elements.Len)
		m.owners = make([]uint32, 0, elements.Len)
		for row := range lists.Len {
			for at, end := lists.Span(row); at < end && !lists.IsNull(row); at++ {
				if !elements.IsNull(at) {
					positions, m.owners = append(positions, uint32(at)), append(m.owners, uint32(row))
				}
			}
		}
		if m.keys = elements; len(positions) < elements.Len {
			m.keys = take(elements, positions)
		}
	}
	return m, l.find(m, label)
}

// find sets m.rows. A key that the label's key type cannot hold names nothing.
func (l *loader) find(m *members, label *store.Label) error {
	key, first := label.Property(label.Key), firstValue(m.keys)
	if key.Blank() || first < 0 {
		m.rows = slices.Repeat([]uint32{column.None}, m.keys.Len)
		return nil
	}
	same := m.keys.Type.Equal(key.Type)
	if !same && !related(m.keys.Type, key.Type) {
		return l.badRow(m.owner(first), m.Column, fmt.Sprintf("the %s %s cannot be a key of %q, whose key %q has the type %s",
			m.keys.Type, show(m.keys, first), label.Name, key.Name, key.Type))
	}
	m.rows = column.Make[uint32](m.keys.Len)
	return parallel.Each(l.ctx, l.Workers, (m.keys.Len+chunk-1)/chunk, func(i int) error {
		lo, hi := i*chunk, min((i+1)*chunk, m.keys.Len)
		if same {
			return label.Resolve(m.rows[lo:hi], m.keys.Slice(lo, hi))
		}
		keys := column.New(key.Type, 0)
		if err := l.castRange(keys, m.keys, lo, hi, func(int) bool { return true }); err != nil {
			return err
		}
		return label.Resolve(m.rows[lo:hi], keys)
	})
}

// supply adds a bare entity to label for each key of m that names none.
func (l *loader) supply(m *members, label *store.Label) error {
	missing := m.missing()
	if len(missing) == 0 {
		return nil
	}
	keys := take(m.keys, missing)
	codes, firsts, _ := store.Distinct(keys, keys.Len)
	keys = take(keys, firsts)
	rowOf := func(i int) int { return m.owner(int(missing[firsts[i]])) }
	p, keys, err := l.conformKeys(label, keys, m.Column, rowOf)
	if err != nil {
		return err
	}
	first := label.Rows
	if err := l.grow(label, keys.Len); err != nil {
		return err
	}
	if p, _, err = p.WithKeys(first, keys); err != nil {
		return err
	}
	put(label, p)
	for i, at := range missing {
		m.rows[at] = first + codes[i]
	}
	return nil
}

// conformKeys is conform for a label's key, which a stray fraction does not turn from integers into floats.
func (l *loader) conformKeys(label *store.Label, keys *column.Vector, name string, rowOf func(int) int) (
	*store.Property, *column.Vector, error,
) {
	p := label.Property(label.Key)
	if !p.Type.IsInteger() || !keys.Type.IsFloat() || p.Blank() {
		return l.conform(p, keys, name, rowOf)
	}
	whole := p.Type
	if whole.Kind != column.Uint64 {
		whole = column.Of(column.Int64)
	}
	cast, misfit, err := l.convert(keys, whole)
	if err == nil && misfit >= 0 {
		err = l.badRow(rowOf(misfit), name, fmt.Sprintf("%s cannot be a key of %q, whose key %q has the type %s",
			show(keys, misfit), label.Name, p.Name, p.Type))
	}
	if err != nil {
		return nil, nil, err
	}
	return l.conform(p, cast, name, rowOf)
}

// required reports whether every row must have a member in each role.
func (l *loader) required() bool { return l.Kind != store.Hyperedges }

// resolveRoles finds every role's members, and makes those that are missing if that is allowed.
func (l *loader) resolveRoles() ([]*members, error) {
	all := make([]*members, len(l.Roles))
	for i, role := range l.Roles {
		label := l.next.Label(role.Label)
		m, err := l.lookUp(role, label)
		if err != nil {
			return nil, err
		}
		all[i] = m
		if at := slices.Index(m.keys.Nulls, true); at >= 0 && l.required() {
			return nil, l.badRow(at, role.Column, m.reason(at)+`; on_missing="skip" leaves such rows out`)
		}
		if l.OnMissing == Create && label.Kind == store.Nodes {
			if err := l.supply(m, label); err != nil {
				return nil, err
			}
		} else if missing := m.missing(); len(missing) > 0 {
			hint := `; on_missing can "skip" such rows or "create" the nodes`
			if label.Kind != store.Nodes {
				hint = `; on_missing can "skip" such rows, but creates only nodes`
			}
			return nil, l.badRow(m.owner(int(missing[0])), role.Column, m.reason(int(missing[0]))+hint)
		}
	}
	return all, nil
}
