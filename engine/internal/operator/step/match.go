package step

import (
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// matcher turns spans into matches, a batch at a time, resuming mid-list so that one hub cannot burst a batch.
type matcher struct {
	access *adjacency.Access
	ranges []adjacency.Range
	// Where only a row's first match is of use, each pass takes quota entries of a span and leaves the rest for later.
	deferred, spare []adjacency.Range
	quota           uint32
	// The matches: a row of the input, and an entry of the arm.
	rows, entries []uint32
	// read and passed count the entries that were tested, and those that passed.
	read, passed int
}

const (
	// unroll is how many matches the plain loop writes at once; buffers have that much slack.
	unroll = 4
)

func (m *matcher) begin(ranges []adjacency.Range) {
	m.ranges, m.deferred, m.quota, m.rows = ranges, m.deferred[:0], unroll, m.rows[:0]
}

func (m *matcher) pending() bool { return len(m.ranges)+len(m.deferred) > 0 }

// reserve makes room for the matches of the spans, up to limit.
func (m *matcher) reserve(limit int) {
	need := limit
	if cap(m.rows) < limit+unroll {
		need = 0
		for _, s := range m.ranges {
			if need += int(s.Hi - s.Lo); need >= limit {
				need = limit
				break
			}
		}
	}
	m.rows, m.entries = column.Resize(m.rows, need+unroll), column.Resize(m.entries, need+unroll)
}

// match fills rows and entries with the next matches, of which there may be none.
func (h *hop) match() {
	if h.argument != nil && h.argument.Settled != nil && h.tag >= 0 {
		h.matchUntilFirst()
	} else {
		h.matchRanges()
	}
}

func (h *hop) matchRanges() {
	limit := h.ctx.Settings.BatchSize
	h.reserve(limit)
	n := 0
	if h.mask == nil && len(h.probes) == 0 {
		n = h.matchAll(limit)
	} else {
		n = h.matchTested(limit)
	}
	h.rows, h.entries = h.rows[:n], h.entries[:n]
}

// matchUntilFirst matches the first few entries of each span whose row has no match yet.
func (h *hop) matchUntilFirst() {
	if len(h.ranges) == 0 {
		h.ranges, h.deferred, h.spare = h.deferred, h.spare[:0], h.deferred
		h.quota = min(h.quota, 1<<28) * 4
	}
	tags, done := column.Values[uint32](h.batch.Columns[h.tag]), h.argument.Settled
	all, taken, room := h.ranges, 0, uint32(h.ctx.Settings.BatchSize)
	used := 0
	for ; used < len(all) && room > 0; used++ {
		if s := all[used]; !done[tags[s.Row]] {
			cut := s.Lo + min(s.Hi-s.Lo, h.quota, room)
			h.deferred = adjacency.AppendRange(h.deferred, s.Row, cut, s.Hi)
			all[taken] = adjacency.Range{Row: s.Row, Lo: s.Lo, Hi: cut}
			taken, room = taken+1, room-(cut-s.Lo)
		}
	}
	h.ranges = all[:taken]
	h.matchRanges()
	h.ranges = all[used:]
}

func (m *matcher) matchAll(limit int) (n int) {
	rows, entries := m.rows, m.entries
	for i, s := range m.ranges {
		size := min(int(s.Hi-s.Lo), limit-n)
		for j := 0; j < size; j += unroll {
			at := s.Lo + uint32(j)
			*(*[unroll]uint32)(rows[n+j:]) = [unroll]uint32{s.Row, s.Row, s.Row, s.Row}
			e := (*[unroll]uint32)(entries[n+j:])
			e[0], e[1], e[2], e[3] = at, at+1, at+2, at+3
		}
		if n += size; n == limit {
			m.advance(i, uint32(size))
			return n
		}
	}
	m.ranges = nil
	return n
}

// advance drops the spans before the i-th, and the entries of it that were taken.
func (m *matcher) advance(i int, taken uint32) {
	if m.ranges[i].Lo += taken; m.ranges[i].Lo == m.ranges[i].Hi {
		i++
	}
	m.ranges = m.ranges[i:]
}

func (h *hop) matchTested(limit int) (n int) {
	a, to, ranges := h.access, h.access.CSR.Neighbours, h.ranges
	const rare = 32 // one in so many passing is where a branch starts to beat a store
	read, few := 0, h.passed*rare <= h.read
	defer func() { h.read, h.passed = h.read+read, h.passed+n }()
	for i, s := range ranges {
		if i%adjacency.PrefetchGroup == 0 {
			adjacency.Prefetch(to, ranges[i:min(i+adjacency.PrefetchGroup, len(ranges))])
		}
		size := min(s.Hi-s.Lo, uint32(limit-n))
		head, entries := adjacency.Range{Row: s.Row, Lo: s.Lo, Hi: s.Lo + size}, h.entries[n:]
		var found int
		if len(h.probes) == 0 {
			found = adjacency.SelectMarked(entries, h.mask, to, head.Lo, head.Hi, a.ToBase, few)
		} else if found = h.probes[0].selectEntries(entries, a, head, few); found > 0 {
			found = h.testRest(entries[:found], s.Row)
		}
		for j := range found {
			h.rows[n+j] = s.Row
		}
		n, read = n+found, read+int(size)
		if n == limit || head.Hi < s.Hi || (read > adjacency.CheckInterval && read > limit) {
			h.advance(i, size)
			return n
		}
	}
	h.ranges = nil
	return n
}

// testRest keeps the entries that pass the mask and the probes after the first.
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

// matchIntoByBitset closes the link for the whole batch, where rows that start at one entity come together. It reports
// false where searching would be quicker, or parallel edges give a row several matches.
func (h *hop) matchIntoByBitset() bool {
	const run, marksPerRow = 4, 8 // the least mean rows of one start, and the most marks that are worth one search
	p, spec, from, into := &h.intoProber, h.Spec, h.ends.from, h.ends.into
	if into == nil || len(spec.Link.Gives()) > 0 || h.mask != nil || len(h.probes) > 0 || h.access.Index.Longest <= run || len(from) < 64 {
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
			if allowed -= p.degree; allowed < 0 {
				return false
			}
			p.mark()
		}
		if p.repeats {
			return false
		}
		if h.rows[n] = uint32(row); into[row] != column.None {
			n += int(p.marks.Bit(into[row]))
		}
	}
	h.rows, h.entries = h.rows[:n], column.Resize(h.entries, n)
	return true
}

// matchSingles matches the whole batch against an arm in which a row has at most one match.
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
			if rows[n], entries[n] = row, at; h.ends.into == nil || h.ends.into[row] == end {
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

// locateInColumn writes each entity's entry in a role's column, or column.None, and reports whether any is that.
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

// locateInCSR is placeInColumn for lists of at most one entry.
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
