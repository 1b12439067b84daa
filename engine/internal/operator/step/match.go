package step

import (
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// A match is a pair of an input row and a CSR entry. With a batch size of 4, the ranges {Row: 0, Lo: 10, Hi: 13} and
// {Row: 1, Lo: 20, Hi: 23} expand in two calls:
//
//	rows [0 0 0 1]  entries [10 11 12 20]  leaving {Row: 1, Lo: 21, Hi: 23}
//	rows [1 1]      entries [21 22]
//
// Inside a semi or anti Apply only a row's first match matters. The first pass then takes at most 4 entries of each
// range, the second 16, the third 64 and so on, and each skips the rows that already have a match.

// matcher expands ranges into matches, a batch at a time. It can resume in the middle of a range, so an entity of high
// degree never overfills a batch.
type matcher struct {
	access *adjacency.Access
	ranges []adjacency.Range
	// For matchUntilFirst: each pass takes at most quota entries of a range, and puts the rest in deferred for the next
	// pass. spare is the buffer that deferred alternates with.
	deferred, spare []adjacency.Range
	quota           uint32
	// The i-th current match is the input row rows[i] with the CSR entry entries[i].
	rows, entries []uint32
	// read and passed count the entries that were tested, and those that passed.
	read, passed int
}

// firstQuota is the quota of the first pass.
const firstQuota = 4

func (m *matcher) begin(ranges []adjacency.Range) {
	m.ranges, m.deferred, m.quota, m.rows = ranges, m.deferred[:0], firstQuota, m.rows[:0]
}

func (m *matcher) pending() bool { return len(m.ranges)+len(m.deferred) > 0 }

// match fills rows and entries with the next matches, of which there may be none.
func (h *hop) match() {
	if h.argument != nil && h.argument.Decided != nil && h.tag >= 0 {
		h.matchUntilFirst()
	} else {
		h.matchRanges()
	}
}

func (h *hop) matchRanges() {
	limit := h.ctx.Settings.BatchSize
	room, n := adjacency.Reserve(&h.rows, &h.entries, h.ranges, limit), 0
	if h.mask == nil && len(h.probes) == 0 {
		n, h.ranges = adjacency.Expand(h.rows, h.entries, h.ranges, room)
	} else {
		n = h.matchTested(limit)
	}
	h.rows, h.entries = h.rows[:n], h.entries[:n]
}

// matchUntilFirst expands up to quota entries of each range, and skips the rows that the enclosing Apply has already
// matched.
func (h *hop) matchUntilFirst() {
	if len(h.ranges) == 0 {
		h.ranges, h.deferred, h.spare = h.deferred, h.spare[:0], h.deferred
		h.quota = min(h.quota, 1<<28) * 4
	}
	tags, done := column.Values[uint32](h.batch.Columns[h.tag]), h.argument.Decided
	all, taken, room := h.ranges, 0, uint32(h.ctx.Settings.BatchSize)
	used := 0
	for ; used < len(all) && room > 0; used++ {
		if r := all[used]; !done[tags[r.Row]] {
			cut := r.Lo + min(r.Hi-r.Lo, h.quota, room)
			h.deferred = adjacency.AppendRange(h.deferred, r.Row, cut, r.Hi)
			all[taken] = adjacency.Range{Row: r.Row, Lo: r.Lo, Hi: cut}
			taken, room = taken+1, room-(cut-r.Lo)
		}
	}
	h.ranges = all[:taken]
	h.matchRanges()
	h.ranges = all[used:]
}

// matchTested expands the entries that pass the mask and the probes, and returns how many, at most limit. It returns
// early after reading many entries, so that the caller can check for cancellation.
func (h *hop) matchTested(limit int) (n int) {
	a, to, ranges := h.access, h.access.CSR.Neighbours, h.ranges
	const rare = 32 // if at most one entry in this many passes, a branch beats a branchless store
	read, few := 0, h.passed*rare <= h.read
	defer func() { h.read, h.passed = h.read+read, h.passed+n }()
	for i, r := range ranges {
		if i%adjacency.PrefetchGroup == 0 {
			adjacency.Prefetch(to, ranges[i:min(i+adjacency.PrefetchGroup, len(ranges))])
		}
		size := min(r.Hi-r.Lo, uint32(limit-n))
		head, entries := adjacency.Range{Row: r.Row, Lo: r.Lo, Hi: r.Lo + size}, h.entries[n:]
		var found int
		if len(h.probes) == 0 {
			found = adjacency.SelectMarked(entries, h.mask, to, head.Lo, head.Hi, a.ToBase, few)
		} else if found = h.probes[0].selectEntries(entries, a, head, few); found > 0 {
			found = h.testRest(entries[:found], r.Row)
		}
		for j := range found {
			h.rows[n+j] = r.Row
		}
		n, read = n+found, read+int(size)
		if n == limit || head.Hi < r.Hi || (read > adjacency.CheckInterval && read > limit) {
			h.ranges = adjacency.Advance(ranges, i, size)
			return n
		}
	}
	h.ranges = nil
	return n
}

// testRest compacts entries to those that pass the mask and every probe but the first, and returns how many are left.
func (h *hop) testRest(entries []uint32, row uint32) int {
	if h.mask != nil {
		entries = entries[:adjacency.KeepMarked(entries, h.mask, h.access.CSR.Neighbours, h.access.ToBase, 0)]
	}
	for i := 1; i < len(h.probes) && len(entries) > 0; i++ {
		h.probes[i].prepare(row, len(entries))
		entries = entries[:h.probes[i].test(entries, h.access)]
	}
	return len(entries)
}

// matchIntoByBitset matches a whole batch whose rows have both ends bound, where consecutive rows tend to share their
// start. It marks each start's neighbours in a bitset once, and tests each row's other end against that. It returns
// false, and the caller falls back to ranges, if binary searches would be faster or parallel edges could give a row
// several matches.
func (h *hop) matchIntoByBitset() bool {
	const run = 4         // the minimum mean number of consecutive rows that share a start
	const marksPerRow = 8 // how many neighbours can be marked for the cost of one binary search
	p, spec, from, into := &h.intoProber, h.Spec, h.ends.from, h.ends.into
	if into == nil || len(spec.Link.Added()) > 0 || h.mask != nil || len(h.probes) > 0 || h.access.Index.Longest <= run || len(from) < 64 {
		return false
	}
	starts := 1
	for i, entity := range from[1:] {
		starts += int(min(entity^from[i], 1))
	}
	if starts*run > len(from) || (p.marks == nil && p.open(h.ctx, spec.Link.Other(spec.From).Domain.Size()) != nil) {
		return false
	}
	p.accesses, h.rows = h.accesses, column.Resize(h.rows, len(from))
	n, allowed := 0, marksPerRow*len(from)
	for row, entity := range from {
		if entity != p.current || !p.marked {
			p.moveTo(entity)
			allowed -= p.degree
			if allowed < 0 {
				return false
			}
			p.mark()
		}
		if p.repeats {
			return false
		}
		h.rows[n] = uint32(row)
		if into[row] != column.None {
			n += int(p.marks.Bit(into[row]))
		}
	}
	h.rows, h.entries = h.rows[:n], column.Resize(h.entries, n)
	return true
}

// matchSingles matches the whole batch against an index access in which each entity has at most one entry.
func (h *hop) matchSingles() {
	a := h.access
	to, from := a.CSR.Neighbours, h.ends.from
	rows, entries := column.CountFrom(column.Resize(h.rows, len(from)), 0), column.Resize(h.entries, len(from))
	n, locate, index := len(from), locateInColumn, to
	if a.CSR.Offsets != nil {
		locate, index = locateInCSR, a.CSR.Offsets
	}
	if locate(entries, index, from, a.FromBase+a.CSR.First) {
		n = 0
		for row, at := range entries {
			if at != column.None {
				rows[n], entries[n] = uint32(row), at
				n++
			}
		}
	}
	if h.mask != nil || h.ends.into != nil {
		all := n
		n = 0
		for i, at := range entries[:all] {
			row, end := rows[i], to[at]+a.ToBase
			rows[n], entries[n] = row, at
			if h.ends.into == nil || h.ends.into[row] == end {
				if h.mask == nil {
					n++
				} else {
					n += int(h.mask.Bit(end))
				}
			}
		}
	}
	h.rows, h.entries = rows[:n], entries[:n]
}

// locateInColumn writes each entity's entry in a CSR that has no offsets, or column.None if it has no member. It
// reports whether any entity has none.
//
//go:noinline
func locateInColumn(entries, to, from []uint32, base uint32) (missing bool) {
	entries = entries[:len(from)]
	for row, entity := range from {
		at := entity - base
		if int(at) >= len(to) || to[at] == column.None {
			at, missing = column.None, true
		}
		entries[row] = at
	}
	return missing
}

// locateInCSR is locateInColumn for a CSR that has offsets, and lists of at most one entry.
//
//go:noinline
func locateInCSR(entries, offsets, from []uint32, base uint32) (missing bool) {
	entries = entries[:len(from)]
	for row, entity := range from {
		at := column.None
		if i := int(entity - base); i+1 < len(offsets) && offsets[i] != offsets[i+1] {
			at = offsets[i]
		} else {
			missing = true
		}
		entries[row] = at
	}
	return missing
}
