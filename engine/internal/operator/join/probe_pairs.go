package join

import (
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// listUnique lists all pairs of the batch, for a table whose keys are unique.
func (p *prober) listUnique() {
	probe, build, n := column.Resize(p.probeRows, len(p.groups)), column.Resize(p.buildRows, len(p.groups)), 0
	for i, g := range p.groups {
		probe[n], build[n] = uint32(i), g
		n += int(^g >> 31) // only None has the top bit
	}
	p.probeRows, p.buildRows, p.at, p.identity = probe[:n], build[:n], len(p.groups), n == len(p.groups)
}

// listMany lists at most a batch size of pairs, and may stop partway through one probe row's matches.
func (p *prober) listMany() {
	if !p.Kind.Pairs() && p.matched != nil {
		p.listUntilMatched()
	} else {
		n := adjacency.Reserve(&p.probeRows, &p.buildRows, p.matches, p.ctx.Settings.BatchSize)
		n, p.matches = adjacency.Expand(p.probeRows, p.buildRows, p.matches, n)
		p.probeRows, p.buildRows = p.probeRows[:n], p.buildRows[:n]
	}
	if p.identity = false; len(p.matches) == 0 {
		p.at = len(p.groups)
	}
}

// listUntilMatched is listMany for a semi or anti join, which needs only one match for each row. It lists a few pairs of
// a row first, and more only if none passed.
func (p *prober) listUntilMatched() {
	const firstWindow = 64
	probe, build, size := p.probeRows[:0], p.buildRows[:0], p.ctx.Settings.BatchSize
	for ; len(p.matches) > 0; p.matches, p.taken = p.matches[1:], 0 {
		r := p.matches[0]
		if p.taken > 0 && p.matched[r.Row] {
			continue
		}
		end := min(r.Hi, r.Lo+p.taken+uint32(min(size-len(probe), firstWindow+int(p.taken))))
		for row := r.Lo + p.taken; row < end; row++ {
			probe, build = append(probe, r.Row), append(build, row)
		}
		if end < r.Hi {
			p.taken = end - r.Lo
			break
		}
	}
	p.probeRows, p.buildRows = probe, build
}
