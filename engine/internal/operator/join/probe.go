package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/adjacency"
)

// phase is what a prober does next.
type phase uint8

const (
	pulling   phase = iota
	pairing         // listing the matching pairs of a probe batch
	probeOnly       // emitting that batch's rows that have no partner in the output; see Hash.TracksMatches
	buildOnly       // emitting such rows of the build side, after the last batch
	ended
)

// prober is the operator that joins probe batches with one block of build rows.
//
// For example, in a full join of the probe keys [1 2] with the build keys [2 2 3], pairing emits the row pairs (1, 0)
// and (1, 1). probeOnly then emits probe row 0 with nulls, and at the end of the input buildOnly emits build row 2 with
// nulls.
type prober struct {
	*joinRun
	*block
	// earlier records which probe rows matched earlier blocks. It is set only if there are several blocks and TracksMatches is
	// true of the probe side.
	earlier *probeMatches
	input   exec.Operator
	keys    *eval.Projection
	where   *eval.Filter
	scratch scratch
	phase   phase
	// search is set for a range join, and searching if it lists the pairs of the current batch.
	search    *rangeSearch
	searching bool

	batch  *column.Batch
	groups []uint32
	// matches holds the matches of the batch that listMany has yet to list. It is a tail of allRanges.
	matches, allRanges []adjacency.Range
	// matched flags the rows of batch that have a match. It is nil unless TracksMatches is true of the probe side.
	matched []bool
	// at is the next row to process: of the batch, or of the table in the buildOnly phase. taken counts that row's
	// matches that are already listed.
	at    int
	taken uint32
	// probeRows and buildRows list the current pairs. identity is set if probeRows is every row of the batch exactly
	// once, so that the probe columns need no copy.
	probeRows, buildRows []uint32
	identity             bool

	whereInput, output pairBuilder
}

// newProber returns a prober for batches with the given columns and key expressions.
func (r *joinRun) newProber(layout []*bound.Column, keys []*bound.Expr) *prober {
	p := &prober{joinRun: r, keys: eval.CompileAll(keys, layout), output: r.newPairBuilder(r.Output, layout)}
	if len(r.Where) > 0 {
		p.where, p.whereInput = eval.CompileFilter(r.Where, r.whereColumns), r.newPairBuilder(r.whereColumns, layout)
	}
	if r.ranges != nil {
		p.search = r.newRangeSearch(layout)
	}
	return p
}

// start prepares to probe a block with the rows of input. It may be called again after Close.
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
		case probeOnly:
			out, err = p.emitProbeOnly()
		default:
			out = p.emitBuildOnly()
		}
	}
	return out, err
}

func (p *prober) pull() (err error) {
	if p.batch, err = p.input.Next(); err != nil {
		return err
	}
	p.at, p.taken = 0, 0
	if p.batch == nil {
		p.phase = ended
		if p.marks != nil && p.marks.leave() {
			p.phase = buildOnly
		}
		return nil
	}
	keys, err := p.keys.Eval(p.batch)
	if err != nil {
		return err
	}
	p.groups = column.Resize(p.groups, p.batch.Len)
	p.table.find(keys.Columns, p.groups, &p.scratch)
	if p.TracksMatches(p.probe) {
		p.matched = column.Resize(p.matched, p.batch.Len)
		if err := p.earlier.load(p.matched); err != nil {
			return err
		}
	}
	p.phase, p.searching = pairing, p.sorted != nil && p.search.start(p.sorted, p.batch, p.groups)
	if !p.Kind.Pairs() && p.where == nil {
		p.markGroups()
		p.phase = probeOnly
	} else if !p.searching && (p.table.starts != nil || p.table.lists != nil) {
		p.allRanges = column.Resize(p.allRanges, len(p.groups))
		p.matches = p.table.findRanges(p.allRanges, p.groups)
	}
	return nil
}

// markGroups records the matches of a semi or anti join that has no Where condition, without listing pairs.
func (p *prober) markGroups() {
	for i, g := range p.groups {
		switch lo, hi := p.table.groupRows(g); {
		case p.marks == nil:
			p.matched[i] = p.matched[i] || lo < hi
		case lo < hi && !p.marks.has(lo): // the worker that marks a group's first row also marks the rest
			for row := lo; row < hi; row++ {
				p.marks.set(row)
			}
		}
	}
}

// pair processes the batch's next matching pairs. It returns their output rows, or nil if they produce none.
func (p *prober) pair() (*column.Batch, error) {
	where := p.where
	switch {
	case p.searching:
		where = p.search.where
		p.listRange()
	case p.table.lists != nil:
		p.listMany()
		p.table.lists.resolve(p.buildRows)
	case p.table.starts == nil:
		p.listUnique()
	default:
		p.listMany()
	}
	if p.at == len(p.groups) {
		p.phase = probeOnly
	}
	if where != nil && len(p.probeRows) > 0 {
		passed, err := where.Select(p.whereInput.gather(p))
		if err != nil {
			return nil, err
		}
		for i, at := range passed {
			p.probeRows[i], p.buildRows[i] = p.probeRows[at], p.buildRows[at]
		}
		p.identity = p.identity && len(passed) == len(p.probeRows)
		p.probeRows, p.buildRows = p.probeRows[:len(passed)], p.buildRows[:len(passed)]
	}
	if p.marks != nil {
		for _, row := range p.buildRows {
			p.marks.set(row)
		}
	}
	if p.searching {
		p.sorted.removeMatched(p.buildRows)
	}
	if p.matched != nil {
		for _, row := range p.probeRows {
			p.matched[row] = true
		}
	}
	if !p.Kind.Pairs() {
		return nil, nil
	}
	return p.output.gather(p), nil
}

func (p *prober) emitProbeOnly() (*column.Batch, error) {
	p.phase = pulling
	if p.matched == nil {
		return nil, nil
	}
	if p.earlier != nil && p.earlier.more {
		return nil, p.earlier.save(p.matched)
	}
	rows, n, wanted := column.Resize(p.probeRows, len(p.matched)), 0, p.Kind == bound.SemiJoin
	for i, matched := range p.matched {
		rows[n] = uint32(i)
		if matched == wanted {
			n++
		}
	}
	p.probeRows, p.buildRows, p.identity = rows[:n], nones(p.buildRows, n), n == len(rows)
	return p.output.gather(p), nil
}

func (p *prober) emitBuildOnly() *column.Batch {
	rows, wanted := p.buildRows[:0], p.Kind == bound.SemiJoin
	for ; p.at < p.table.rows.Len && len(rows) < p.ctx.Settings.BatchSize; p.at++ {
		if p.marks.has(uint32(p.at)) == wanted {
			rows = append(rows, uint32(p.at))
		}
	}
	p.buildRows = rows
	if p.at == p.table.rows.Len {
		p.phase = ended
	}
	return p.output.gather(p)
}

func nones(rows []uint32, n int) []uint32 {
	rows = column.Resize(rows, n)
	for i := range rows {
		rows[i] = column.None
	}
	return rows
}
