package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
	"grism/engine/internal/store"
)

// searchRatio is the ratio of two lists' lengths from which searching the longer beats reading it.
const searchRatio = 16

// prober intersects a hop's lists with the neighbours of another entity of the row. Rows that share that entity come
// together, so its neighbours are marked once and each list is then read against the marks.
type prober struct {
	accesses []adjacency.Access
	position int // of the entity, in the input
	anti     bool

	entities, scratch []uint32
	// current is the entity whose neighbours are in lists, and in marks too if marked is set.
	current uint32
	lists   []neighbourList
	degree  int
	sorted  bool
	marks   adjacency.Bitset
	marked  bool
	// repeats says that a marked neighbour is listed twice.
	repeats bool
	// searched counts the entries that were looked for in lists without marks.
	searched int
	ranges   []adjacency.Range
}

// neighbourList is a list of rows, and the number of their label's first.
type neighbourList struct {
	rows []uint32
	base uint32
}

// openProbes gives the probers that each worker copies.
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

// moveTo makes an entity the current one.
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
		for _, s := range p.ranges {
			p.lists = append(p.lists, neighbourList{a.CSR.Neighbours[s.Lo:s.Hi], a.ToBase})
			p.degree += int(s.Hi - s.Lo)
			p.sorted = p.sorted && a.Sorted()
		}
	}
}

// prepare prepares to test n entries of a row. It marks the neighbours, unless there are so many that searching them has
// so far cost less.
func (p *prober) prepare(row uint32, n int) {
	if entity := p.entities[row]; entity != p.current {
		p.moveTo(entity)
	}
	if p.marked {
		return
	}
	if p.searched += n; p.sorted && p.searched*searchRatio < p.degree {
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

// selectEntries writes to entries those of a span that pass, and gives how many.
func (p *prober) selectEntries(entries []uint32, a *adjacency.Access, s adjacency.Range, few bool) int {
	size := int(s.Hi - s.Lo)
	if !p.marked || p.entities[s.Row] != p.current {
		p.prepare(s.Row, size)
	}
	switch {
	case p.anti || !p.marked:
		return p.test(column.CountFrom(entries[:size], s.Lo), a)
	case p.degree == 0:
		return 0
	case size > p.degree*searchRatio && len(p.lists) == 1 && p.sorted && a.Sorted() && p.lists[0].base == a.ToBase:
		return p.search(entries, a, s)
	}
	return adjacency.SelectMarked(entries, p.marks, a.CSR.Neighbours, s.Lo, s.Hi, a.ToBase, few)
}

// search looks for each of a few neighbours in a long span.
func (p *prober) search(entries []uint32, a *adjacency.Access, s adjacency.Range) (n int) {
	for _, row := range p.lists[0].rows {
		lo, hi := store.Narrow(a.CSR.Neighbours, s.Lo, s.Hi, row)
		column.CountFrom(entries[n:n+int(hi-lo)], lo)
		n, s.Lo = n+int(hi-lo), hi
	}
	return n
}

// test keeps the entries that pass, and gives how many. The prober must be ready.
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
				lo, hi := store.Narrow(list.rows, 0, uint32(len(list.rows)), row)
				found = found || lo < hi
			}
		}
		if entries[n] = at; found != p.anti {
			n++
		}
	}
	return n
}

// count gives how many of a span's entries pass.
func (p *prober) count(a *adjacency.Access, s adjacency.Range, scratch *[]uint32) int64 {
	size := int(s.Hi - s.Lo)
	if !p.marked || p.entities[s.Row] != p.current {
		p.prepare(s.Row, size)
	}
	if !p.marked || (!p.anti && size > p.degree*searchRatio) {
		*scratch = column.Resize(*scratch, size)
		return int64(p.selectEntries(*scratch, a, s, false))
	}
	marked := int64(adjacency.CountMarked(p.marks, a.CSR.Neighbours[s.Lo:s.Hi], a.ToBase))
	if p.anti {
		return int64(size) - marked
	}
	return marked
}
