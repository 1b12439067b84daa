package pattern

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// A state tracks the estimated rows and cost of a partial plan. For the triangle a→b, b→c, a→c over 1,000 entities that
// have 10 edges each, one order is:
//
//	begin at a         1,000 rows
//	hop a→b           10,000 rows
//	hop b→c            1,000 rows: it examines 100,000 entries, and a probe of a→c keeps 10 in 1,000
//	closeCycles a→c    1,000 rows, since the probe has already accounted for this link
//
// The same functions estimate and build. Their builder is nil during the search, and is set when the best order is
// replayed, so the plan that is built is always the one that was costed.

// Costs are in approximate nanoseconds per row or entry, measured on a graph that is larger than the cache.
const (
	costScan       = 0.3
	costTest       = 1.5 // one condition
	costList       = 2.0 // finding an entity's list
	costRole       = 3.0 // finding a role within it
	costMatch      = 2.0 // producing a row from an entry
	costMarked     = 0.7 // testing an entry against a bitset
	costClose      = 8.0 // searching a list for one entity
	costGroup      = 4.0
	costDownstream = 3.0 // the minimum that later operators spend on a row
)

// state is a partial plan.
type state struct {
	// done holds the atoms that are matched, and bound the columns that are available.
	done, bound set
	// preAggregated holds the aggregates whose partial results the rows carry.
	preAggregated set
	// probed holds the atoms that the latest hop has already tested with a probe.
	probed     set
	rows, cost float64
	// start is the scanned entity, or -1 for Input. last is the entity that varies fastest, or -1: consecutive rows
	// tend to share all the others.
	start, last int
	// arrival is the link of the latest hop.
	arrival *directedLink

	previous *state
	move     move
}

// begin returns the state after scanning the entity v, or after reading Input if v is -1.
func (g *graph) begin(v int, b *builder) state {
	s := state{start: v, last: v}
	if v < 0 {
		s.bound, s.rows = g.inputs, stats.Estimate(g.Input)
		b.start(g.Input, s.rows)
	} else {
		e := &g.columns[v]
		read := e.size
		if e.keyed {
			read = float64(len(e.found))
		}
		s.bound, s.rows, s.cost = set{}.with(v), e.size*e.sample.Fraction, read*(costScan+costTest*float64(len(e.local)))
		b.scan(e, s.rows)
	}
	for _, t := range g.predicates {
		if t.reads.within(s.bound) {
			g.applyPredicate(&s, t, b)
		}
	}
	g.closeCycles(&s, b)
	return s
}

// apply returns the state after a move.
func (g *graph) apply(from *state, m move, b *builder) state {
	s := *from
	s.previous, s.move = from, m
	switch p := &g.atoms[m.atom]; {
	case m.factorized:
		f := p.directions[m.direction].factorized
		work := f.setup + s.rows*f.perRow
		if f.probe != nil && f.probe.from == s.last {
			work += s.rows * g.fanout(&s, f.probe) * costMarked * 2
		}
		s.done, s.cost, s.rows = s.done.union(f.atoms), s.cost+work, s.rows*f.selectivity
		b.count(f.branch, s.rows, work)
	case p.step != nil:
		s.done, s.cost = s.done.with(m.atom), s.cost+s.rows*(costList+costMatch*(2+p.examined))
		s.rows = stats.Matched(p.step.How, s.rows, p.matches)
		b.step(p.step, s.rows)
		g.bind(&s, p.produces, -1, b)
	default:
		g.hop(&s, m.atom, &p.directions[m.direction], b)
	}
	g.closeCycles(&s, b)
	g.aggregateEagerly(&s, b)
	const ceiling = 1e100 // keeps sums and products finite
	s.rows, s.cost = min(s.rows, ceiling), min(s.cost, ceiling)
	return s
}

// bind marks columns as bound, and applies the predicates that become possible. It skips the predicate whose index is
// done, which the caller has applied itself.
func (g *graph) bind(s *state, columns set, done int, b *builder) {
	before := s.bound
	s.bound = s.bound.union(columns)
	for i := range g.predicates {
		if t := &g.predicates[i]; t.reads.within(s.bound) && !t.reads.within(before) && i != done {
			g.applyPredicate(s, *t, b)
		}
	}
}

func (g *graph) applyPredicate(s *state, t predicate, b *builder) {
	s.cost += s.rows * costTest
	s.rows *= t.selectivity
	b.filter(t.expr, s.rows)
}

// fanout estimates the mean matches of a link per row of a state, allowing for how the rows reached the link's source.
func (g *graph) fanout(s *state, c *directedLink) float64 {
	if c.exact || s.arrival == nil {
		return c.fanout
	}
	if s.arrival.to == c.from {
		return g.fanoutAfter(s.arrival, c)
	}
	for i := range s.done.all {
		if p := &g.atoms[i]; p.step == nil && p.reads.has(c.from) && p.reads.within(s.bound) {
			return g.fanoutAfter(p.towards(c.from), c)
		}
	}
	return c.fanout
}

// farSelectivity estimates the fraction of a link's matches whose far end passes its local conditions. back is the link
// in the opposite direction.
func (g *graph) farSelectivity(back *directedLink) float64 {
	far := &g.columns[back.from]
	return min(1, far.sample.Fraction*back.fanout*far.size/max(back.entries, 1))
}

// hop lists the matches of the i-th atom, crossed as c, whose far end is not bound yet. The far end's local conditions
// become a bitset over its whole domain if that is cheaper than testing each match.
func (g *graph) hop(s *state, i int, c *directedLink, b *builder) {
	p, far := &g.atoms[i], &g.columns[c.to]
	back := &p.directions[0]
	if back == c {
		back = &p.directions[1]
	}
	in, fanout := s.rows, g.fanout(s, c)
	examined := in * fanout
	s.cost += in * c.lookUpCost
	s.done, s.rows, s.arrival = s.done.with(i), examined, c
	var hop *bound.Hop
	if b != nil {
		hop = &bound.Hop{Link: c.link, From: g.columns[c.from].Column}
	}
	inequality, other := g.findInequality(c.to, s.bound)
	if inequality >= 0 && b != nil {
		hop.Avoid = g.columns[other].Column
	}
	tested := false
	const worthProbing = 3 // above this fanout, a probe beats a binary search for each match
	if fanout > worthProbing {
		tested = g.probe(s, c.to, in, hop)
	}
	local, passing := float64(len(far.local)), g.farSelectivity(back)
	masked := local > 0 && far.size*local*costTest < s.rows*(local*costTest+costMatch*(1-passing))
	if masked {
		s.cost, s.rows = s.cost+far.size*local*costTest, s.rows*passing
	}
	if tested || masked {
		s.cost += examined * costMarked
	}
	s.cost += s.rows * costMatch
	if !masked {
		s.cost, s.rows = s.cost+s.rows*local*costTest, s.rows*passing
	}
	if b != nil {
		hop.Work = examined - s.rows
		if masked {
			hop.Mask, hop.Work = far.local, hop.Work+far.size
		} else {
			hop.Conditions = append(hop.Conditions, far.local...)
		}
		b.hop(hop, s.rows)
	}
	if fanout > 1.5 {
		s.last = c.to
	}
	g.bind(s, p.produces.with(c.to), inequality, b)
}

// probe adds to a hop a probe for every other link between its far end, to, and a bound entity, and reports whether
// there were any. in is the hop's input rows. A probe completes a semi or anti step. An inner link is still closed
// afterwards, on the few rows that are left, because parallel edges each yield a row.
func (g *graph) probe(s *state, to int, in float64, hop *bound.Hop) (probed bool) {
	s.probed = set{}
	for i := range g.atoms {
		p := &g.atoms[i]
		if s.done.has(i) || !p.reads.has(to) {
			continue
		}
		if p.step != nil && !p.isProbe() {
			continue
		}
		c := p.towards(to)
		if !s.bound.has(c.from) {
			continue
		}
		fanout := g.fanout(s, c)
		selectivity, anti := min(1, fanout/g.columns[to].size), p.step != nil && p.step.How == bound.Anti
		if anti {
			selectivity = 1 - selectivity
		}
		s.cost += min(c.entries, in*fanout) * costMatch
		if c.from == s.last {
			s.cost += min(in*fanout*costMarked*2, s.rows*costClose)
		}
		s.rows *= selectivity
		if p.step != nil {
			s.done = s.done.with(i)
		} else {
			s.probed = s.probed.with(i)
		}
		probed = true
		if hop != nil {
			hop.Probes = append(hop.Probes, bound.Probe{Link: c.link, From: g.columns[c.from].Column, Anti: anti})
		}
	}
	return probed
}

// closeCycles matches every remaining link whose ends are both bound.
func (g *graph) closeCycles(s *state, b *builder) {
	for i := 0; i < len(g.atoms); i++ {
		p := &g.atoms[i]
		if s.done.has(i) || p.step != nil || !p.reads.within(s.bound) {
			continue
		}
		// A binding is always looked up from its hyperedge, whose members are few and sorted. An edge is looked up from
		// the end with the lower fanout.
		c := &p.directions[0]
		if c.link.Edges && p.directions[1].fanout < c.fanout {
			c = &p.directions[1]
		}
		if c.link.Edges && s.probed.has(i) && c.from == s.last {
			c = p.towards(s.last) // start at the end that consecutive rows share, so that its bitset is reused
		}
		s.cost += s.rows * (c.lookUpCost + min(costClose, c.fanout))
		if !s.probed.has(i) {
			s.rows *= g.fanout(s, c) / g.columns[c.to].size
		}
		s.done = s.done.with(i)
		if b != nil {
			b.hop(&bound.Hop{Link: c.link, From: g.columns[c.from].Column, Into: true}, s.rows)
		}
		g.bind(s, p.produces, -1, b)
		i = -1 // start over, since a column that this link produced may be the end of an earlier one
	}
}

// isProbe reports whether the atom is a semi or anti step that only asks whether a link joins two bound entities.
func (p *atom) isProbe() bool {
	s := p.step
	return s != nil && !s.How.Adds() && s.Into && len(s.Links) == 1 && len(s.Where) == 0
}

// towards returns the direction of the atom's link that ends at an entity.
func (p *atom) towards(entity int) *directedLink {
	if p.directions[0].to == entity {
		return &p.directions[0]
	}
	return &p.directions[1]
}
