package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// fold is a way to count some parts of the pattern in place of listing their matches.
type fold struct {
	branch *bound.Branch
	// parts holds those that it stands for.
	parts set
	// needs holds the entities, beside its start, that it tests its far end against.
	needs set
	// marks is the crossing whose lists it marks, if it has a probe.
	marks *crossing
	// setup is its cost whatever the rows, perRow its cost for each, and keeps the share of rows that it leaves.
	setup, perRow, keeps float64
}

// findFolds notes each crossing beyond which nothing is read: a tree of entities with conditions of their own at most.
func (g *graph) findFolds() {
	read := g.consumer.reads
	for _, t := range g.tests {
		read = read.union(t.reads)
	}
	for i := range g.parts {
		if p := &g.parts[i]; p.step != nil {
			p.ends[0].fold = g.foldStep(i, read)
		}
	}
	for i := range g.parts {
		if p := &g.parts[i]; p.step == nil && g.counts {
			for end := range p.ends {
				c := &p.ends[end]
				if c.fold = g.foldLink(i, c, read, set{}); c.fold == nil {
					c.fold = g.foldTested(i, c)
				}
			}
		}
	}
}

// readElsewhere reports whether any part but one reads some columns.
func (g *graph) readElsewhere(columns set, except int) bool {
	for i := range g.parts {
		if i != except && g.parts[i].reads.meets(columns) {
			return true
		}
	}
	return false
}

func (g *graph) foldLink(i int, c *crossing, read, above set) *fold {
	above = above.with(c.from)
	gives := g.parts[i].gives
	if !g.free.has(c.to) || above.has(c.to) || read.meets(gives.with(c.to)) || g.readElsewhere(gives, i) {
		return nil
	}
	var children []*fold
	for j := range g.parts {
		p := &g.parts[j]
		if j == i || !p.reads.has(c.to) {
			continue
		}
		var child *fold
		switch {
		case p.step != nil && p.reads.count() == 1 && !p.step.Into:
			child = p.ends[0].fold
		case p.step == nil && p.ends[0].from == c.to:
			child = g.foldLink(j, &p.ends[0], read, above)
		case p.step == nil:
			child = g.foldLink(j, &p.ends[1], read, above)
		}
		if child == nil {
			return nil
		}
		children = append(children, child)
	}
	far := &g.columns[c.to]
	f := g.newFold(c, g.foldedHow(), far.own, far.sample.Fraction, children)
	f.parts = f.parts.with(i)
	return f
}

// foldTested counts a crossing whose far end is only tested against other entities: for differing from one, and for
// being linked, or not linked, to one.
func (g *graph) foldTested(i int, c *crossing) *fold {
	far, gives, read := &g.columns[c.to], g.parts[i].gives, g.consumer.reads
	apart, other := g.avoided(c.to, set{}.complement())
	for j, t := range g.tests {
		if j != apart {
			read = read.union(t.reads)
		}
	}
	if !g.free.has(c.to) || c.to == c.from || read.meets(gives.with(c.to)) || g.readElsewhere(gives, i) {
		return nil
	}
	f := g.newFold(c, g.foldedHow(), far.own, far.sample.Fraction, nil)
	if f.parts = f.parts.with(i); apart >= 0 {
		f.branch.Avoid, f.needs, f.perRow = g.columns[other].Column, f.needs.with(other), f.perRow+costClose
	}
	for j := range g.parts {
		p := &g.parts[j]
		if j == i || !p.reads.has(c.to) {
			continue
		}
		if !p.probes() || p.reads.count() != 2 || len(far.own)+len(f.branch.Probes) > 0 {
			return nil
		}
		back := p.towards(c.to)
		f.branch.Probes = []bound.Probe{{Link: back.link, From: g.columns[back.from].Column, Anti: p.step.How == bound.Anti}}
		f.parts, f.needs, f.perRow = f.parts.with(j), f.needs.with(back.from), f.perRow+c.fanout*costMarked
		f.marks = back
	}
	return f
}

func (g *graph) foldedHow() bound.How {
	if g.weighs {
		return bound.Inner
	}
	return bound.Semi
}

func (g *graph) newFold(c *crossing, how bound.How, mask []*bound.Expr, share float64, children []*fold) *fold {
	size := g.columns[c.to].size
	if how == bound.Inner && c.single && !slices.ContainsFunc(children, func(f *fold) bool { return f.branch.How.Adds() }) {
		how = bound.Semi // the factor is 0 or 1, so rows need no weight
	}
	f := &fold{
		branch: &bound.Branch{Link: c.link, From: g.columns[c.from].Column, Mask: mask, How: how},
		setup:  size * costTest * float64(len(mask)), perRow: c.search,
	}
	for _, child := range children {
		f.branch.Branches, f.parts = append(f.branch.Branches, child.branch), f.parts.union(child.parts)
		f.setup += child.setup + size*(costScan+share*child.perRow)
		share *= child.keeps
	}
	if len(mask)+len(children) > 0 {
		f.perRow += c.fanout * costMarked
	}
	switch f.keeps = stats.Matched(bound.Anti, 1, c.fanout*share); how {
	case bound.Optional:
		f.keeps = 1
	case bound.Inner, bound.Semi:
		f.keeps = min(1, c.fanout*share)
	default:
	}
	return f
}

// foldStep counts an optional, semi or anti step whose every condition reads one of its own entities alone.
func (g *graph) foldStep(i int, read set) *fold {
	p := &g.parts[i]
	step := p.step
	if step.How == bound.Optional && (!g.weighs || read.meets(p.gives) || g.readElsewhere(p.gives, i)) {
		return nil
	}
	if step.Into {
		if len(step.Links) > 1 || len(step.Where) > 0 {
			return nil
		}
		return &fold{
			branch: &bound.Branch{Link: step.Links[0], From: step.From, Into: true, How: step.How},
			parts:  set{}.with(i), perRow: p.ends[0].search + costClose, keeps: min(1, stats.Matched(step.How, 1, p.matches)),
		}
	}
	stops := []*bound.Column{step.From}
	for _, link := range step.Links {
		stops = append(stops, link.Other(stops[len(stops)-1]))
	}
	var below []*fold
	placed := 0
	for l, link := range slices.Backward(step.Links) {
		far := stops[l+1 : l+2]
		mask := slices.DeleteFunc(slices.Clone(step.Where), func(e *bound.Expr) bool { return !e.Within(far) || !e.Uses(far) })
		c, how := g.crossing(link, stops[l]), bound.Inner
		if g.measureCrossing(&c); l == 0 {
			how = step.How
		} else if !step.How.Adds() {
			how = bound.Semi
		}
		below, placed = []*fold{g.newFold(&c, how, mask, stats.Selectivity(mask...), below)}, placed+len(mask)
	}
	if placed < len(step.Where) {
		return nil
	}
	below[0].parts = set{}.with(i)
	return below[0]
}
