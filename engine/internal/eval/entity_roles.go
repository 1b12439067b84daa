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
			for _, segment := range segments {
				segment.AddLengths(arity, rows, 0)
			}
		}
		out.NullWhereNone(rows)
		return &out, nil
	}
}

// roleSegment is one segment of an index from hyperedges to members. role is the code of the role to read, and base is
// the number of the member label's first row in the members' domain.
type roleSegment struct {
	*store.CSR
	role, base uint32
}

func (l roleSegment) members(row uint32) []uint32 {
	lo, hi := l.Range(row)
	if l.Roles != nil {
		lo, hi = store.EqualRange(l.Roles, lo, hi, l.role)
	}
	return l.Neighbours[lo:hi]
}

// roleSegments returns the index segments that hold a role's members. With merged, each index is first merged into one
// segment.
func roleSegments(label *store.Label, role string, members *bound.Domain, merged bool) ([]roleSegment, error) {
	code := slices.IndexFunc(label.Roles, func(r store.Role) bool { return r.Name == role })
	var found []roleSegment
	for _, link := range label.Links {
		member, base := members.Find(link.Member)
		if member == nil || code < 0 || link.Entries(code) == 0 {
			continue
		}
		segments, err := link.Members.Segments()
		if err == nil && merged && len(segments) > 1 {
			segments = make([]*store.CSR, 1)
			segments[0], err = link.Members.Merged()
		}
		if err != nil {
			return nil, err
		}
		for _, segment := range segments {
			found = append(found, roleSegment{segment, uint32(code), base})
		}
	}
	return found, nil
}

// readMember returns a reader of the member in a role that holds at most one.
func readMember(label *store.Label, role string, domain *bound.Domain) labelReader {
	var out column.Vector
	segments, err := roleSegments(label, role, domain, false)
	const rowsPerSearch = 64 // rows that can be merged in the time of one search of the segments, as in a step
	// Search the segments until that has cost as much as merging them, and then merge.
	searchesLeft := int(label.Rows) / rowsPerSearch
	return func(rows []uint32, consecutive bool) (*column.Vector, error) {
		if searchesLeft >= 0 && len(segments) > 1 {
			searchesLeft -= len(rows)
			if searchesLeft < 0 {
				segments, err = roleSegments(label, role, domain, true)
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
				for _, segment := range segments {
					if found := segment.members(row); len(found) > 0 {
						members[i] = found[0] + segment.base
					}
				}
			}
		}
		out.NullWhereNone(members)
		return &out, nil
	}
}

// readColumn gathers from a role that is stored as one plain column.
func readColumn(members []uint32, segment *store.CSR, rows []uint32, consecutive bool) {
	neighbours, first := segment.Neighbours, segment.First
	if consecutive && rows[0] >= first && int(rows[0]-first)+len(rows) <= len(neighbours) {
		copy(members, neighbours[rows[0]-first:])
		return
	}
	members = members[:len(rows)]
	for i, row := range rows {
		member := column.None
		if at := row - first; int(at) < len(neighbours) {
			member = neighbours[at]
		}
		members[i] = member
	}
}

// readMembers returns a reader of the list of the keys, or the _ids, of a role's members.
func readMembers(label *store.Label, e *bound.Expr) labelReader {
	role, domain, t := e.Name, e.Members, e.Type
	if !slices.ContainsFunc(label.Roles, func(r store.Role) bool { return r.Name == role }) {
		return nil
	}
	segments, err := roleSegments(label, role, domain, false)
	keysOf := readByLabel(domain, t.Elem, func(l *store.Label) labelReader {
		if e.Op == bound.OpMemberIDs {
			return readNumber(t.Elem, l.EntityID(0))
		}
		return readKey(l, t.Elem)
	})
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

// appendInLoadOrder appends the members of the hyperedge at row, in the order in which they were loaded. The index
// sorts them by member, so this sorts them again by their bindings' row numbers. It returns members and scratch.
func appendInLoadOrder(members, scratch []uint32, segments []roleSegment, row uint32) (_, _ []uint32) {
	first := len(members)
	scratch = scratch[:0]
	for _, segment := range segments {
		lo, hi := segment.Range(row)
		if segment.Roles != nil {
			lo, hi = store.EqualRange(segment.Roles, lo, hi, segment.role)
		}
		for at := lo; at < hi; at++ {
			binding := uint32(0)
			if segment.Roles != nil {
				binding = segment.EdgeRows[at]
			}
			members, scratch = append(members, segment.Neighbours[at]+segment.base), append(scratch, binding)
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
