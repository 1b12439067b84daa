package join

import (
	"math/bits"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// maxListedRows keeps positions within 32 bits: a row takes under four of them.
const maxListedRows = 1 << 30

// rowLists holds the rows of each group of a table that grows, in ascending order. A list has room for a power of two of
// rows, and moves when that is full; its old place goes to the next list that needs as much.
//
// After the rows 0 to 3 are added to the groups [0 1 0 0], rows is [0 1 0 2 0 2 3 _]. Group 1 has the span [1, 2), group
// 0 has [4, 7), and the places that group 0 has left, of one row at 0 and of two at 2, are free.
type rowLists struct {
	spans []rowSpan
	rows  []uint32
	// free holds the starts of unused places, by the logarithm of their size.
	free [32][]uint32
	// older is the number of rows that earlier rounds added.
	older uint32
}

type rowSpan struct{ lo, hi uint32 }

// add appends the row first+i to the list of groups[i], unless that is column.None.
func (l *rowLists) add(groups []uint32, first uint32) {
	for i, g := range groups {
		if g == column.None {
			continue
		}
		for int(g) >= len(l.spans) {
			l.spans = alloc.Append(l.spans, rowSpan{})
		}
		s := &l.spans[g]
		if n := s.hi - s.lo; n&(n-1) == 0 {
			l.move(s)
		}
		l.rows[s.hi] = first + uint32(i)
		s.hi++
	}
}

// move gives a list that is full or empty a place with room for more.
func (l *rowLists) move(s *rowSpan) {
	n := s.hi - s.lo
	class, at := bits.Len32(n), uint32(len(l.rows))
	if free := l.free[class]; len(free) > 0 {
		at, l.free[class] = free[len(free)-1], free[:len(free)-1]
	} else {
		l.rows = column.Extend(l.rows, 1<<class)
	}
	if n > 0 {
		copy(l.rows[at:], l.rows[s.lo:s.hi])
		l.free[class-1] = alloc.Append(l.free[class-1], s.lo)
	}
	*s = rowSpan{at, at + n}
}

// find is table.findRanges. With olderOnly it returns only the older part of each list.
func (l *rowLists) find(ranges []adjacency.Range, groups []uint32, olderOnly bool) []adjacency.Range {
	for row, g := range groups {
		var s rowSpan
		if int(g) < len(l.spans) {
			s = l.spans[g]
		}
		ranges[row] = adjacency.Range{Row: uint32(row), Lo: s.lo, Hi: s.hi}
	}
	if ranges = adjacency.DropEmpty(ranges); !olderOnly {
		return ranges
	}
	for i := range ranges {
		if r := &ranges[i]; l.rows[r.Hi-1] >= l.older {
			n, _ := slices.BinarySearch(l.rows[r.Lo:r.Hi], l.older)
			r.Hi = r.Lo + uint32(n)
		}
	}
	return adjacency.DropEmpty(ranges)
}

// resolve replaces positions by the rows that they hold.
func (l *rowLists) resolve(positions []uint32) {
	for i, at := range positions {
		positions[i] = l.rows[at]
	}
}

func (l *rowLists) size() int64 { return 8*int64(cap(l.spans)) + 4*int64(cap(l.rows)) }
