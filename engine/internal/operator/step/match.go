package step

import "grism/engine/internal/column"

// matcher turns spans into matches, a batch at a time, resuming mid-list so that one hub cannot burst a batch.
type matcher struct {
	arm   *arm
	spans []span
	// Where only a row's first match is of use, each pass takes quota entries of a span and leaves the rest for later.
	later, spare []span
	quota        uint32
	// The matches: a row of the input, and an entry of the arm.
	rows, entries []uint32
	// read and passed count the entries that were tested, and those that passed.
	read, passed int
}

const (
	// patience is how many entries are read before looking for cancellation.
	patience = 1 << 20
	// stride is how many matches the plain loop writes at once; buffers have that much slack.
	stride = 4
)

func (m *matcher) begin(spans []span) {
	m.spans, m.later, m.quota, m.rows = spans, m.later[:0], stride, m.rows[:0]
}

func (m *matcher) pending() bool { return len(m.spans)+len(m.later) > 0 }

// reserve makes room for the matches of the spans, up to limit.
func (m *matcher) reserve(limit int) {
	need := limit
	if cap(m.rows) < limit+stride {
		need = 0
		for _, s := range m.spans {
			if need += int(s.hi - s.lo); need >= limit {
				need = limit
				break
			}
		}
	}
	m.rows, m.entries = column.Resize(m.rows, need+stride), column.Resize(m.entries, need+stride)
}

// match fills rows and entries with the next matches, of which there may be none.
func (h *hop) match() {
	if h.argument != nil && h.argument.Settled != nil && h.tag >= 0 {
		h.matchRationed()
	} else {
		h.matchSpans()
	}
}

func (h *hop) matchSpans() {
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

// matchRationed matches the first few entries of each span whose row has no match yet.
func (h *hop) matchRationed() {
	if len(h.spans) == 0 {
		h.spans, h.later, h.spare = h.later, h.spare[:0], h.later
		h.quota = min(h.quota, 1<<28) * 4
	}
	tags, settled := column.Values[uint32](h.batch.Columns[h.tag]), h.argument.Settled
	all, taken, room := h.spans, 0, uint32(h.ctx.Settings.BatchSize)
	used := 0
	for ; used < len(all) && room > 0; used++ {
		if s := all[used]; !settled[tags[s.row]] {
			cut := s.lo + min(s.hi-s.lo, h.quota, room)
			h.later = appendSpan(h.later, s.row, cut, s.hi)
			all[taken] = span{s.row, s.lo, cut}
			taken, room = taken+1, room-(cut-s.lo)
		}
	}
	h.spans = all[:taken]
	h.matchSpans()
	h.spans = all[used:]
}

func (m *matcher) matchAll(limit int) (n int) {
	rows, entries := m.rows, m.entries
	for i, s := range m.spans {
		size := min(int(s.hi-s.lo), limit-n)
		for j := 0; j < size; j += stride {
			at := s.lo + uint32(j)
			*(*[stride]uint32)(rows[n+j:]) = [stride]uint32{s.row, s.row, s.row, s.row}
			e := (*[stride]uint32)(entries[n+j:])
			e[0], e[1], e[2], e[3] = at, at+1, at+2, at+3
		}
		if n += size; n == limit {
			m.advance(i, uint32(size))
			return n
		}
	}
	m.spans = nil
	return n
}

// advance drops the spans before the i-th, and the entries of it that were taken.
func (m *matcher) advance(i int, taken uint32) {
	if m.spans[i].lo += taken; m.spans[i].lo == m.spans[i].hi {
		i++
	}
	m.spans = m.spans[i:]
}

func (h *hop) matchTested(limit int) (n int) {
	a, to, spans := h.arm, h.arm.lists.To, h.spans
	const rare = 32 // one in so many passing is where a branch starts to beat a store
	read, few := 0, h.passed*rare <= h.read
	defer func() { h.read, h.passed = h.read+read, h.passed+n }()
	for i, s := range spans {
		if i%fetched == 0 {
			fetch(to, spans[i:min(i+fetched, len(spans))])
		}
		size := min(s.hi-s.lo, uint32(limit-n))
		part, entries := span{s.row, s.lo, s.lo + size}, h.entries[n:]
		var found int
		if len(h.probes) == 0 {
			found = pickMarked(entries, h.mask, to, part.lo, part.hi, a.ToBase, few)
		} else if found = h.probes[0].pick(entries, a, part, few); found > 0 {
			found = h.testRest(entries[:found], s.row)
		}
		for j := range found {
			h.rows[n+j] = s.row
		}
		n, read = n+found, read+int(size)
		if n == limit || part.hi < s.hi || (read > patience && read > limit) {
			h.advance(i, size)
			return n
		}
	}
	h.spans = nil
	return n
}

// testRest keeps the entries that pass the mask and the probes after the first.
func (h *hop) testRest(entries []uint32, row uint32) int {
	if h.mask != nil {
		entries = entries[:keepMarked(entries, h.mask, h.arm.lists.To, h.arm.ToBase, 0)]
	}
	for i := 1; i < len(h.probes) && len(entries) > 0; i++ {
		h.probes[i].ready(row, len(entries))
		entries = entries[:h.probes[i].test(entries, h.arm)]
	}
	return len(entries)
}

// closeByMarks closes the link for the whole batch, where rows that start at one entity come together. It reports
// false where searching would be quicker, or parallel edges give a row several matches.
func (h *hop) closeByMarks() bool {
	const run, marksPerRow = 4, 8 // the least mean rows of one start, and the most marks that are worth one search
	p, spec, from, into := &h.closer, h.Spec, h.ends.from, h.ends.into
	if into == nil || len(spec.Link.Gives()) > 0 || h.mask != nil || len(h.probes) > 0 || h.arm.Index.Longest <= run || len(from) < 64 {
		return false
	}
	starts := 1
	for i, entity := range from[1:] {
		starts += int(min(entity^from[i], 1))
	}
	if starts*run > len(from) || (p.marks == nil && p.open(h.ctx, spec.Link.Other(spec.From).Domain.Size()) != nil) {
		return false
	}
	p.arms, h.rows = h.arms, column.Resize(h.rows, len(from))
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
			n += int(p.marks.bit(into[row]))
		}
	}
	h.rows, h.entries = h.rows[:n], column.Resize(h.entries, n)
	return true
}

// matchSingles matches the whole batch against an arm in which a row has at most one match.
func (h *hop) matchSingles() {
	a := h.arm
	to, from := a.lists.To, h.ends.from
	rows, entries := column.CountFrom(column.Resize(h.rows, len(from)), 0), column.Resize(h.entries, len(from))
	n, place, index := len(from), placeInColumn, to
	if a.lists.Offsets != nil {
		place, index = placeInLists, a.lists.Offsets
	}
	if place(entries, index, from, a.FromBase+a.lists.First) {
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
					n += int(h.mask.bit(end))
				}
			}
		}
	}
	h.rows, h.entries = rows[:n], entries[:n]
}

// placeInColumn writes each entity's entry in a role's column, or column.None, and reports whether any is that.
//
//go:noinline
func placeInColumn(entries, to, from []uint32, base uint32) (missing bool) {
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

// placeInLists is placeInColumn for lists of at most one entry.
//
//go:noinline
func placeInLists(entries, offsets, from []uint32, base uint32) (missing bool) {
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
