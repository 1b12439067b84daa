package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// A factorized count replaces a subtree of the pattern whose columns nothing reads. Take a→b→c with a count for each a,
// over 1,000 entities that have 10 edges each. Listing the matches produces 100,000 rows. Nothing reads b or c, so a→b
// becomes a bound.Branch with the child b→c. That reads each link once, and leaves 1,000 rows of weight 100.
//
// This file finds the candidates and their costs. The search decides which of them to use.

// factorizedCount is a way to count the matches of some atoms instead of listing them.
type factorizedCount struct {
	branch *bound.Branch
	// atoms holds the atoms that the count replaces.
	atoms set
	// needs holds the entities that its far end is tested against, which must be bound first.
	needs set
	// probe is the link that the branch probes, if any.
	probe *directedLink
	// setup is its fixed cost, perRow its cost for each input row, and selectivity the fraction of rows that it keeps.
	setup, perRow, selectivity float64
}

// findFactorizedCounts sets factorized on each directed link that leads into a tree of entities that nothing reads but
// their local conditions. Inner links qualify only under an aggregate that allows rows to be merged.
func (g *graph) findFactorizedCounts() {
	read := g.consumer.reads
	for _, t := range g.predicates {
		read = read.union(t.reads)
	}
	for i := range g.atoms {
		if p := &g.atoms[i]; p.step != nil {
			p.directions[0].factorized = g.factorizeStep(i, read)
		}
	}
	for i := range g.atoms {
		if p := &g.atoms[i]; p.step == nil && g.mergeable {
			for direction := range p.directions {
				c := &p.directions[direction]
				if c.factorized = g.factorizeLink(i, c, read, set{}); c.factorized == nil {
					c.factorized = g.factorizeProbed(i, c)
				}
			}
		}
	}
}

// readElsewhere reports whether an atom other than except reads any of the columns.
func (g *graph) readElsewhere(columns set, except int) bool {
	for i := range g.atoms {
		if i != except && g.atoms[i].reads.overlaps(columns) {
			return true
		}
	}
	return false
}

// factorizeLink returns the count of the i-th atom, crossed as c, and of everything beyond it. It returns nil if that
// includes a column in read, or leads back to one of the entities above it in the tree.
func (g *graph) factorizeLink(i int, c *directedLink, read, above set) *factorizedCount {
	above = above.with(c.from)
	produces := g.atoms[i].produces
	if !g.free.has(c.to) || above.has(c.to) || read.overlaps(produces.with(c.to)) || g.readElsewhere(produces, i) {
		return nil
	}
	var children []*factorizedCount
	for j := range g.atoms {
		p := &g.atoms[j]
		if j == i || !p.reads.has(c.to) {
			continue
		}
		var child *factorizedCount
		switch {
		case p.step != nil && p.reads.count() == 1 && !p.step.Into:
			child = p.directions[0].factorized
		case p.step == nil && p.directions[0].from == c.to:
			child = g.factorizeLink(j, &p.directions[0], read, above)
		case p.step == nil:
			child = g.factorizeLink(j, &p.directions[1], read, above)
		}
		if child == nil {
			return nil
		}
		children = append(children, child)
	}
	far := &g.columns[c.to]
	f := g.newFactorizedCount(c, g.factorizedHow(), far.local, far.sample.Fraction, children)
	f.atoms = f.atoms.with(i)
	return f
}

// factorizeProbed returns the count of a link whose far end is only compared with other entities, or nil. It allows one
// inequality, and one semi or anti step that can be a probe.
func (g *graph) factorizeProbed(i int, c *directedLink) *factorizedCount {
	far, produces, read := &g.columns[c.to], g.atoms[i].produces, g.consumer.reads
	inequality, other := g.findInequality(c.to, set{}.complement())
	for j, t := range g.predicates {
		if j != inequality {
			read = read.union(t.reads)
		}
	}
	if !g.free.has(c.to) || c.to == c.from || read.overlaps(produces.with(c.to)) || g.readElsewhere(produces, i) {
		return nil
	}
	f := g.newFactorizedCount(c, g.factorizedHow(), far.local, far.sample.Fraction, nil)
	f.atoms = f.atoms.with(i)
	if inequality >= 0 {
		f.branch.Avoid, f.needs, f.perRow = g.columns[other].Column, f.needs.with(other), f.perRow+costClose
	}
	for j := range g.atoms {
		p := &g.atoms[j]
		if j == i || !p.reads.has(c.to) {
			continue
		}
		if !p.isProbe() || p.reads.count() != 2 || len(far.local)+len(f.branch.Probes) > 0 {
			return nil
		}
		back := p.towards(c.to)
		f.branch.Probes = []bound.Probe{{Link: back.link, From: g.columns[back.from].Column, Anti: p.step.How == bound.Anti}}
		f.atoms, f.needs, f.perRow = f.atoms.with(j), f.needs.with(back.from), f.perRow+c.fanout*costMarked
		f.probe = back
	}
	return f
}

// factorizedHow returns Inner if the aggregate depends on the number of matches, and Semi if one match is as good as
// many.
func (g *graph) factorizedHow() bound.How {
	if g.needsWeights {
		return bound.Inner
	}
	return bound.Semi
}

// newFactorizedCount makes the branch for a link and its children, and estimates its cost. mask holds the conditions on
// the far end, and selectivity is the fraction of entities that pass them.
func (g *graph) newFactorizedCount(
	c *directedLink, how bound.How, mask []*bound.Expr, selectivity float64, children []*factorizedCount,
) *factorizedCount {
	size := g.columns[c.to].size
	if how == bound.Inner && c.single && !slices.ContainsFunc(children, func(f *factorizedCount) bool { return f.branch.How.Adds() }) {
		how = bound.Semi // the factor is 0 or 1, so rows need no weight
	}
	f := &factorizedCount{
		branch: &bound.Branch{Link: c.link, From: g.columns[c.from].Column, Mask: mask, How: how},
		setup:  size * costTest * float64(len(mask)), perRow: c.lookUpCost,
	}
	for _, child := range children {
		f.branch.Branches, f.atoms = append(f.branch.Branches, child.branch), f.atoms.union(child.atoms)
		f.setup += child.setup + size*(costScan+selectivity*child.perRow)
		selectivity *= child.selectivity
	}
	if len(mask)+len(children) > 0 {
		f.perRow += c.fanout * costMarked
	}
	f.selectivity = stats.Matched(bound.Anti, 1, c.fanout*selectivity)
	switch how {
	case bound.Optional:
		f.selectivity = 1
	case bound.Inner, bound.Semi:
		f.selectivity = min(1, c.fanout*selectivity)
	default:
	}
	return f
}

// factorizeStep returns the count of an optional, semi or anti step, or nil. Each of the step's conditions must read
// just one of the entities that it reaches.
func (g *graph) factorizeStep(i int, read set) *factorizedCount {
	p := &g.atoms[i]
	step := p.step
	if step.How == bound.Optional && (!g.needsWeights || read.overlaps(p.produces) || g.readElsewhere(p.produces, i)) {
		return nil
	}
	if step.Into {
		if len(step.Links) > 1 || len(step.Where) > 0 {
			return nil
		}
		return &factorizedCount{
			branch: &bound.Branch{Link: step.Links[0], From: step.From, Into: true, How: step.How},
			atoms:  set{}.with(i), perRow: p.directions[0].lookUpCost + costClose, selectivity: min(1, stats.Matched(step.How, 1, p.matches)),
		}
	}
	entities := []*bound.Column{step.From}
	for _, link := range step.Links {
		entities = append(entities, link.Other(entities[len(entities)-1]))
	}
	var below []*factorizedCount
	placed := 0
	for l, link := range slices.Backward(step.Links) {
		far := entities[l+1 : l+2]
		mask := slices.DeleteFunc(slices.Clone(step.Where), func(e *bound.Expr) bool { return !e.Within(far) || !e.Uses(far) })
		c, how := g.direct(link, entities[l]), bound.Inner
		g.measureLink(&c)
		if l == 0 {
			how = step.How
		} else if !step.How.Adds() {
			how = bound.Semi
		}
		below, placed = []*factorizedCount{g.newFactorizedCount(&c, how, mask, stats.Selectivity(mask...), below)}, placed+len(mask)
	}
	if placed < len(step.Where) {
		return nil
	}
	below[0].atoms = set{}.with(i)
	return below[0]
}
