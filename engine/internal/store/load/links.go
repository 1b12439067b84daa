package load

import (
	"context"
	"fmt"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// The tasks made here run in parallel. Each sets a different field of a link or adjacency that the load has copied.
//
// For example, hyperedges 0 and 1 are loaded with a single-valued role chair (code 0) and a list role guest (code 1):
//
//	hyperedge   chair   guest
//	0           7       [8 9]
//	1           7       []
//
// chair gets its own link, whose Members is the column [7 7] and whose Incident is {7: [0 1]}. guest goes into the
// open link, as rows 0 and 1 of the label's Bindings, with Members {0: [8 9]} and Incident {8: [0], 9: [0]}.

// edgeTasks returns the tasks that index new edges in both directions.
func (l *loader) edgeTasks(first uint32, sources, targets []uint32) []func() error {
	t, from, to := l.target, l.Roles[0].Label, l.Roles[1].Label
	at := slices.IndexFunc(t.Adjacencies, func(a *store.Adjacency) bool { return a.Source == from && a.Target == to })
	if at < 0 {
		at = len(t.Adjacencies)
		t.Adjacencies = append(t.Adjacencies, &store.Adjacency{Source: from, Target: to})
		t.Links = append(t.Links, &store.Link{Member: from, Role: 0}, &store.Link{Member: to, Role: 1})
	}
	// Each adjacency has a pair of links, in the same order.
	adjacency, source, target := *t.Adjacencies[at], *t.Links[2*at], *t.Links[2*at+1]
	t.Adjacencies[at], t.Links[2*at], t.Links[2*at+1] = &adjacency, &source, &target
	direction := func(index **store.Index, link *store.Link, near, far []uint32) func() error {
		return func() (err error) {
			if err = l.extend(index, near, far, nil, first); err == nil {
				link.Incident = (*index).EdgeIndex()
				link.Members, err = link.Members.With(l.memberColumn(first, near))
			}
			return err
		}
	}
	return []func() error{
		direction(&adjacency.Out, &source, sources, targets),
		direction(&adjacency.In, &target, targets, sources),
	}
}

func (l *loader) extend(index **store.Index, sources, to, roles []uint32, first uint32) error {
	if roles != nil {
		return l.addLists(index, sources, nil, func(ctx context.Context) (*store.CSR, error) { return store.NewCSR(ctx, sources, to, roles, first) })
	}
	existing := l.existing
	return l.addLists(index, sources, to, func(ctx context.Context) (*store.CSR, error) {
		lists, err := store.NewCSR(ctx, sources, to, nil, first)
		if err == nil {
			renumber(lists.EdgeRows, existing) // EdgeRows holds edges, not rows of Bindings
		}
		return lists, err
	})
}

// addLists adds to an index the lists that build makes. The other arguments are as for Index.WithLater.
func (l *loader) addLists(index **store.Index, sources, neighbours []uint32, build func(context.Context) (*store.CSR, error)) (err error) {
	if l.indexLater {
		*index, err = (*index).WithLater(sources, neighbours, func() (*store.CSR, error) { return build(context.Background()) })
		return err
	}
	lists, err := build(l.ctx)
	if err == nil {
		*index, err = (*index).With(lists)
	}
	return err
}

// editLink returns a link of the target that the load may modify: a copy of the existing one, or a new one.
func (l *loader) editLink(member string, role int) *store.Link {
	link := &store.Link{Member: member, Role: role}
	at := slices.IndexFunc(l.target.Links, func(k *store.Link) bool { return k.Member == member && k.Role == role })
	if at < 0 {
		l.target.Links = append(l.target.Links, link)
	} else {
		*link = *l.target.Links[at]
		l.target.Links[at] = link
	}
	return link
}

// bindings holds new entries for the open link to one label, as parallel arrays.
type bindings struct {
	member                     string
	hyperedges, members, roles []uint32
}

// roleTasks returns the tasks that index the members of the hyperedges from row first on.
func (l *loader) roleTasks(first uint32, all []*members) (tasks []func() error, err error) {
	var open []*bindings
	for _, m := range all {
		code := l.roleCode(m.Name)
		if l.target.Roles[code].Many {
			at := slices.IndexFunc(open, func(b *bindings) bool { return b.member == m.Label })
			if at < 0 {
				at, open = len(open), append(open, &bindings{member: m.Label, roles: []uint32{}})
			}
			open[at].add(m, first, uint32(code))
			continue
		}
		rows, err := l.singleMembers(m)
		if err != nil {
			return nil, err
		}
		link := l.editLink(m.Label, code)
		tasks = append(tasks, func() error {
			existing := l.existing
			err := l.addLists(&link.Incident, rows, nil, func(ctx context.Context) (*store.CSR, error) {
				incident, err := store.Invert(ctx, first, rows)
				if err == nil {
					renumber(incident.Neighbours, existing)
				}
				return incident, err
			})
			if err == nil {
				link.Members, err = link.Members.With(l.memberColumn(first, rows))
			}
			return err
		})
	}
	for _, b := range open {
		l.editBindings()
		renumber(b.hyperedges, l.existing)
		more, err := l.openLinkTasks(b)
		if err != nil {
			return nil, err
		}
		tasks = append(more, tasks...)
	}
	return tasks, nil
}

func (b *bindings) add(m *members, first, role uint32) {
	n := len(b.members) + len(m.rows)
	b.hyperedges, b.members, b.roles = reserve(b.hyperedges, n), reserve(b.members, n), reserve(b.roles, n)
	for i, row := range m.rows {
		if row != column.None {
			b.hyperedges = append(b.hyperedges, first+uint32(m.owner(i)))
			b.members, b.roles = append(b.members, row), append(b.roles, role)
		}
	}
}

// singleMembers returns each input row's member in a single-valued role, or an error if a row has two.
func (l *loader) singleMembers(m *members) ([]uint32, error) {
	if m.owners == nil {
		return m.rows, nil
	}
	rows := alloc.Repeat(column.None, l.in.rows)
	for i, owner := range m.owners {
		if rows[owner] != column.None {
			return nil, l.secondMember(m, i, m.Name)
		}
		rows[owner] = m.rows[i]
	}
	return rows, nil
}

func (l *loader) secondMember(m *members, i int, role string) error {
	return l.badRow(m.owner(i), m.Column,
		fmt.Sprintf("%s would be a second member in the role %q, which holds at most one", show(m.keys, i), role))
}

// openLinkTasks adds a row for each binding to the target's Bindings, which must already be a copy, and returns the
// tasks that index them.
func (l *loader) openLinkTasks(b *bindings) ([]func() error, error) {
	first := l.target.Bindings.Rows
	if err := l.grow(l.target.Bindings, len(b.members)); err != nil {
		return nil, err
	}
	link, counts := l.editLink(b.member, store.Open), make([]uint32, len(l.target.Roles))
	copy(counts, link.Counts)
	for _, role := range b.roles {
		counts[role]++
	}
	link.Counts = counts
	return []func() error{
		func() error { return l.extend(&link.Members, b.hyperedges, b.members, b.roles, first) },
		func() error { return l.extend(&link.Incident, b.members, b.hyperedges, b.roles, first) },
	}, nil
}
