// Package step holds the operators that walk a graph's indexes.
package step

import (
	"slices"

	"grism/engine/bound"
	"grism/engine/column"
	"grism/engine/store"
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

// span is a run of entries that match one row of a batch. It is never empty.
type span struct{ row, lo, hi uint32 }

// plain reports whether a source's whole list matches, and is found by its row alone.
func (a *arm) plain() bool { return a.lists.Keys == nil && a.Roles == nil && !a.SkipLoops }

// sorted reports whether each span rises in To.
func (a *arm) sorted() bool {
	return !a.lists.Unsorted && (a.lists.Roles == nil || a.Roles != nil)
}

// spans adds the entries that match each entity of from, where column.None matches nothing.
func (a *arm) spans(spans []span, from []uint32) []span {
	lists := a.lists
	if lists.Keys != nil || lists.Offsets == nil || a.SkipLoops || len(a.Roles) > 1 {
		for row, entity := range from {
			spans = a.spansOf(spans, uint32(row), entity)
		}
		return spans
	}
	first, n := len(spans), len(spans)
	spans = column.Extend(spans, len(from))
	offsets, base := lists.Offsets, a.FromBase+lists.First
	for row, entity := range from {
		if i := int(entity - base); i+1 < len(offsets) {
			s := span{uint32(row), offsets[i], offsets[i+1]}
			if spans[n] = s; s.hi > s.lo {
				n++
			}
		}
	}
	if a.Roles != nil {
		n = first + narrowToRole(spans[first:n], lists.Roles, a.Roles[0])
	}
	return spans[:n]
}

// narrowToRole cuts spans down to the entries of one role, and gives how many are left.
func narrowToRole(spans []span, roles []uint32, role uint32) (n int) {
	const short = 4 // most hyperedges have this few bindings, which are quickest counted without a branch
	for _, s := range spans {
		if s.hi-s.lo <= short && int(s.lo)+short <= len(roles) {
			near, size := (*[short]uint32)(roles[s.lo:]), s.hi-s.lo
			before, through := uint32(0), uint32(0)
			for i, r := range near {
				within := (uint32(i) - size) >> 31
				before += within & ((r - role) >> 31)
				through += within & ((r - role - 1) >> 31)
			}
			s.lo, s.hi = s.lo+before, s.lo+through
		} else {
			s.lo, s.hi = store.Narrow(roles, s.lo, s.hi, role)
		}
		if spans[n] = s; s.hi > s.lo {
			n++
		}
	}
	return n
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

// finder finds the spans of a batch, reusing its memory.
type finder struct{ open, closed []span }

// find gives the entries of an arm that lead from each of from, and end at each of into unless that is nil.
func (f *finder) find(a *arm, from, into []uint32) []span {
	if f.open = a.spans(f.open[:0], from); into == nil {
		return f.open
	}
	f.closed = a.closeSpans(f.closed[:0], f.open, into)
	return f.closed
}
