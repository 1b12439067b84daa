package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
	"grism/engine/internal/store"
)

// A probe intersects two adjacency lists before any row is produced. To find triangles, a hop from b to c has a probe
// from a to c. For the rows (a, b1) and (a, b2):
//
//	neighbours of a   [2 5 7]    marked in a bitset once, for both rows
//	neighbours of b1  [1 2 7 9]  2 and 7 pass
//	neighbours of b2  [3 5]      5 passes
//
// An anti probe keeps the others. If one list is far longer than the other, the shorter one's entries are found in it
// by binary search instead.

// searchRatio is how many times longer than the other a list must be for binary searches in it to beat reading it all.
const searchRatio = 16

// prober tests a hop's candidates against the neighbours of another entity of the same row. Consecutive rows tend to
// share that entity, so its neighbours are marked in a bitset that is reused until the entity changes.
type prober struct {
	accesses []adjacency.Access
	position int // of the probed entity's column in the input
	anti     bool

	entities, scratch []uint32
	// current is the entity being probed. lists holds its neighbours, degree counts them, and sorted is set if every
	// list is in ascending order. marks holds them too if marked is set.
	current uint32
	lists   []neighbourList
	degree  int
	sorted  bool
	marks   adjacency.Bitset
	marked  bool
	// repeats is set if marking found the same neighbour twice, as with parallel edges.
	repeats bool
	// searched counts the candidates that have been tested for current while it was not marked.
	searched int
	ranges   []adjacency.Range
}

// neighbourList is neighbours as rows of one label. Adding base to a row yields its entity.
type neighbourList struct {
	rows []uint32
	base uint32
}

// openProbes returns a prober for each probe. Each worker must copy them, and open its copies.
func openProbes(probes []bound.Probe, layout []*bound.Column, rows float64) (all []prober, err error) {
	for _, probe := range probes {
		p := prober{position: slices.Index(layout, probe.From), anti: probe.Anti}
		if p.accesses, err = adjacency.Open(probe.Link, probe.From, rows); err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func (p *prober) read(b *column.Batch) { p.entities = b.Columns[p.position].Rows(&p.scratch) }

func (p *prober) open(ctx *exec.Context, size int) error {
	p.current = column.None
	if err := ctx.Memory.Reserve(int64(adjacency.BitsetWords(size)) * 8); err != nil {
		return err
	}
	p.marks = make(adjacency.Bitset, adjacency.BitsetWords(size))
	return nil
}

// moveTo makes an entity the current one: it clears the previous entity's marks and finds the new one's lists.
func (p *prober) moveTo(entity uint32) {
	if p.marked {
		if p.degree > len(p.marks)/4 {
			clear(p.marks)
		} else {
			for _, list := range p.lists {
				for _, row := range list.rows {
					p.marks[(row+list.base)>>6] = 0
				}
			}
		}
	}
	p.current, p.lists, p.degree, p.sorted, p.marked, p.searched = entity, p.lists[:0], 0, true, false, 0
	for i := range p.accesses {
		a := &p.accesses[i]
		p.ranges = a.AppendRangesOf(p.ranges[:0], 0, entity)
		for _, r := range p.ranges {
			p.lists = append(p.lists, neighbourList{a.CSR.Neighbours[r.Lo:r.Hi], a.ToBase})
			p.degree += int(r.Hi - r.Lo)
			p.sorted = p.sorted && a.Sorted()
		}
	}
}

// prepare readies the prober to test n candidates of a row. It marks the neighbours, unless there are so many that
// binary searches for all the candidates so far cost less than marking would.
func (p *prober) prepare(row uint32, n int) {
	if entity := p.entities[row]; entity != p.current {
		p.moveTo(entity)
	}
	if p.marked {
		return
	}
	p.searched += n
	if p.sorted && p.searched*searchRatio < p.degree {
		return
	}
	p.mark()
}

func (p *prober) mark() {
	var repeats uint64
	for _, list := range p.lists {
		for _, row := range list.rows {
			repeats |= p.marks.Bit(row + list.base)
			p.marks.Set(row + list.base)
		}
	}
	p.marked, p.repeats = true, repeats != 0
}

// selectEntries writes the entries of a range that pass to entries, and returns how many. few is as for
// adjacency.SelectMarked.
func (p *prober) selectEntries(entries []uint32, a *adjacency.Access, r adjacency.Range, few bool) int {
	size := int(r.Hi - r.Lo)
	if !p.marked || p.entities[r.Row] != p.current {
		p.prepare(r.Row, size)
	}
	switch {
	case p.anti || !p.marked:
		return p.test(column.CountFrom(entries[:size], r.Lo), a)
	case p.degree == 0:
		return 0
	case size > p.degree*searchRatio && len(p.lists) == 1 && p.sorted && a.Sorted() && p.lists[0].base == a.ToBase:
		return p.search(entries, a, r)
	}
	return adjacency.SelectMarked(entries, p.marks, a.CSR.Neighbours, r.Lo, r.Hi, a.ToBase, few)
}

// search is selectEntries for a range that is far longer than the current entity's list: it finds each neighbour in the
// range by binary search.
func (p *prober) search(entries []uint32, a *adjacency.Access, r adjacency.Range) (n int) {
	for _, row := range p.lists[0].rows {
		lo, hi := store.EqualRange(a.CSR.Neighbours, r.Lo, r.Hi, row)
		column.CountFrom(entries[n:n+int(hi-lo)], lo)
		n, r.Lo = n+int(hi-lo), hi
	}
	return n
}

// test compacts entries to those that pass, and returns how many are left. Call prepare first.
func (p *prober) test(entries []uint32, a *adjacency.Access) (n int) {
	if p.marked {
		unwanted := uint64(0)
		if p.anti {
			unwanted = 1
		}
		return adjacency.KeepMarked(entries, p.marks, a.CSR.Neighbours, a.ToBase, unwanted)
	}
	for _, at := range entries {
		found := false
		for _, list := range p.lists {
			if row := a.CSR.Neighbours[at] + a.ToBase - list.base; row != column.None {
				lo, hi := store.EqualRange(list.rows, 0, uint32(len(list.rows)), row)
				found = found || lo < hi
			}
		}
		entries[n] = at
		if found != p.anti {
			n++
		}
	}
	return n
}

// count returns how many entries of a range pass.
func (p *prober) count(a *adjacency.Access, r adjacency.Range, scratch *[]uint32) int64 {
	size := int(r.Hi - r.Lo)
	if !p.marked || p.entities[r.Row] != p.current {
		p.prepare(r.Row, size)
	}
	if !p.marked || (!p.anti && size > p.degree*searchRatio) {
		*scratch = column.Resize(*scratch, size)
		return int64(p.selectEntries(*scratch, a, r, false))
	}
	marked := int64(adjacency.CountMarked(p.marks, a.CSR.Neighbours[r.Lo:r.Hi], a.ToBase))
	if p.anti {
		return int64(size) - marked
	}
	return marked
}
