// Package adjacency reads a graph's stored indexes in place, for the operators that traverse them.
package adjacency

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// Access is one segment of one index that a link reads.
type Access struct {
	bound.IndexAccess
	CSR *store.CSR
	// The numbers of the label's first edge, binding and role in the link's own columns.
	EdgeBase, BindingBase, RoleBase uint32
}

// Open finds the lists that cross a link from one end, for about so many rows.
func Open(link *bound.Link, from *bound.Column, rows float64) (accesses []Access, err error) {
	// Merging an index costs about as much as a search of its segments for one in this many of its entries.
	const mergeWorth = 64
	for _, a := range link.IndexAccesses(from) {
		segments, err := a.Index.Segments()
		if err != nil {
			return nil, err
		}
		if len(segments) > 1 && rows*mergeWorth > float64(a.Index.Entries) {
			whole, err := a.Index.Whole()
			if err != nil {
				return nil, err
			}
			segments = []*store.CSR{whole}
		}
		next := Access{IndexAccess: a, EdgeBase: baseOf(link.Edge, a.Label), BindingBase: baseOf(link.Binding, a.Label.Bindings)}
		for _, label := range link.Labels[:slices.Index(link.Labels, a.Label)] {
			next.RoleBase += uint32(len(label.Roles))
		}
		for _, next.CSR = range segments {
			accesses = append(accesses, next)
		}
	}
	return accesses, nil
}

// baseOf gives the number of a label's first row in a column, or column.None.
func baseOf(c *bound.Column, label *store.Label) uint32 {
	if c != nil {
		if i := slices.Index(c.Domain.Labels, label); i >= 0 {
			return c.Domain.Bases[i]
		}
	}
	return column.None
}

// Slot tells an entry's binding from the others of its hyperedge.
func (a *Access) Slot(entry uint32) uint32 {
	if a.Role == store.Open {
		return a.CSR.EdgeRows[entry]
	}
	return column.None - uint32(a.Role) // a hyperedge has one binding in the role, and no binding's row is so high
}

// Range is a run of entries that match one row of a batch. It is never empty.
type Range struct{ Row, Lo, Hi uint32 }

// WholeLists reports whether a source's whole list matches, and is found by its row alone.
func (a *Access) WholeLists() bool { return a.CSR.Direct() && a.Roles == nil && !a.SkipLoops }

// Sorted reports whether each span rises in To.
func (a *Access) Sorted() bool {
	return !a.CSR.Unsorted && (a.CSR.Roles == nil || a.Roles != nil)
}

// AppendRanges adds the entries that match each entity of from, where column.None matches nothing.
func (a *Access) AppendRanges(ranges []Range, from []uint32) []Range {
	csr := a.CSR
	if !csr.Direct() || csr.Offsets == nil || a.SkipLoops || len(a.Roles) > 1 {
		for row, entity := range from {
			ranges = a.AppendRangesOf(ranges, uint32(row), entity)
		}
		return ranges
	}
	first := len(ranges)
	ranges = column.Extend(ranges, len(from))
	found := ranges[first:]
	if readOffsets(found, csr.Offsets, from, a.FromBase+csr.First) {
		found = dropEmpty(found)
	}
	if a.Roles != nil {
		narrowToRole(found, csr.Roles, a.Roles[0])
		found = dropEmpty(found)
	}
	return ranges[:first+len(found)]
}

// readOffsets writes each entity's whole list, and reports whether any is empty. It leaves dropping those to another
// loop: a store whose place depends on a load makes some processors take the cache misses one at a time.
//
//go:noinline
func readOffsets(ranges []Range, offsets, from []uint32, base uint32) (empty bool) {
	ranges, shortest := ranges[:len(from)], uint32(1)
	for row, entity := range from {
		var lo, hi uint32
		if i := int(entity - base); i+1 < len(offsets) {
			lo, hi = offsets[i], offsets[i+1]
		}
		ranges[row], shortest = Range{uint32(row), lo, hi}, min(shortest, hi-lo)
	}
	return shortest == 0
}

//go:noinline
func dropEmpty(ranges []Range) []Range {
	n := 0
	for _, s := range ranges {
		ranges[n] = s
		n += int((uint64(s.Lo) - uint64(s.Hi)) >> 63)
	}
	return ranges[:n]
}

// PrefetchGroup is how many spans have their memory asked for at once.
const PrefetchGroup = 64

// Prefetch reads both ends of some spans in a loop that does nothing else, so that their cache misses overlap.
// The sum only keeps the compiler from dropping the loads.
//
//go:noinline
func Prefetch(values []uint32, ranges []Range) (sum uint32) {
	for _, s := range ranges {
		sum += values[s.Lo] + values[s.Hi-1]
	}
	return sum
}

// narrowToRole cuts spans down to the entries of one role, which may leave them empty.
func narrowToRole(ranges []Range, roles []uint32, role uint32) {
	for some := range slices.Chunk(ranges, PrefetchGroup) {
		Prefetch(roles, some)
		for i := range some {
			if s := &some[i]; s.Hi-s.Lo <= 2 {
				// Most hyperedges have two bindings, and which of them match cannot be predicted.
				s.Lo, s.Hi = s.Lo+min(roles[s.Lo]^role, 1), s.Hi-min(roles[s.Hi-1]^role, 1)
			} else {
				s.Lo, s.Hi = store.Narrow(roles, s.Lo, s.Hi, role)
			}
		}
	}
}

// AppendRangesOf adds the entries that match one entity. It is the plain path of spans.
func (a *Access) AppendRangesOf(ranges []Range, row, entity uint32) []Range {
	source := entity - a.FromBase
	if source >= a.From.Rows {
		return ranges
	}
	lo, hi := a.CSR.Range(source)
	switch {
	case lo == hi:
	case a.Roles != nil:
		for _, role := range a.Roles {
			from, to := store.Narrow(a.CSR.Roles, lo, hi, role)
			ranges, lo = AppendRange(ranges, row, from, to), to
		}
	case a.SkipLoops:
		from, to := store.Narrow(a.CSR.Neighbours, lo, hi, source)
		if from == to {
			return append(ranges, Range{row, lo, hi})
		}
		ranges = AppendRange(AppendRange(ranges, row, lo, from), row, to, hi)
	default:
		ranges = append(ranges, Range{row, lo, hi})
	}
	return ranges
}

func AppendRange(ranges []Range, row, lo, hi uint32) []Range {
	if lo == hi {
		return ranges
	}
	return append(ranges, Range{row, lo, hi})
}

// AppendEndingAt adds to closed the parts of spans that end at each row's entity in into.
func (a *Access) AppendEndingAt(closed, ranges []Range, into []uint32) []Range {
	to, sorted := a.CSR.Neighbours, a.Sorted()
	for _, s := range ranges {
		if into[s.Row] == column.None {
			continue
		}
		want := into[s.Row] - a.ToBase
		if sorted {
			lo, hi := store.Narrow(to, s.Lo, s.Hi, want)
			closed = AppendRange(closed, s.Row, lo, hi)
			continue
		}
		for at := s.Lo; at < s.Hi; at++ {
			if to[at] == want {
				closed = append(closed, Range{s.Row, at, at + 1})
			}
		}
	}
	return closed
}

// AppendAvoiding adds to rest the parts of spans that end anywhere but at each row's entity in avoid.
// Nothing is known to differ from a null.
func (a *Access) AppendAvoiding(rest, ranges []Range, avoid []uint32) []Range {
	const short = 8 // entries, which are quicker to read than to search
	to, sorted := a.CSR.Neighbours, a.Sorted()
	for i, s := range ranges {
		if i%PrefetchGroup == 0 {
			Prefetch(to, ranges[i:min(i+PrefetchGroup, len(ranges))])
		}
		if avoid[s.Row] == column.None {
			continue
		}
		unwanted := avoid[s.Row] - a.ToBase
		if sorted && s.Hi-s.Lo > short {
			if lo, hi := store.Narrow(to, s.Lo, s.Hi, unwanted); lo < hi {
				rest, s.Lo = AppendRange(rest, s.Row, s.Lo, lo), hi
			}
		} else {
			for at := s.Lo; at < s.Hi; at++ {
				if to[at] == unwanted {
					rest, s.Lo = AppendRange(rest, s.Row, s.Lo, at), at+1
				}
			}
		}
		rest = AppendRange(rest, s.Row, s.Lo, s.Hi)
	}
	return rest
}

// CountEntries returns the total length of the ranges.
func CountEntries(ranges []Range) (n int) {
	for _, s := range ranges {
		n += int(s.Hi - s.Lo)
	}
	return n
}

// CheckInterval is how many entries an operator reads between checks for cancellation.
const CheckInterval = 1 << 20
