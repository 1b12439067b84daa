package store

import "slices"

// CSR is a compressed sparse row index, which maps each source row to a list of entries. A list is sorted by role, then
// by neighbour, so two lists can be intersected without sorting. A CSR is immutable, and safe for concurrent use.
//
// It has three forms:
//
//	dense    First 4, Offsets [0 2 2 3], Neighbours [1 7 3]     4: [1 7], 5: [], 6: [3]
//	sparse   Keys [4 900], Offsets [0 2 3], Neighbours [1 7 3]  4: [1 7], 900: [3]
//	column   First 4, no Offsets, Neighbours [1 None 3]         4: [1], 5: [], 6: [3]
//
// The column form may also have Keys.
type CSR struct {
	// Keys, if not nil, holds the source rows in ascending order. Otherwise the sources are consecutive from First.
	Keys  []uint32
	First uint32
	// Offsets delimits the lists: the i-th source owns entries Offsets[i] to Offsets[i+1]. If it is nil, the i-th
	// source owns entry i, unless that is column.None.
	Offsets    []uint32
	Neighbours []uint32
	// EdgeRows and Roles are optional arrays parallel to Neighbours. Link and Adjacency say which indexes have them.
	EdgeRows, Roles []uint32
	// Unsorted is set if lists are not sorted by neighbour, as in the view that Index.EdgeIndex returns.
	Unsorted bool
	// superseded holds sorted runs of the sources whose lists here are dead, because a newer segment replaces them.
	superseded [][]uint32
}

// Direct reports whether a source's list can be found by indexing with row-First. Otherwise the caller must use Range.
func (l *CSR) Direct() bool { return l.Keys == nil && l.superseded == nil }

// Range returns the range of a source row's entries. It accepts any row, including column.None.
func (l *CSR) Range(row uint32) (lo, hi uint32) {
	for _, run := range l.superseded {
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

// AddLengths adds to counts[i] the length of the list of source rows[i]-base.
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
