package store

import (
	"slices"

	"grism/engine/internal/column"
)

const none = column.None

// dense reports whether n entries justify an array with a slot for each of span rows. Beyond four slots an entry,
// naming the rows takes under half the memory.
func dense(span uint64, n int) bool { return span <= 4*uint64(n)+64 }

func (l *CSR) sources() int {
	if l.Offsets == nil {
		return len(l.Neighbours)
	}
	return len(l.Offsets) - 1
}

// source gives the row of the i-th source, or none past the last.
func (l *CSR) source(i int) uint32 {
	switch {
	case i >= l.sources():
		return none
	case l.Keys != nil:
		return l.Keys[i]
	}
	return l.First + uint32(i)
}

// spread gives the same lists without Keys, counting up from first. Entries are shared where they can be.
func (l *CSR) spread(first uint32) *CSR {
	out, n := *l, l.sources()
	out.Keys, out.First = nil, first
	if n == 0 {
		return &out
	}
	span := int(l.source(n-1)-first) + 1
	if l.Offsets == nil {
		out.Neighbours = slices.Repeat([]uint32{none}, span)
		for i, to := range l.Neighbours {
			out.Neighbours[l.source(i)-first] = to
		}
		return &out
	}
	out.Offsets = column.Make[uint32](span + 1)
	at := 0
	for i := range n {
		for last := int(l.source(i) - first); at <= last; at++ {
			out.Offsets[at] = l.Offsets[i]
		}
	}
	out.Offsets[span] = l.Offsets[n]
	return &out
}

func (l *CSR) fromZero() *CSR {
	if l.Keys == nil && l.First == 0 {
		return l
	}
	return l.spread(0)
}

// settle drops the Keys of lists whose sources lie close together.
func (l *CSR) settle() *CSR {
	if len(l.Keys) == 0 {
		return l.spread(0)
	}
	first, end := l.Keys[0], uint64(l.Keys[len(l.Keys)-1])+1
	switch {
	case l.Offsets != nil && dense(end, len(l.Neighbours)):
		return l.spread(0)
	case dense(end-uint64(first), len(l.Neighbours)):
		return l.spread(first)
	}
	l.Keys, l.Offsets = slices.Clone(l.Keys), slices.Clone(l.Offsets)
	return l
}

// merge unites two segments of one index. Among equal entries, those of older come first.
func merge(older, newer *CSR) *CSR {
	switch {
	case len(older.Neighbours) == 0:
		return newer
	case len(newer.Neighbours) == 0:
		return older
	case older.Offsets == nil:
		return mergeColumns(older, newer)
	}
	n, most := len(older.Neighbours)+len(newer.Neighbours), older.sources()+newer.sources()
	out := &CSR{Keys: make([]uint32, 0, most), Offsets: make([]uint32, 1, most+1), Neighbours: column.Make[uint32](n)[:0]}
	if older.EdgeRows != nil {
		out.EdgeRows = column.Make[uint32](n)[:0]
	}
	if older.Roles != nil {
		out.Roles = column.Make[uint32](n)[:0]
	}
	for i, j := 0, 0; ; {
		left, right := older.source(i), newer.source(j)
		row := min(left, right)
		if row == none {
			return out.settle()
		}
		var a, aEnd, b, bEnd uint32
		if left == row {
			a, aEnd = older.Offsets[i], older.Offsets[i+1]
			i++
		}
		if right == row {
			b, bEnd = newer.Offsets[j], newer.Offsets[j+1]
			j++
		}
		if a == aEnd && b == bEnd {
			continue
		}
		for a < aEnd && b < bEnd {
			from := a
			for a < aEnd && older.rank(a) <= newer.rank(b) {
				a++
			}
			out.add(older, from, a)
			for from = b; a < aEnd && b < bEnd && newer.rank(b) < older.rank(a); {
				b++
			}
			out.add(newer, from, b)
		}
		out.add(older, a, aEnd)
		out.add(newer, b, bEnd)
		out.Keys, out.Offsets = append(out.Keys, row), append(out.Offsets, uint32(len(out.Neighbours)))
	}
}

// rank orders the entries of a list.
func (l *CSR) rank(entry uint32) uint64 {
	if l.Roles == nil {
		return uint64(l.Neighbours[entry])
	}
	return uint64(l.Roles[entry])<<32 | uint64(l.Neighbours[entry])
}

func (l *CSR) add(from *CSR, lo, hi uint32) {
	if lo == hi {
		return
	}
	l.Neighbours = append(l.Neighbours, from.Neighbours[lo:hi]...)
	if l.EdgeRows != nil {
		l.EdgeRows = append(l.EdgeRows, from.EdgeRows[lo:hi]...)
	}
	if l.Roles != nil {
		l.Roles = append(l.Roles, from.Roles[lo:hi]...)
	}
}

// mergeColumns relies on no source having a member in both.
func mergeColumns(older, newer *CSR) *CSR {
	if older.Keys == nil && newer.Keys == nil && older.First+uint32(len(older.Neighbours)) == newer.First {
		return &CSR{First: older.First, Neighbours: slices.Concat(older.Neighbours, newer.Neighbours)}
	}
	n := len(older.Neighbours) + len(newer.Neighbours)
	out := &CSR{Keys: make([]uint32, 0, n), Neighbours: make([]uint32, 0, n)}
	for i, j := 0, 0; i+j < n; {
		source := older.source(i)
		var member uint32
		if other := newer.source(j); other < source {
			source, member, j = other, newer.Neighbours[j], j+1
		} else {
			member, i = older.Neighbours[i], i+1
		}
		if member != none {
			out.Keys, out.Neighbours = append(out.Keys, source), append(out.Neighbours, member)
		}
	}
	out.Neighbours = tight(out.Neighbours)
	return out.settle()
}
