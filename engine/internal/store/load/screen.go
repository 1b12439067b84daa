package load

import (
	"fmt"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// screen checks the input's keys, and drops the rows that are to be skipped. A row that is dropped for a missing
// member of another label is no duplicate, and makes no later row one.
func (l *loader) screen() error {
	for _, step := range []func() error{l.screenMembers, l.screenKnownKeys, l.screenRepeats, l.screenOwnMembers} {
		if err := step(); err != nil {
			return err
		}
		if err := l.sweep(); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) reject(row int, reason string) {
	if l.doomed == nil {
		l.doomed = make([]bool, l.in.rows)
	}
	if !l.doomed[row] {
		l.doomed[row] = true
		l.rejected = append(l.rejected, Rejection{Row: l.in.number(row), Reason: reason})
	}
}

// sweep drops the rejected rows from the input.
func (l *loader) sweep() error {
	if l.doomed == nil {
		return l.ctx.Err()
	}
	var kept []uint32
	for row, doomed := range l.doomed {
		if !doomed {
			kept = append(kept, uint32(row))
		}
	}
	l.doomed = nil
	return l.in.keep(l.ctx, kept, l.Workers)
}

// duplicate rejects a row whose key is taken, or gives the error.
func (l *loader) duplicate(row int) error {
	reason := fmt.Sprintf("duplicate key %s", show(l.in.column(l.Key), row))
	if l.OnDuplicate != Skip {
		return l.badRow(row, l.Key, reason+`; on_duplicate="skip" leaves such rows out, and "update" applies them`)
	}
	l.reject(row, reason)
	return l.ctx.Err()
}

func (l *loader) refuseNulls(name, what string) error {
	if row := slices.Index(l.in.column(name).Nulls, true); row >= 0 {
		return l.badRow(row, name, what+" cannot be null")
	}
	return nil
}

// screenKnownKeys gives the key column its stored type, and finds the keys that the label has already.
func (l *loader) screenKnownKeys() error {
	if l.Key == "" {
		return nil
	}
	if err := l.refuseNulls(l.Key, "a key"); err != nil {
		return err
	}
	p, keys, err := l.conformKeys(l.target, l.in.column(l.Key), l.Key, identity)
	if err != nil {
		return err
	}
	put(l.target, p)
	l.in.columns[slices.Index(l.in.names, l.Key)] = keys
	if l.target.Rows == 0 || l.OnDuplicate == Update {
		return nil
	}
	known, err := l.lookUp(Role{Column: l.Key}, l.target)
	for row := 0; err == nil && row < l.in.rows; row++ {
		if known.rows[row] != column.None {
			err = l.duplicate(row)
		}
	}
	return err
}

func (l *loader) screenRepeats() error {
	if l.Key == "" || l.OnDuplicate != Skip {
		return nil
	}
	codes, firsts, _ := store.Distinct(l.in.column(l.Key), l.in.rows)
	for row, code := range codes {
		if firsts[code] != uint32(row) {
			if err := l.duplicate(row); err != nil {
				return err
			}
		}
	}
	return nil
}

// screenMembers rejects the rows that lack a member of a label other than the one being loaded.
func (l *loader) screenMembers() error {
	for _, role := range l.Roles {
		if l.OnMissing == Skip && role.Label != l.Label {
			if _, err := l.rejectMissing(role, l.next.Label(role.Label)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) rejectMissing(role Role, label *store.Label) (*members, error) {
	m, err := l.lookUp(role, label)
	for i := 0; err == nil && i < len(m.rows); i++ {
		if m.rows[i] == column.None && (l.required() || !m.keys.IsNull(i)) {
			l.reject(m.owner(i), m.reason(i))
			err = l.ctx.Err()
		}
	}
	return m, err
}

// screenOwnMembers rejects the rows that lack a member of the label being loaded. Such a member may come from the
// input itself, and is then lost with the last row that makes it, so one rejection can lead to others.
func (l *loader) screenOwnMembers() error {
	if l.OnMissing != Skip || !slices.ContainsFunc(l.Roles, func(r Role) bool { return r.Label == l.Label }) {
		return nil
	}
	trial, old := l.target.Clone(), l.target.Rows
	made, err := l.identify(trial)
	if err != nil {
		return err
	}
	var (
		roles []*members
		users []*store.CSR
	)
	for _, role := range l.Roles {
		if role.Label == l.Label {
			m, err := l.rejectMissing(role, trial)
			if err != nil {
				return err
			}
			lists, err := store.Invert(l.ctx, 0, m.rows)
			if err != nil {
				return err
			}
			roles, users = append(roles, m), append(users, lists)
		}
	}
	makers := make([]uint32, trial.Rows-old)
	for _, entity := range made {
		if entity >= old {
			makers[entity-old]++
		}
	}
	var queue []int
	for row, doomed := range l.doomed {
		if doomed {
			queue = append(queue, row)
		}
	}
	for ; len(queue) > 0 && l.ctx.Err() == nil; queue = queue[1:] {
		entity := made[queue[0]]
		if entity < old {
			continue
		}
		if makers[entity-old]--; makers[entity-old] > 0 {
			continue
		}
		for i, m := range roles {
			lo, hi := users[i].Range(entity)
			for _, at := range users[i].Neighbours[lo:hi] {
				if row := m.owner(int(at)); !l.doomed[row] {
					l.reject(row, m.reason(int(at)))
					queue = append(queue, row)
				}
			}
		}
	}
	return nil
}

// identify gives the entity of label that each input row is, or belongs to, and adds those that are new.
func (l *loader) identify(label *store.Label) ([]uint32, error) {
	name := l.Key
	if l.Kind == store.Bindings {
		name = l.Edge
	}
	m, err := l.lookUp(Role{Column: name}, label)
	if err != nil {
		return nil, err
	}
	return m.rows, l.supply(m, label)
}
