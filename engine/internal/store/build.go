package store

import (
	"context"
	"math/bits"
	"slices"

	"grism/engine/internal/column"
)

// NewColumnCSR makes the lists in which source first+i has the one entry members[i], or none for a column.None.
// It keeps members.
func NewColumnCSR(first uint32, members []uint32) *CSR {
	entries := present(members)
	if dense(uint64(len(members)), entries) {
		return &CSR{First: first, Neighbours: members}
	}
	l := &CSR{Keys: make([]uint32, 0, entries), Neighbours: make([]uint32, 0, entries)}
	for i, member := range members {
		if member != none {
			l.Keys, l.Neighbours = append(l.Keys, first+uint32(i)), append(l.Neighbours, member)
		}
	}
	return l.settle()
}

// NewSparseColumnCSR is NewColumn for any rising sources.
func NewSparseColumnCSR(sources, members []uint32) *CSR {
	l := new(CSR).emptied()
	for i, member := range members {
		if member != none {
			l.Keys, l.Neighbours = append(l.Keys, sources[i]), append(l.Neighbours, member)
		}
	}
	return l.settle()
}

// Invert makes the lists from each member of a column, as NewColumn takes it, to the rows that hold it.
func Invert(ctx context.Context, first uint32, members []uint32) (*CSR, error) {
	l, err := NewCSR(ctx, members, nil, nil, first)
	if err == nil {
		l.Neighbours, l.EdgeRows = l.EdgeRows, nil
	}
	return l, err
}

// NewCSR makes lists in which entry i leads from sources[i] to to[i], has the Via first+i, and plays roles[i]
// unless roles is nil. A source of column.None has no entry. It stops early with the context's error.
//
// Writing entries straight to their lists would miss the cache each time. So they are dealt into a few hundred
// ranges of sources, and each range is sorted while it is in the cache.
func NewCSR(ctx context.Context, sources, to, roles []uint32, first uint32) (*CSR, error) {
	least, end, n := none, uint32(0), 0
	for _, source := range sources {
		if source != none {
			least, end = min(least, source), max(end, source+1)
			n++
		}
	}
	l, dealt := &CSR{EdgeRows: column.Make[uint32](n)}, column.Make[uint32](n)
	least = min(least, end)
	const (
		rangeEntries = 1 << 12 // about what a core's own cache sorts
		rangeBits    = 9       // more streams of writes than this thrash the cache
	)
	ranges := min(bits.Len(uint(n/rangeEntries)), rangeBits)
	d := dealer{sources: sources, least: least, shift: max(bits.Len32(end-least)-ranges, 0), starts: make([]uint32, 1<<ranges+1)}
	d.count()
	d.dealSources(dealt, l.EdgeRows, first)
	l.Neighbours, l.Roles = d.deal(to), d.deal(roles)
	var s sorter
	for i, hi := range d.starts[1:] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.sort(d.starts[i], hi, l.EdgeRows, l.Neighbours, l.Roles, dealt)
	}
	l.delimit(dealt)
	return l, nil
}

// delimit sets the offsets of lists whose entries have the given rising sources.
func (l *CSR) delimit(sources []uint32) {
	n := len(sources)
	if n == 0 {
		l.Offsets = []uint32{0}
		return
	}
	end := uint64(sources[n-1]) + 1
	if !dense(end, n) {
		l.First = sources[0]
	}
	if span := end - uint64(l.First); dense(span, n) {
		l.Offsets = column.Make[uint32](int(span) + 1)
		ends, first := l.Offsets[1:], l.First
		for i, source := range sources {
			ends[source-first] = uint32(i + 1)
		}
		for i := range ends {
			ends[i] = max(ends[i], l.Offsets[i])
		}
		return
	}
	l.First = 0
	for i, source := range sources {
		if i == 0 || source != sources[i-1] {
			l.Keys, l.Offsets = append(l.Keys, source), append(l.Offsets, uint32(i))
		}
	}
	l.Keys, l.Offsets = tight(l.Keys), tight(append(l.Offsets, uint32(n)))
}

// dealer splits entries by the high bits of their sources, and keeps their order within each range.
type dealer struct {
	sources []uint32
	least   uint32
	shift   int
	// starts says that range i has the entries from starts[i] to starts[i+1].
	starts []uint32
}

func (d *dealer) count() {
	counts, least, shift := d.starts[1:], d.least, d.shift&63
	for _, source := range d.sources {
		if source != none {
			counts[uint64(source-least)>>shift]++
		}
	}
	for i := range counts {
		counts[i] += d.starts[i]
	}
}

func (d *dealer) dealSources(dealt, via []uint32, first uint32) {
	cursors, least, shift := slices.Clone(d.starts), d.least, d.shift&63
	for i, source := range d.sources {
		if source != none {
			cursor := &cursors[uint64(source-least)>>shift]
			at := *cursor
			*cursor = at + 1
			dealt[at], via[at] = source, first+uint32(i)
		}
	}
}

// deal gives a column of the entries in the order of their ranges, or nil for nil.
func (d *dealer) deal(values []uint32) []uint32 {
	if values == nil {
		return nil
	}
	cursors, least, shift := slices.Clone(d.starts), d.least, d.shift&63
	dealt := column.Make[uint32](int(cursors[len(cursors)-1]))
	for i, source := range d.sources[:len(values)] {
		if source != none {
			cursor := &cursors[uint64(source-least)>>shift]
			at := *cursor
			*cursor = at + 1
			dealt[at] = values[i]
		}
	}
	return dealt
}

// sorter is a stable radix sort of entries. An item has a key in its high half and a position in its low.
type sorter struct {
	items, spare []uint64
	values       []uint32
}

// sort orders entries lo to hi of via and the keys, of which the last counts most. Keys may be nil.
func (s *sorter) sort(lo, hi uint32, via []uint32, keys ...[]uint32) {
	n, moved := int(hi-lo), false
	for _, key := range keys {
		if key == nil || n < 2 || (!moved && slices.IsSorted(key[lo:hi])) {
			continue
		}
		if !moved {
			s.items, s.spare, moved = column.Resize(s.items, n), column.Resize(s.spare, n), true
			for i := range s.items {
				s.items[i] = uint64(i)
			}
		}
		s.sortBy(key[lo:hi])
	}
	if !moved {
		return
	}
	s.arrange(via[lo:hi])
	for _, key := range keys {
		if key != nil {
			s.arrange(key[lo:hi])
		}
	}
}

func (s *sorter) sortBy(keys []uint32) {
	const digitBits = 11 // the cursors of a digit fit the nearest cache
	var differing uint32
	base, items := keys[0], s.items
	for i, item := range items {
		key := keys[uint32(item)]
		differing |= key ^ base
		items[i] = uint64(key)<<32 | uint64(uint32(item))
	}
	total := bits.Len32(differing)
	if total == 0 {
		return
	}
	passes := (total + digitBits - 1) / digitBits
	width := (total + passes - 1) / passes
	var cursors [1 << digitBits]uint32
	for shift := 32; shift < 32+total; shift += width {
		clear(cursors[:1<<width])
		sortByDigit(s.spare, s.items, cursors[:1<<width], shift)
		s.items, s.spare = s.spare, s.items
	}
}

func sortByDigit(dst, src []uint64, cursors []uint32, shift int) {
	mask := uint64(len(cursors) - 1)
	for _, item := range src {
		cursors[item>>(shift&63)&mask]++
	}
	var sum uint32
	for digit, count := range cursors {
		cursors[digit], sum = sum, sum+count
	}
	// Four places are found before any is written: a processor that does not speculate past a store to an
	// unknown address would else take the items strictly one by one.
	for ; len(src) >= 4; src = src[4:] {
		a, b, c, d := src[0], src[1], src[2], src[3]
		i, j, k, l := advance4(cursors, a>>(shift&63)&mask, b>>(shift&63)&mask, c>>(shift&63)&mask, d>>(shift&63)&mask)
		dst[i], dst[j], dst[k], dst[l] = a, b, c, d
	}
	for _, item := range src {
		cursor := &cursors[item>>(shift&63)&mask]
		at := *cursor
		*cursor = at + 1
		dst[at] = item
	}
}

func advance4(cursors []uint32, a, b, c, d uint64) (i, j, k, l uint32) {
	i = cursors[a]
	cursors[a]++
	j = cursors[b]
	cursors[b]++
	k = cursors[c]
	cursors[c]++
	l = cursors[d]
	cursors[d]++
	return i, j, k, l
}

func (s *sorter) arrange(values []uint32) {
	old := append(s.values[:0], values...)
	for i, item := range s.items[:len(values)] {
		values[i] = old[uint32(item)]
	}
	s.values = old
}
