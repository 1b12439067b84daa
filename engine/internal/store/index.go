package store

import (
	"slices"

	"grism/engine/internal/alloc"
)

// Index maps each source row to a list of entries. It is stored as CSR segments, oldest first; index_merge.go shows how
// deletes and merges work.
type Index struct {
	segments []indexSegment
	all      *lazy[[]*CSR]
	whole    *lazy[*CSR]
	// Entries is the exact number of entries. Sources is an upper bound on the number of rows that have any, and
	// Longest on the length of a list; both are exact if there is one segment.
	Entries, Sources, Longest int
	// Loops counts the self loops in an Adjacency's index: the entries whose neighbour is their source.
	Loops int
}

type indexSegment struct {
	csr                              *lazy[*CSR]
	entries, sources, longest, loops int
	// replaces holds the sources whose entries in older segments this segment supersedes.
	replaces rowRun
	// deadEntries counts those superseded entries, and deadLoops counts the self loops among them.
	deadEntries, deadLoops int
}

// Segments returns the index's segments without merging them. A source's list is the union of its lists in all of them.
// It suits a query that reads few lists.
func (x *Index) Segments() ([]*CSR, error) { return x.all.get() }

// Merged returns the index as one CSR that is Direct and has a First of 0. It may end before the label's last row.
// Unless the index is stored that way, the first call merges the segments and caches the result.
func (x *Index) Merged() (*CSR, error) { return x.whole.get() }

// With returns a copy of x with the entries of lists added. A nil x is an empty index.
func (x *Index) With(lists *CSR) (*Index, error) {
	last := newIndexSegment(lists)
	switch {
	case x != nil && last.entries == 0:
		return x, nil
	case x == nil || x.Entries == 0:
		return newIndex([]indexSegment{last}), nil
	}
	return mergeIndexTail(append(slices.Clip(x.segments), last), false)
}

// WithLater is With, for the lists that build makes of entries with the given sources. If x is empty, they are made only when
// they are first read. neighbours is given for an adjacency, and is otherwise nil.
func (x *Index) WithLater(sources, neighbours []uint32, build func() (*CSR, error)) (*Index, error) {
	if len(sources) == 0 || (x != nil && x.Entries > 0) {
		lists, err := build()
		if err != nil {
			return nil, err
		}
		return x.With(lists)
	}
	s, end := indexSegment{csr: newLazy(build), entries: countPresent(sources)}, uint32(0)
	for _, source := range sources {
		end = max(end, source+1)
	}
	lengths := alloc.Make[uint32](int(end) + 1) // the last counts the entries with no source
	for _, source := range sources {
		lengths[min(source, end)]++
	}
	for _, n := range lengths[:end] {
		s.sources, s.longest = s.sources+int(min(n, 1)), max(s.longest, int(n))
	}
	for i, neighbour := range neighbours {
		if neighbour == sources[i] && neighbour != none {
			s.loops++
		}
	}
	return newIndex([]indexSegment{s}), nil
}

func newIndex(segments []indexSegment) *Index {
	x := &Index{segments: segments}
	for _, s := range segments {
		x.Entries += s.entries - s.deadEntries
		x.Sources += s.sources
		x.Longest += s.longest
		x.Loops += s.loops - s.deadLoops
	}
	x.all = newLazy(func() (all []*CSR, err error) {
		all = make([]*CSR, len(segments))
		var superseded [][]uint32
		for i, s := range slices.Backward(segments) {
			if all[i], err = s.csr.get(); err != nil {
				return nil, err
			}
			if superseded != nil {
				view := *all[i]
				view.superseded, all[i] = superseded, &view
			}
			replaces, err := s.replaces.get()
			if err != nil {
				return nil, err
			}
			if replaces != nil {
				superseded = append(slices.Clip(superseded), replaces)
			}
		}
		return all, nil
	})
	x.whole = newLazy(func() (*CSR, error) {
		all, err := x.all.get()
		if err != nil {
			return nil, err
		}
		whole := all[len(all)-1]
		for _, older := range slices.Backward(all[:len(all)-1]) {
			var superseded []uint32
			for _, run := range older.superseded {
				superseded = union(superseded, run)
			}
			stored := *older
			stored.superseded = nil
			whole = merge(stored.withoutSources(superseded), whole)
		}
		return whole.fromZero(), nil
	})
	return x
}

// EdgeIndex returns a view of an adjacency's index that leads from each source to its edges, not to its neighbours. It
// shares x's memory.
func (x *Index) EdgeIndex() *Index {
	edges := func(l *CSR) *CSR {
		return &CSR{Keys: l.Keys, First: l.First, Offsets: l.Offsets, Neighbours: l.EdgeRows, Unsorted: true, superseded: l.superseded}
	}
	view := *x
	view.segments = nil
	view.all = newLazy(func() ([]*CSR, error) {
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
	view.whole = newLazy(func() (*CSR, error) {
		whole, err := x.Merged()
		if err != nil {
			return nil, err
		}
		return edges(whole), nil
	})
	return &view
}

// countPresent counts the rows that are not column.None.
func countPresent(rows []uint32) int {
	var absent uint64
	for _, row := range rows {
		absent += (uint64(row) + 1) >> 32
	}
	return len(rows) - int(absent)
}

func newIndexSegment(l *CSR) indexSegment {
	s := indexSegment{csr: lazyOf(l)}
	if l.Offsets == nil {
		s.entries = countPresent(l.Neighbours)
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
