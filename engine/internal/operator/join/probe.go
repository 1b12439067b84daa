package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// phase is what a prober does next.
type phase uint8

const (
	pulling   phase = iota
	pairing         // listing the matches of a batch
	probeRest       // giving the rows of that batch that stand alone
	buildRest       // giving those of the table
	ended
)

type prober struct {
	*run
	*block
	// carried is set if the block is one of several, and rows of the probe side are given alone.
	carried *carried
	input   exec.Operator
	keys    *eval.Projection
	where   *eval.Filter
	scratch scratch
	phase   phase

	batch  *column.Batch
	groups []uint32
	// matched is kept only if rows of the probe side are given alone.
	matched []bool
	// at is the next row, of the batch or in buildRest of the table, and taken counts its matches that are listed.
	at    int
	taken uint32
	// probeRows and buildRows list pairs. whole says that probeRows is every row of the batch, once.
	probeRows, buildRows []uint32
	whole                bool

	test, output writer
}

// newProber makes a prober of rows that have some columns.
func (r *run) newProber(layout []*bound.Column, keys []*bound.Expr) *prober {
	p := &prober{run: r, keys: eval.CompileAll(keys, layout), output: r.newWriter(r.Output, layout)}
	if len(r.Where) > 0 {
		p.where, p.test = eval.CompileFilter(r.Where, r.tested), r.newWriter(r.tested, layout)
	}
	return p
}

// start prepares to pass an input by a block. It may be called again after Close.
func (p *prober) start(b *block, input exec.Operator) { p.block, p.input, p.phase = b, input, pulling }

func (p *prober) Open() error {
	if p.marks != nil {
		p.marks.enter()
	}
	return p.input.Open()
}

func (p *prober) Close() { p.input.Close() }

func (p *prober) Next() (out *column.Batch, err error) {
	for out == nil && err == nil && p.phase != ended {
		if err := p.ctx.Err(); err != nil {
			return nil, err
		}
		switch p.phase {
		case pulling:
			err = p.pull()
		case pairing:
			out, err = p.pair()
		case probeRest:
			out, err = p.probeAlone()
		default:
			out = p.buildAlone()
		}
	}
	return out, err
}

func (p *prober) pull() (err error) {
	if p.batch, err = p.input.Next(); err != nil {
		return err
	}
	if p.at, p.taken = 0, 0; p.batch == nil {
		if p.phase = ended; p.marks != nil && p.marks.leave() {
			p.phase = buildRest
		}
		return nil
	}
	keys, err := p.keys.Eval(p.batch)
	if err != nil {
		return err
	}
	p.groups = column.Resize(p.groups, p.batch.Len)
	p.table.find(keys.Columns, p.groups, &p.scratch)
	if p.Alone(p.probe) {
		p.matched = column.Resize(p.matched, p.batch.Len)
		if err := p.carried.recall(p.matched); err != nil {
			return err
		}
	}
	if p.phase = pairing; !p.Kind.Pairs() && p.where == nil {
		p.markGroups()
		p.phase = probeRest
	}
	return nil
}

// markGroups settles a semi or anti join that has keys alone, without listing pairs.
func (p *prober) markGroups() {
	for i, g := range p.groups {
		switch lo, hi := p.table.span(g); {
		case p.marks == nil:
			p.matched[i] = p.matched[i] || lo < hi
		case lo < hi && !p.marks.has(lo): // whoever marks a group's first row marks the rest
			for row := lo; row < hi; row++ {
				p.marks.set(row)
			}
		}
	}
}

// pair gives the next matches of the batch, or nil if they give no rows.
func (p *prober) pair() (*column.Batch, error) {
	if p.table.starts == nil {
		p.listUnique()
	} else {
		p.listMany()
	}
	if p.at == len(p.groups) {
		p.phase = probeRest
	}
	if p.where != nil && len(p.probeRows) > 0 {
		passed, err := p.where.Select(p.test.write(p))
		if err != nil {
			return nil, err
		}
		for i, at := range passed {
			p.probeRows[i], p.buildRows[i] = p.probeRows[at], p.buildRows[at]
		}
		p.whole = p.whole && len(passed) == len(p.probeRows)
		p.probeRows, p.buildRows = p.probeRows[:len(passed)], p.buildRows[:len(passed)]
	}
	if p.marks != nil {
		for _, row := range p.buildRows {
			p.marks.set(row)
		}
	}
	if p.matched != nil {
		for _, row := range p.probeRows {
			p.matched[row] = true
		}
	}
	if !p.Kind.Pairs() {
		return nil, nil
	}
	return p.output.write(p), nil
}

func (p *prober) listUnique() {
	probe, build, n := column.Resize(p.probeRows, len(p.groups)), column.Resize(p.buildRows, len(p.groups)), 0
	for i, g := range p.groups {
		probe[n], build[n] = uint32(i), g
		n += int(^g >> 31) // only None has the top bit
	}
	p.probeRows, p.buildRows, p.at, p.whole = probe[:n], build[:n], len(p.groups), n == len(p.groups)
}

// listMany lists up to a batch of pairs, and may stop within one row's matches.
func (p *prober) listMany() {
	probe, build, size := p.probeRows[:0], p.buildRows[:0], p.ctx.Settings.BatchSize
	at, taken, most := p.at, p.taken, size
	if !p.Kind.Pairs() && p.matched != nil {
		const glance = 64 // pairs of one row that are tested before asking whether it is settled
		most = min(glance, size)
	}
	for ; at < len(p.groups); at, taken = at+1, 0 {
		if taken > 0 && !p.Kind.Pairs() && p.matched != nil && p.matched[at] {
			continue
		}
		lo, hi := p.table.span(p.groups[at])
		end := min(hi, lo+taken+uint32(min(size-len(probe), most+int(taken))))
		for row := lo + taken; row < end; row++ {
			probe, build = append(probe, uint32(at)), append(build, row)
		}
		if end < hi {
			taken = end - lo
			break
		}
	}
	p.probeRows, p.buildRows, p.at, p.taken, p.whole = probe, build, at, taken, false
}

func (p *prober) probeAlone() (*column.Batch, error) {
	if p.phase = pulling; p.matched == nil {
		return nil, nil
	}
	if p.carried != nil && p.carried.more {
		return nil, p.carried.keep(p.matched)
	}
	rows, n, wanted := column.Resize(p.probeRows, len(p.matched)), 0, p.Kind == bound.SemiJoin
	for i, matched := range p.matched {
		if rows[n] = uint32(i); matched == wanted {
			n++
		}
	}
	p.probeRows, p.buildRows, p.whole = rows[:n], nones(p.buildRows, n), n == len(rows)
	return p.output.write(p), nil
}

func (p *prober) buildAlone() *column.Batch {
	rows, wanted := p.buildRows[:0], p.Kind == bound.SemiJoin
	for ; p.at < p.table.rows.Len && len(rows) < p.ctx.Settings.BatchSize; p.at++ {
		if p.marks.has(uint32(p.at)) == wanted {
			rows = append(rows, uint32(p.at))
		}
	}
	if p.buildRows = rows; p.at == p.table.rows.Len {
		p.phase = ended
	}
	return p.output.write(p)
}

func nones(rows []uint32, n int) []uint32 {
	rows = column.Resize(rows, n)
	for i := range rows {
		rows[i] = column.None
	}
	return rows
}
