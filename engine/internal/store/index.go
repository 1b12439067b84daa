package store

import "slices"

// Index is a list for each source row, kept in segments.
type Index struct {
	segments []indexSegment
	all      *piece[[]*CSR]
	whole    *piece[*CSR]
	// Entries counts the entries of all lists, Sources the rows that have any (or a little more, with several
	// segments), and Longest is at least the length of the longest list.
	Entries, Sources, Longest int
	// Loops counts the entries of an Adjacency's index that lead to the row of their own source.
	Loops int
}

type indexSegment struct {
	lists                            *piece[*CSR]
	entries, sources, longest, loops int
	// replaces holds the sources whose entries in older segments no longer count. Those are voids in number, and
	// voidLoops of them are loops.
	replaces         rowRun
	voids, voidLoops int
}

// Segments gives the index as it is stored: a source's list is what all of them hold for it. It costs next to
// nothing, and suits a query that reads few lists.
func (x *Index) Segments() ([]*CSR, error) { return x.all.get() }

// Whole gives the index as one Lists that is Direct and has a First of 0, which may end before the label's last row.
// Unless it is stored that way, the first call on this version of the index merges it.
func (x *Index) Whole() (*CSR, error) { return x.whole.get() }

// With gives an index that also holds the entries of lists. A nil x stands for an index with none.
func (x *Index) With(lists *CSR) (*Index, error) {
	last := measure(lists)
	switch {
	case x == nil:
		return newIndex([]indexSegment{last}), nil
	case last.entries == 0:
		return x, nil
	}
	return settleIndex(append(slices.Clip(x.segments), last), false)
}

func newIndex(segments []indexSegment) *Index {
	x := &Index{segments: segments}
	for _, s := range segments {
		x.Entries += s.entries - s.voids
		x.Sources += s.sources
		x.Longest += s.longest
		x.Loops += s.loops - s.voidLoops
	}
	x.all = deferred(func() (all []*CSR, err error) {
		all = make([]*CSR, len(segments))
		var voids [][]uint32
		for i, s := range slices.Backward(segments) {
			if all[i], err = s.lists.get(); err != nil {
				return nil, err
			}
			if voids != nil {
				view := *all[i]
				view.voids, all[i] = voids, &view
			}
			replaces, err := s.replaces.get()
			if err != nil {
				return nil, err
			}
			if replaces != nil {
				voids = append(slices.Clip(voids), replaces)
			}
		}
		return all, nil
	})
	x.whole = deferred(func() (*CSR, error) {
		all, err := x.all.get()
		if err != nil {
			return nil, err
		}
		whole := all[len(all)-1]
		for _, older := range slices.Backward(all[:len(all)-1]) {
			var voids []uint32
			for _, run := range older.voids {
				voids = unite(voids, run)
			}
			stored := *older
			stored.voids = nil
			whole = merge(stored.purged(voids), whole)
		}
		return whole.fromZero(), nil
	})
	return x
}

// Crossed gives the index from each source of an adjacency's index to its edges. It shares x's memory.
func (x *Index) Crossed() *Index {
	edges := func(l *CSR) *CSR {
		return &CSR{Keys: l.Keys, First: l.First, Offsets: l.Offsets, Neighbours: l.EdgeRows, Unsorted: true, voids: l.voids}
	}
	crossed := *x
	crossed.segments = nil
	crossed.all = deferred(func() ([]*CSR, error) {
		all, err := x.Segments()
		if err != nil {
			return nil, err
		}
		views := make([]*CSR, len(all))
		for i, l := range all {
			views[i] = edges(l)
		}
		return views, nil
	})
	crossed.whole = deferred(func() (*CSR, error) {
		whole, err := x.Whole()
		if err != nil {
			return nil, err
		}
		return edges(whole), nil
	})
	return &crossed
}

// present counts the rows that are not none.
func present(rows []uint32) int {
	var absent uint64
	for _, row := range rows {
		absent += (uint64(row) + 1) >> 32
	}
	return len(rows) - int(absent)
}

func measure(l *CSR) indexSegment {
	s := indexSegment{lists: held(l)}
	if l.Offsets == nil {
		s.entries = present(l.Neighbours)
		s.sources, s.longest = s.entries, min(s.entries, 1)
		return s
	}
	s.entries = len(l.Neighbours)
	for i, end := range l.Offsets[1:] {
		n := int(end - l.Offsets[i])
		s.sources += min(n, 1)
		s.longest = max(s.longest, n)
		if l.EdgeRows != nil && l.Roles == nil {
			s.loops += l.loops(l.source(i), l.Offsets[i], end)
		}
	}
	return s
}
