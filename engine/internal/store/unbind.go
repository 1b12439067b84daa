package store

import (
	"context"
	"slices"
)

// Unbind takes from some hyperedges, in rising order, their bindings in the roles of the given codes, or in all if
// roles is nil. An edge loses both ends. The label is a writer's clone.
func (l *Label) Unbind(ctx context.Context, hyperedges []uint32, roles []int) error {
	var freed []uint32
	for i, old := range l.Links {
		if old.Role != Open && roles != nil && l.Kind != Edges && !slices.Contains(roles, old.Role) {
			continue
		}
		link := *old
		link.Counts = slices.Clone(link.Counts)
		inRole := func(lists *CSR, at uint32) bool {
			return link.Role != Open || roles == nil || slices.Contains(roles, int(lists.Roles[at]))
		}
		var members []uint32
		var err error
		link.Members, err = link.Members.without(ctx, hyperedges, func(lists *CSR, at uint32) bool {
			if !inRole(lists, at) {
				return false
			}
			if members = append(members, lists.Neighbours[at]); link.Role == Open {
				link.Counts[lists.Roles[at]]--
				freed = append(freed, lists.EdgeRows[at])
			}
			return true
		})
		if err != nil {
			return err
		}
		if len(members) == 0 {
			continue
		}
		slices.Sort(members)
		members = slices.Compact(members)
		if l.Kind == Edges {
			link.Incident, err = l.unbindEnds(ctx, i, members, hyperedges)
		} else {
			link.Incident, err = link.Incident.without(ctx, members, func(lists *CSR, at uint32) bool {
				return contains(hyperedges, lists.Neighbours[at]) && inRole(lists, at)
			})
		}
		if err != nil {
			return err
		}
		l.Links[i] = &link
	}
	if len(freed) == 0 {
		return nil
	}
	slices.Sort(freed)
	deleted, err := l.Bindings.Deleted.With(freed)
	l.Bindings = l.Bindings.Clone()
	l.Bindings.Deleted = deleted
	return err
}

// unbindEnds takes edges out of the direction of an adjacency that a link shares, and gives the link's Incident.
func (l *Label) unbindEnds(ctx context.Context, link int, ends, edges []uint32) (*Index, error) {
	adjacency := *l.Adjacencies[link/2]
	side := adjacency.side(link)
	index, err := (*side).without(ctx, ends, func(lists *CSR, at uint32) bool { return contains(edges, lists.EdgeRows[at]) })
	if err != nil {
		return nil, err
	}
	*side, l.Adjacencies[link/2] = index, &adjacency
	return index.Crossed(), nil
}

// side gives the direction that starts at the members of an edge label's link. Each adjacency has two links in turn.
func (a *Adjacency) side(link int) **Index {
	if link%2 == 0 {
		return &a.Out
	}
	return &a.In
}
