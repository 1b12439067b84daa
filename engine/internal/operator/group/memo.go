package group

import (
	"slices"

	"grism/engine/internal/column"
)

const (
	// Clearing entriesPerRow entries of a memo costs about as much as hashing a row, and freeEntries as much as
	// making the hash table at all.
	entriesPerRow, freeEntries = 16, 256
	// maxEntries keeps a memo within 64 MB.
	maxEntries = 1 << 24
	// pending marks an entry that holds a place in the batch's list of misses.
	pending = 1 << 31
)

// memo finds groups without hashing, where each column of the key has few possible values: their codes combine into
// an index.
type memo struct {
	axes []axis
	// groups holds a group's number plus one, or 0 for a code not yet seen. It is empty while the memo is not in use.
	groups []uint32
	// exact means that each key has one code and every group is in the memo, so a miss is a new group. It does not
	// hold for a dictionary, which may repeat a value.
	exact bool
	// credit is the entries that the rows so far have paid for.
	credit int

	missed      *column.Batch
	rows, codes []uint32
	found       []uint32
}

func newMemo(types []*column.Type) memo {
	m := memo{exact: true, credit: freeEntries}
	for _, t := range types {
		if t.IsFloat() || t.Width() > 8 {
			return memo{}
		}
		m.exact = m.exact && t.Width() > 0
		m.axes = append(m.axes, newAxis(t))
	}
	return m
}

// Range is the values from Low to High.
type Range struct{ Low, High int64 }

// Expect tells an empty table about how many rows will come, and the ranges of some keys, by their places. Where the
// rows will pay for a memo of every possible key, it is made at once and never laid out again. A wrong hint costs only
// time.
func (t *Table) Expect(rows float64, ranges map[int]Range) {
	const mostAdvance = 1 << 21 // entries: clearing them in vain takes under a millisecond
	axes, size := slices.Clone(t.memo.axes), 1
	for i := range axes {
		if r, ok := ranges[i]; ok {
			axes[i].low, axes[i].high = r.Low, r.High
		} else if axes[i].low > axes[i].high {
			return
		}
		size = min(size*axes[i].codes(), mostAdvance+1)
	}
	if float64(size) <= min(rows*entriesPerRow, mostAdvance) {
		t.memo.axes, t.memo.credit = axes, t.memo.credit+size
	}
}

// encode writes each row's index, and reports whether they all have one.
func (m *memo) encode(keys []*column.Vector, codes []uint32) bool {
	if len(m.groups) == 0 {
		return false
	}
	for i, key := range keys {
		if !m.axes[i].encode(codes, key, i == 0) {
			return false
		}
	}
	return true
}

// encode is memo.encode, but lays the memo out anew where that is needed and paid for.
func (t *Table) encode(keys []*column.Vector, codes []uint32) bool {
	m := &t.memo
	if m.axes == nil {
		return false
	}
	if m.credit += entriesPerRow * len(codes); m.encode(keys, codes) {
		return true
	}
	size, inUse := 1, len(m.groups) > 0
	m.groups = nil
	for i, key := range keys {
		size = min(size*m.axes[i].cover(key, inUse), maxEntries+1)
	}
	if size > maxEntries && m.exact {
		*m = memo{} // ranges only widen
		return false
	}
	// The memo is a luxury, so it takes memory only where many times as much is free.
	const freePerEntry = 64
	if size > min(m.credit, maxEntries) || t.memory.Budget.Room() < freePerEntry*int64(size) || t.reserve(8*size) != nil {
		return false
	}
	m.groups, m.credit = make([]uint32, size), m.credit-size
	if m.exact {
		m.codes = column.Resize(m.codes, t.len)
		m.encode(t.keys, m.codes)
		for group, code := range m.codes {
			m.groups[code] = uint32(group + 1)
		}
		m.codes = nil
	}
	return m.encode(keys, codes)
}

// insertCoded replaces each code with its group.
func (t *Table) insertCoded(keys []*column.Vector, codes []uint32) error {
	m := &t.memo
	known := lookUp(m.groups, codes)
	if known == len(codes) {
		return nil
	}
	entries, next := m.groups, uint32(pending)
	if m.exact {
		next = uint32(t.len)
	}
	rows, missed := m.rows[:0], m.codes[:0]
	for i := known; i < len(codes); i++ {
		code := codes[i]
		if entries[code] == 0 {
			next++
			entries[code], rows, missed = next, append(rows, uint32(i)), append(missed, code)
		}
		codes[i] = entries[code] - 1
	}
	if m.rows, m.codes = rows, missed; m.exact {
		t.add(keys, rows)
		return nil
	}
	return t.resolve(keys, codes[known:])
}

// lookUp replaces codes with groups up to the first miss, and counts them.
func lookUp(entries, codes []uint32) int {
	for i, code := range codes {
		entry := entries[code]
		if entry == 0 {
			return i
		}
		codes[i] = entry - 1
	}
	return len(codes)
}

// resolve asks the hash table for the groups that are pending.
func (t *Table) resolve(keys []*column.Vector, groups []uint32) error {
	m := &t.memo
	if m.missed == nil {
		m.missed = column.NewBatch(len(keys))
	}
	m.missed.Take(&column.Batch{Columns: keys}, m.rows)
	m.found = column.Resize(m.found, len(m.rows))
	if err := t.insertHashed(m.missed.Columns, m.found); err != nil {
		return err
	}
	for i, code := range m.codes {
		m.groups[code] = m.found[i] + 1
	}
	for i, group := range groups {
		if group >= pending {
			groups[i] = m.found[group-pending]
		}
	}
	return nil
}
