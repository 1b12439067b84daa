// Package step holds the operators that walk a graph's indexes.
package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// arm is one segment of one index that a link reads.
type arm struct {
	bound.Arm
	lists *store.Lists
	// The numbers of the label's first edge, binding and role in the link's own columns.
	edgeBase, bindingBase, roleBase uint32
}

// openArms finds the lists that cross a link from one end, for about so many rows.
func openArms(link *bound.Link, from *bound.Column, rows float64) (arms []arm, err error) {
	// Merging an index costs about as much as a search of its segments for one in this many of its entries.
	const mergeWorth = 64
	for _, a := range link.Arms(from) {
		segments, err := a.Index.Segments()
		if err != nil {
			return nil, err
		}
		if len(segments) > 1 && rows*mergeWorth > float64(a.Index.Entries) {
			whole, err := a.Index.Whole()
			if err != nil {
				return nil, err
			}
			segments = []*store.Lists{whole}
		}
		next := arm{Arm: a, edgeBase: baseOf(link.Edge, a.Label), bindingBase: baseOf(link.Binding, a.Label.Bindings)}
		for _, label := range link.Labels[:slices.Index(link.Labels, a.Label)] {
			next.roleBase += uint32(len(label.Roles))
		}
		for _, next.lists = range segments {
			arms = append(arms, next)
		}
	}
	return arms, nil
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

// slot tells an entry's binding from the others of its hyperedge.
func (a *arm) slot(entry uint32) uint32 {
	if a.Role == store.Open {
		return a.lists.Via[entry]
	}
	return column.None - uint32(a.Role) // a hyperedge has one binding in the role, and no binding's row is so high
}

// span is a run of entries that match one row of a batch. It is never empty.
type span struct{ row, lo, hi uint32 }

// plain reports whether a source's whole list matches, and is found by its row alone.
func (a *arm) plain() bool { return a.lists.Direct() && a.Roles == nil && !a.SkipLoops }

// sorted reports whether each span rises in To.
func (a *arm) sorted() bool {
	return !a.lists.Unsorted && (a.lists.Roles == nil || a.Roles != nil)
}

// spans adds the entries that match each entity of from, where column.None matches nothing.
func (a *arm) spans(spans []span, from []uint32) []span {
	lists := a.lists
	if !lists.Direct() || lists.Offsets == nil || a.SkipLoops || len(a.Roles) > 1 {
		for row, entity := range from {
			spans = a.spansOf(spans, uint32(row), entity)
		}
		return spans
	}
	first := len(spans)
	spans = column.Extend(spans, len(from))
	found := spans[first:]
	if readOffsets(found, lists.Offsets, from, a.FromBase+lists.First) {
		found = dropEmpty(found)
	}
	if a.Roles != nil {
		narrowToRole(found, lists.Roles, a.Roles[0])
		found = dropEmpty(found)
	}
	return spans[:first+len(found)]
}

// readOffsets writes each entity's whole list, and reports whether any is empty. It leaves dropping those to another
// loop: a store whose place depends on a load makes some processors take the cache misses one at a time.
//
//go:noinline
func readOffsets(spans []span, offsets, from []uint32, base uint32) (empty bool) {
	spans, shortest := spans[:len(from)], uint32(1)
	for row, entity := range from {
		var lo, hi uint32
		if i := int(entity - base); i+1 < len(offsets) {
			lo, hi = offsets[i], offsets[i+1]
		}
		spans[row], shortest = span{uint32(row), lo, hi}, min(shortest, hi-lo)
	}
	return shortest == 0
}

//go:noinline
func dropEmpty(spans []span) []span {
	n := 0
	for _, s := range spans {
		spans[n] = s
		n += int((uint64(s.lo) - uint64(s.hi)) >> 63)
	}
	return spans[:n]
}

// fetched is how many spans have their memory asked for at once.
const fetched = 64

// fetch reads both ends of some spans in a loop that does nothing else, so that their cache misses overlap.
// The sum only keeps the compiler from dropping the loads.
//
//go:noinline
func fetch(values []uint32, spans []span) (sum uint32) {
	for _, s := range spans {
		sum += values[s.lo] + values[s.hi-1]
	}
	return sum
}

// narrowToRole cuts spans down to the entries of one role, which may leave them empty.
func narrowToRole(spans []span, roles []uint32, role uint32) {
	for some := range slices.Chunk(spans, fetched) {
		fetch(roles, some)
		for i := range some {
			if s := &some[i]; s.hi-s.lo <= 2 {
				// Most hyperedges have two bindings, and which of them match cannot be predicted.
				s.lo, s.hi = s.lo+min(roles[s.lo]^role, 1), s.hi-min(roles[s.hi-1]^role, 1)
			} else {
				s.lo, s.hi = store.Narrow(roles, s.lo, s.hi, role)
			}
		}
	}
}

// spansOf adds the entries that match one entity. It is the plain path of spans.
func (a *arm) spansOf(spans []span, row, entity uint32) []span {
	source := entity - a.FromBase
	if source >= a.From.Rows {
		return spans
	}
	lo, hi := a.lists.Range(source)
	switch {
	case lo == hi:
	case a.Roles != nil:
		for _, role := range a.Roles {
			from, to := store.Narrow(a.lists.Roles, lo, hi, role)
			spans, lo = appendSpan(spans, row, from, to), to
		}
	case a.SkipLoops:
		from, to := store.Narrow(a.lists.To, lo, hi, source)
		if from == to {
			return append(spans, span{row, lo, hi})
		}
		spans = appendSpan(appendSpan(spans, row, lo, from), row, to, hi)
	default:
		spans = append(spans, span{row, lo, hi})
	}
	return spans
}

func appendSpan(spans []span, row, lo, hi uint32) []span {
	if lo == hi {
		return spans
	}
	return append(spans, span{row, lo, hi})
}

// closeSpans adds to closed the parts of spans that end at each row's entity in into.
func (a *arm) closeSpans(closed, spans []span, into []uint32) []span {
	to, sorted := a.lists.To, a.sorted()
	for _, s := range spans {
		if into[s.row] == column.None {
			continue
		}
		want := into[s.row] - a.ToBase
		if sorted {
			lo, hi := store.Narrow(to, s.lo, s.hi, want)
			closed = appendSpan(closed, s.row, lo, hi)
			continue
		}
		for at := s.lo; at < s.hi; at++ {
			if to[at] == want {
				closed = append(closed, span{s.row, at, at + 1})
			}
		}
	}
	return closed
}

// avoidSpans adds to rest the parts of spans that end anywhere but at each row's entity in avoid.
// Nothing is known to differ from a null.
func (a *arm) avoidSpans(rest, spans []span, avoid []uint32) []span {
	const short = 8 // entries, which are quicker to read than to search
	to, sorted := a.lists.To, a.sorted()
	for i, s := range spans {
		if i%fetched == 0 {
			fetch(to, spans[i:min(i+fetched, len(spans))])
		}
		if avoid[s.row] == column.None {
			continue
		}
		unwanted := avoid[s.row] - a.ToBase
		if sorted && s.hi-s.lo > short {
			if lo, hi := store.Narrow(to, s.lo, s.hi, unwanted); lo < hi {
				rest, s.lo = appendSpan(rest, s.row, s.lo, lo), hi
			}
		} else {
			for at := s.lo; at < s.hi; at++ {
				if to[at] == unwanted {
					rest, s.lo = appendSpan(rest, s.row, s.lo, at), at+1
				}
			}
		}
		rest = appendSpan(rest, s.row, s.lo, s.hi)
	}
	return rest
}

// ends holds, for each row of a batch, the entity that a crossing starts from, the one that it must end at, and the
// one that it must not. The last two are nil where there is no such entity.
type ends struct{ from, into, avoid []uint32 }

// endPlaces says where a batch holds each of the ends, or -1.
type endPlaces [3]int

func placeEnds(layout []*bound.Column, link *bound.Link, from *bound.Column, into bool, avoid *bound.Column) endPlaces {
	places := endPlaces{slices.Index(layout, from), -1, slices.Index(layout, avoid)}
	if into {
		places[1] = slices.Index(layout, link.Other(from))
	}
	return places
}

// finder finds the spans of a batch, reusing its memory.
type finder struct {
	open, cut []span
	scratch   [3][]uint32
}

func (f *finder) endsOf(b *column.Batch, places endPlaces) ends {
	var rows [3][]uint32
	for i, place := range places {
		if place >= 0 {
			rows[i] = b.Columns[place].Rows(&f.scratch[i])
		}
	}
	return ends{rows[0], rows[1], rows[2]}
}

// find gives the entries of an arm that suit each row's ends.
func (f *finder) find(a *arm, e ends) []span {
	switch f.open = a.spans(f.open[:0], e.from); {
	case e.into != nil:
		f.cut = a.closeSpans(f.cut[:0], f.open, e.into)
	case e.avoid != nil:
		f.cut = a.avoidSpans(f.cut[:0], f.open, e.avoid)
	default:
		return f.open
	}
	return f.cut
}
