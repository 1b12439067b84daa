package join

import (
	"slices"

	"grism/engine/bound"
	"grism/engine/column"
	"grism/engine/eval"
	"grism/engine/exec"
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

func (r *run) newProber(_ *exec.Worker, input exec.Operator) exec.Operator {
	layout := r.Sides[r.probe].Info().Schema
	p := &prober{run: r, input: input, keys: eval.CompileAll(r.Keys[r.probe], layout), output: r.newWriter(r.Output, layout)}
	if len(r.Where) > 0 {
		p.where, p.test = eval.CompileFilter(r.Where, r.tested), r.newWriter(r.tested, layout)
	}
	return p
}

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
			out = p.probeAlone()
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
	if p.alone(p.probe) {
		p.matched = column.Resize(p.matched, p.batch.Len)
		clear(p.matched)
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
			p.matched[i] = lo < hi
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

func (p *prober) probeAlone() *column.Batch {
	if p.phase = pulling; p.matched == nil {
		return nil
	}
	rows, n, wanted := column.Resize(p.probeRows, len(p.matched)), 0, p.Kind == bound.SemiJoin
	for i, matched := range p.matched {
		if rows[n] = uint32(i); matched == wanted {
			n++
		}
	}
	p.probeRows, p.buildRows, p.whole = rows[:n], nones(p.buildRows, n), n == len(rows)
	return p.output.write(p)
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

// writer makes some columns of a prober's pairs.
type writer struct {
	columns []*bound.Column
	// probe and build hold each column's place on that side, or -1.
	probe, build []int
	owned, out   *column.Batch
}

func (r *run) newWriter(columns, probe []*bound.Column) writer {
	w := writer{columns: columns, owned: column.NewBatch(len(columns)), out: &column.Batch{Columns: make([]*column.Vector, len(columns))}}
	for _, c := range columns {
		w.probe, w.build = append(w.probe, slices.Index(probe, c)), append(w.build, slices.Index(r.stored, c))
	}
	return w
}

// write gives nil if there are no pairs. Once the input has ended, the probe side's columns are null.
func (w *writer) write(p *prober) *column.Batch {
	if w.out.Len = len(p.buildRows); w.out.Len == 0 {
		return nil
	}
	for i, v := range w.owned.Columns {
		switch {
		case w.build[i] >= 0:
			v.Refer(p.table.rows.Columns[w.build[i]], p.buildRows)
		case p.batch == nil:
			v.Reset(w.columns[i].Type, 0)
			v.AppendNulls(w.out.Len)
		case p.whole:
			v = p.batch.Columns[w.probe[i]]
		default:
			v.Take(p.batch.Columns[w.probe[i]], p.probeRows)
		}
		w.out.Columns[i] = v
	}
	return w.out
}
