package eval

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

func readArity(label *store.Label) labelReader {
	if label.Kind == store.Nodes {
		return nil
	}
	var out column.Vector
	return func(rows []uint32, _ bool) (*column.Vector, error) {
		out.Reset(column.Of(column.Int64), len(rows))
		arity := column.Values[int64](&out)
		clear(arity)
		for _, link := range label.Links {
			segments, err := link.Members.Segments()
			if err != nil {
				return nil, err
			}
			for _, lists := range segments {
				lists.AddLengths(arity, rows, 0)
			}
		}
		out.NullWhereNone(rows)
		return &out, nil
	}
}

// roleLists is one segment that holds members in a role, and the number of its member label's first row.
type roleLists struct {
	*store.CSR
	role, base uint32
}

func (l roleLists) members(row uint32) []uint32 {
	lo, hi := l.Range(row)
	if l.Roles != nil {
		lo, hi = store.Narrow(l.Roles, lo, hi, l.role)
	}
	return l.Neighbours[lo:hi]
}

// listsOfRole finds the lists of a role. With merged, it has each index made into one.
func listsOfRole(label *store.Label, role string, members *bound.Domain, merged bool) ([]roleLists, error) {
	code := slices.IndexFunc(label.Roles, func(r store.Role) bool { return r.Name == role })
	var found []roleLists
	for _, link := range label.Links {
		member, base := members.Find(link.Member)
		if member == nil || code < 0 || bound.Entries(link, code) == 0 {
			continue
		}
		segments, err := link.Members.Segments()
		if err == nil && merged && len(segments) > 1 {
			segments = make([]*store.CSR, 1)
			segments[0], err = link.Members.Whole()
		}
		if err != nil {
			return nil, err
		}
		for _, lists := range segments {
			found = append(found, roleLists{lists, uint32(code), base})
		}
	}
	return found, nil
}

func readMember(label *store.Label, role string, domain *bound.Domain) labelReader {
	var out column.Vector
	segments, err := listsOfRole(label, role, domain, false)
	const mergeWorth = 64 // as for a step: the rows that are merged in the time of one search of the segments
	unmerged := int(label.Rows) / mergeWorth
	return func(rows []uint32, consecutive bool) (*column.Vector, error) {
		if unmerged >= 0 && len(segments) > 1 {
			if unmerged -= len(rows); unmerged < 0 {
				segments, err = listsOfRole(label, role, domain, true)
			}
		}
		if err != nil {
			return nil, err
		}
		out.Reset(domain.Type, len(rows))
		members := column.Values[uint32](&out)
		if len(segments) == 1 && segments[0].Offsets == nil && segments[0].Direct() && segments[0].base == 0 {
			readColumn(members, segments[0].CSR, rows, consecutive)
		} else {
			for i, row := range rows {
				members[i] = column.None
				for _, lists := range segments {
					if found := lists.members(row); len(found) > 0 {
						members[i] = found[0] + lists.base
					}
				}
			}
		}
		out.NullWhereNone(members)
		return &out, nil
	}
}

// readColumn gathers from a role that is stored as one plain column.
func readColumn(members []uint32, lists *store.CSR, rows []uint32, consecutive bool) {
	to, first := lists.Neighbours, lists.First
	if consecutive && rows[0] >= first && int(rows[0]-first)+len(rows) <= len(to) {
		copy(members, to[rows[0]-first:])
		return
	}
	members = members[:len(rows)]
	for i, row := range rows {
		member := column.None
		if at := row - first; int(at) < len(to) {
			member = to[at]
		}
		members[i] = member
	}
}

func readMemberKeys(label *store.Label, role string, domain *bound.Domain, t *column.Type) labelReader {
	if !slices.ContainsFunc(label.Roles, func(r store.Role) bool { return r.Name == role }) {
		return nil
	}
	segments, err := listsOfRole(label, role, domain, false)
	keysOf := overDomain(domain, t.Elem, func(l *store.Label) labelReader { return readProperty(l, l.Key, t.Elem) })
	var out column.Vector
	var members, loaded []uint32
	return func(rows []uint32, _ bool) (*column.Vector, error) {
		if err != nil {
			return nil, err
		}
		out.Reset(t, 0)
		members = members[:0]
		for _, row := range rows {
			members, loaded = appendInLoadOrder(members, loaded, segments, row)
			out.Offsets = append(out.Offsets, int64(len(members)))
		}
		keys, err := keysOf(column.Wrap(domain.Type, members))
		if err != nil {
			return nil, err
		}
		out.Children[0].Append(keys)
		out.Len = len(rows)
		out.NullWhereNone(rows)
		return &out, nil
	}
}

// appendInLoadOrder adds a hyperedge's members in the order they were given. Lists are kept by member, so they are
// sorted by their bindings' rows; the second result is scratch.
func appendInLoadOrder(members, scratch []uint32, segments []roleLists, row uint32) (_, _ []uint32) {
	first := len(members)
	scratch = scratch[:0]
	for _, lists := range segments {
		lo, hi := lists.Range(row)
		if lists.Roles != nil {
			lo, hi = store.Narrow(lists.Roles, lo, hi, lists.role)
		}
		for at := lo; at < hi; at++ {
			binding := uint32(0)
			if lists.Roles != nil {
				binding = lists.EdgeRows[at]
			}
			members, scratch = append(members, lists.Neighbours[at]+lists.base), append(scratch, binding)
		}
	}
	if !slices.IsSorted(scratch) {
		pairs := make([]uint64, len(scratch))
		for i, binding := range scratch {
			pairs[i] = uint64(binding)<<32 | uint64(members[first+i])
		}
		slices.Sort(pairs)
		for i, pair := range pairs {
			members[first+i] = uint32(pair)
		}
	}
	return members, scratch
}
