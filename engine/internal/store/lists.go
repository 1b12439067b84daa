package store

import "slices"

// CSR gives each source row a list of entries, as a compressed sparse row index. A list is in rising order of
// role, then of To, so two lists intersect without a sort. It is immutable, and safe to share between workers.
type CSR struct {
	// Keys, if set, holds the source rows in rising order. Otherwise they count up from First.
	Keys  []uint32
	First uint32
	// Offsets says that the i-th source owns entries Offsets[i] to Offsets[i+1]. If it is nil, the lists are a
	// column: the i-th source owns entry i, which is column.None where it has no member.
	Offsets    []uint32
	Neighbours []uint32
	// EdgeRows and Roles run beside To, where the owner of the index says so.
	EdgeRows, Roles []uint32
	// Unsorted is set where lists are not in order of To: those from a member to its edges, which share the
	// memory of the Adjacency.
	Unsorted bool
	// voids holds rising runs of sources whose entries here no longer count, since a newer segment replaces them.
	voids [][]uint32
}

// Direct reports whether a source's entries may be read from its place after First. Otherwise only Range finds them.
func (l *CSR) Direct() bool { return l.Keys == nil && l.voids == nil }

// Range gives the entries of a source row. Any row may be asked for, column.None included.
func (l *CSR) Range(row uint32) (lo, hi uint32) {
	for _, run := range l.voids {
		if contains(run, row) {
			return 0, 0
		}
	}
	i := row - l.First
	if l.Keys != nil {
		at, found := slices.BinarySearch(l.Keys, row)
		if !found {
			return 0, 0
		}
		i = uint32(at)
	}
	switch {
	case int(i)+1 < len(l.Offsets):
		return l.Offsets[i], l.Offsets[i+1]
	case l.Offsets == nil && int(i) < len(l.Neighbours) && l.Neighbours[i] != ^uint32(0):
		return i, i + 1
	}
	return 0, 0
}

// AddLengths adds to each count the length of the list of its row, less base.
func (l *CSR) AddLengths(counts []int64, rows []uint32, base uint32) {
	counts = counts[:len(rows)]
	if !l.Direct() || l.Offsets == nil {
		for i, row := range rows {
			lo, hi := l.Range(row - base)
			counts[i] += int64(hi - lo)
		}
		return
	}
	offsets, first := l.Offsets, l.First+base
	for i, row := range rows {
		if at := int(row - first); at+1 < len(offsets) {
			counts[i] += int64(offsets[at+1] - offsets[at])
		}
	}
}
