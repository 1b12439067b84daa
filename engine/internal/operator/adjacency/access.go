// Package adjacency reads a graph's stored indexes in place, for the operators that traverse them.
package adjacency

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// Reading adjacency turns a batch of entities into ranges of entries in a CSR, without copying any neighbour. For the
// edges 0→2, 0→1 and 2→3, stored in that order, the outgoing CSR is
//
//	Offsets    [0 2 2 3]
//	Neighbours [1 2 3]
//	EdgeRows   [1 0 2]
//
// For the batch of entities [2 1 0], AppendRanges returns {Row: 0, Lo: 2, Hi: 3} and {Row: 2, Lo: 0, Hi: 2}. Entity 1
// has no edges, so it has no range.
//
// A CSR holds rows of one label, while a batch holds numbers in a domain, which may cover several labels. Subtract
// FromBase from an entity to get its source row, and add ToBase to a neighbour to get its entity.

// Access is one segment of one of the indexes that a link reads. It is immutable, so workers share it.
type Access struct {
	bound.IndexAccess
	CSR *store.CSR
	// Add these to the label's edge rows, binding rows and role codes to get the values of the link's Edge, Binding and
	// Role columns. EdgeBase and BindingBase are column.None if the column is absent or does not cover the label.
	EdgeBase, BindingBase, RoleBase uint32
}

// Open returns the index segments to read to cross a link from one end. rows estimates how many entities will be looked
// up: if they are many, an index of several segments is first merged into one.
func Open(link *bound.Link, from *bound.Column, rows float64) (accesses []Access, err error) {
	// Merging pays once there is more than one look-up for every mergeWorth entries of the index.
	const mergeWorth = 64
	for _, a := range link.IndexAccesses(from) {
		segments, err := a.Index.Segments()
		if err != nil {
			return nil, err
		}
		if len(segments) > 1 && rows*mergeWorth > float64(a.Index.Entries) {
			whole, err := a.Index.Merged()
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

// baseOf returns the number of a label's first row in a column's domain. It returns column.None if the column is nil or
// its domain lacks the label.
func baseOf(c *bound.Column, label *store.Label) uint32 {
	if c != nil {
		if i := slices.Index(c.Domain.Labels, label); i >= 0 {
			return c.Domain.Bases[i]
		}
	}
	return column.None
}

// Slot returns a number that distinguishes an entry's binding from the other bindings of the same hyperedge.
func (a *Access) Slot(entry uint32) uint32 {
	if a.Role == store.Open {
		return a.CSR.EdgeRows[entry]
	}
	// The role has at most one binding in a hyperedge. Counting down from the top avoids every real binding row.
	return column.None - uint32(a.Role)
}

// Range is the entries from Lo up to Hi, of a CSR or of a join's table, which match the given Row of a batch. It is never empty.
type Range struct{ Row, Lo, Hi uint32 }

// WholeLists reports whether every entry in a source's list matches, and the list can be found by position, with no
// search.
func (a *Access) WholeLists() bool { return a.CSR.Direct() && a.Roles == nil && !a.SkipLoops }

// Sorted reports whether the neighbours within each Range are in ascending order.
func (a *Access) Sorted() bool {
	return !a.CSR.Unsorted && (a.CSR.Roles == nil || a.Roles != nil)
}

// AppendRanges appends the ranges that match each entity of from. An entity of column.None matches nothing.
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
		found = DropEmpty(found)
	}
	if a.Roles != nil {
		narrowToRole(found, csr.Roles, a.Roles[0])
		found = DropEmpty(found)
	}
	return ranges[:first+len(found)]
}

// readOffsets writes the range of each entity's whole list, and reports whether any is empty. Empty ranges are dropped
// in a separate loop, because a store whose address depends on a load stops some processors from overlapping the cache
// misses.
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

// DropEmpty removes the empty ranges in place, without branching.
//
//go:noinline
func DropEmpty(ranges []Range) []Range {
	n := 0
	for _, r := range ranges {
		ranges[n] = r
		n += int((uint64(r.Lo) - uint64(r.Hi)) >> 63)
	}
	return ranges[:n]
}

// PrefetchGroup is how many ranges to pass to Prefetch at a time.
const PrefetchGroup = 64

// Prefetch loads the first and last value of each range into the cache. The loop does nothing else, so its cache misses
// overlap. The sum is returned only to keep the compiler from dropping the loads.
//
//go:noinline
func Prefetch(values []uint32, ranges []Range) (sum uint32) {
	for _, r := range ranges {
		sum += values[r.Lo] + values[r.Hi-1]
	}
	return sum
}

// narrowToRole shrinks each range to the entries of one role, which may leave it empty.
func narrowToRole(ranges []Range, roles []uint32, role uint32) {
	for some := range slices.Chunk(ranges, PrefetchGroup) {
		Prefetch(roles, some)
		for i := range some {
			if r := &some[i]; r.Hi-r.Lo <= 2 {
				// Most hyperedges have two bindings. A branch on which of them matches would often be mispredicted.
				r.Lo, r.Hi = r.Lo+min(roles[r.Lo]^role, 1), r.Hi-min(roles[r.Hi-1]^role, 1)
			} else {
				r.Lo, r.Hi = store.EqualRange(roles, r.Lo, r.Hi, role)
			}
		}
	}
}

// AppendRangesOf appends the ranges that match one entity, with row as their Row. It handles every kind of index, and
// AppendRanges falls back to it where its batched loop does not apply.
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
			from, to := store.EqualRange(a.CSR.Roles, lo, hi, role)
			ranges, lo = AppendRange(ranges, row, from, to), to
		}
	case a.SkipLoops:
		from, to := store.EqualRange(a.CSR.Neighbours, lo, hi, source)
		if from == to {
			return append(ranges, Range{row, lo, hi})
		}
		ranges = AppendRange(AppendRange(ranges, row, lo, from), row, to, hi)
	default:
		ranges = append(ranges, Range{row, lo, hi})
	}
	return ranges
}

// AppendRange appends the range from lo up to hi, unless it is empty.
func AppendRange(ranges []Range, row, lo, hi uint32) []Range {
	if lo == hi {
		return ranges
	}
	return append(ranges, Range{row, lo, hi})
}

// AppendEndingAt appends to closed the parts of each range whose neighbour is the entity into[Row].
func (a *Access) AppendEndingAt(closed, ranges []Range, into []uint32) []Range {
	to, sorted := a.CSR.Neighbours, a.Sorted()
	for _, r := range ranges {
		if into[r.Row] == column.None {
			continue
		}
		want := into[r.Row] - a.ToBase
		if sorted {
			lo, hi := store.EqualRange(to, r.Lo, r.Hi, want)
			closed = AppendRange(closed, r.Row, lo, hi)
			continue
		}
		for at := r.Lo; at < r.Hi; at++ {
			if to[at] == want {
				closed = append(closed, Range{r.Row, at, at + 1})
			}
		}
	}
	return closed
}

// AppendAvoiding appends to rest the parts of each range whose neighbour is not the entity avoid[Row]. If that entity
// is null, the comparison is unknown and the whole range is dropped.
func (a *Access) AppendAvoiding(rest, ranges []Range, avoid []uint32) []Range {
	const short = 8 // up to this many entries, a linear scan beats a binary search
	to, sorted := a.CSR.Neighbours, a.Sorted()
	for i, r := range ranges {
		if i%PrefetchGroup == 0 {
			Prefetch(to, ranges[i:min(i+PrefetchGroup, len(ranges))])
		}
		if avoid[r.Row] == column.None {
			continue
		}
		unwanted := avoid[r.Row] - a.ToBase
		if sorted && r.Hi-r.Lo > short {
			if lo, hi := store.EqualRange(to, r.Lo, r.Hi, unwanted); lo < hi {
				rest, r.Lo = AppendRange(rest, r.Row, r.Lo, lo), hi
			}
		} else {
			for at := r.Lo; at < r.Hi; at++ {
				if to[at] == unwanted {
					rest, r.Lo = AppendRange(rest, r.Row, r.Lo, at), at+1
				}
			}
		}
		rest = AppendRange(rest, r.Row, r.Lo, r.Hi)
	}
	return rest
}

// CountEntries returns the total length of the ranges.
func CountEntries(ranges []Range) (n int) {
	for _, r := range ranges {
		n += int(r.Hi - r.Lo)
	}
	return n
}

// CheckInterval is how many entries an operator reads between checks for cancellation.
const CheckInterval = 1 << 20
