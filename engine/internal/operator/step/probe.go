package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/store"
)

// lopsided is the ratio of two lists' lengths from which searching the longer beats reading it.
const lopsided = 16

// prober intersects a hop's lists with the neighbours of another entity of the row. Rows that share that entity come
// together, so its neighbours are marked once and each list is then read against the marks.
type prober struct {
	arms     []arm
	position int // of the entity, in the input
	anti     bool

	entities, scratch []uint32
	// current is the entity whose neighbours are in lists, and in marks too if marked is set.
	current uint32
	lists   []neighbours
	degree  int
	sorted  bool
	marks   bitset
	marked  bool
	// repeats says that a marked neighbour is listed twice.
	repeats bool
	// searched counts the entries that were looked for in lists without marks.
	searched int
	spans    []span
}

// neighbours is a list of rows, and the number of their label's first.
type neighbours struct {
	rows []uint32
	base uint32
}

// openProbes gives the probers that each worker copies.
func openProbes(probes []bound.Probe, layout []*bound.Column, rows float64) (all []prober, err error) {
	for _, probe := range probes {
		p := prober{position: slices.Index(layout, probe.From), anti: probe.Anti}
		if p.arms, err = openArms(probe.Link, probe.From, rows); err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func (p *prober) read(b *column.Batch) { p.entities = b.Columns[p.position].Rows(&p.scratch) }

func (p *prober) open(ctx *exec.Context, size int) error {
	p.current = column.None
	if err := ctx.Memory.Reserve(int64(bitsetWords(size)) * 8); err != nil {
		return err
	}
	p.marks = make(bitset, bitsetWords(size))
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
	for i := range p.arms {
		a := &p.arms[i]
		p.spans = a.spansOf(p.spans[:0], 0, entity)
		for _, s := range p.spans {
			p.lists = append(p.lists, neighbours{a.lists.To[s.lo:s.hi], a.ToBase})
			p.degree += int(s.hi - s.lo)
			p.sorted = p.sorted && a.sorted()
		}
	}
}

// ready prepares to test n entries of a row. It marks the neighbours, unless there are so many that searching them has
// so far cost less.
func (p *prober) ready(row uint32, n int) {
	if entity := p.entities[row]; entity != p.current {
		p.moveTo(entity)
	}
	if p.marked {
		return
	}
	if p.searched += n; p.sorted && p.searched*lopsided < p.degree {
		return
	}
	p.mark()
}

func (p *prober) mark() {
	var repeats uint64
	for _, list := range p.lists {
		for _, row := range list.rows {
			repeats |= p.marks.bit(row + list.base)
			p.marks.set(row + list.base)
		}
	}
	p.marked, p.repeats = true, repeats != 0
}

// pick writes to entries those of a span that pass, and gives how many.
func (p *prober) pick(entries []uint32, a *arm, s span, few bool) int {
	size := int(s.hi - s.lo)
	if !p.marked || p.entities[s.row] != p.current {
		p.ready(s.row, size)
	}
	switch {
	case p.anti || !p.marked:
		return p.test(column.CountFrom(entries[:size], s.lo), a)
	case p.degree == 0:
		return 0
	case size > p.degree*lopsided && len(p.lists) == 1 && p.sorted && a.sorted() && p.lists[0].base == a.ToBase:
		return p.search(entries, a, s)
	}
	return pickMarked(entries, p.marks, a.lists.To, s.lo, s.hi, a.ToBase, few)
}

// search looks for each of a few neighbours in a long span.
func (p *prober) search(entries []uint32, a *arm, s span) (n int) {
	for _, row := range p.lists[0].rows {
		lo, hi := store.Narrow(a.lists.To, s.lo, s.hi, row)
		column.CountFrom(entries[n:n+int(hi-lo)], lo)
		n, s.lo = n+int(hi-lo), hi
	}
	return n
}

// test keeps the entries that pass, and gives how many. The prober must be ready.
func (p *prober) test(entries []uint32, a *arm) (n int) {
	if p.marked {
		unwanted := uint64(0)
		if p.anti {
			unwanted = 1
		}
		return keepMarked(entries, p.marks, a.lists.To, a.ToBase, unwanted)
	}
	for _, at := range entries {
		found := false
		for _, list := range p.lists {
			if row := a.lists.To[at] + a.ToBase - list.base; row != column.None {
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
func (p *prober) count(a *arm, s span, scratch *[]uint32) int64 {
	size := int(s.hi - s.lo)
	if !p.marked || p.entities[s.row] != p.current {
		p.ready(s.row, size)
	}
	if !p.marked || (!p.anti && size > p.degree*lopsided) {
		*scratch = column.Resize(*scratch, size)
		return int64(p.pick(*scratch, a, s, false))
	}
	marked := int64(countMarked(p.marks, a.lists.To[s.lo:s.hi], a.ToBase))
	if p.anti {
		return int64(size) - marked
	}
	return marked
}
