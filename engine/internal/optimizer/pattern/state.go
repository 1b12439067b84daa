package pattern

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// Costs are about the nanoseconds that one row or entry takes, as measured on a graph that is larger than the cache.
const (
	costScan   = 0.3
	costTest   = 1.5 // one condition
	costList   = 2.0 // finding an entity's list
	costRole   = 3.0 // finding a role within it
	costMatch  = 2.0 // making a row of an entry
	costMarked = 0.7 // testing an entry against a bitset
	costClose  = 8.0 // searching a list for one entity
	costGroup  = 4.0
	costOnward = 3.0 // whatever comes next
)

// state is a partial plan.
type state struct {
	// done holds the parts that are matched, and bound the columns that they gave.
	done, bound set
	// summed holds the aggregates whose partial results the rows carry.
	summed set
	// probed holds the links that the last hop has tested already.
	probed     set
	rows, cost float64
	// start is the entity scanned, or -1 for the input. last is the one that changes from row to row.
	start, last int
	// arrival is the crossing that was listed last.
	arrival *crossing

	previous *state
	move     move
}

// begin gives the state after scanning an entity. Here and below, b is nil while searching, and else builds the plan.
func (g *graph) begin(v int, b *builder) state {
	s := state{start: v, last: v}
	if v < 0 {
		s.bound, s.rows = g.given, stats.Estimate(g.Input)
		b.start(g.Input, s.rows)
	} else {
		e := &g.columns[v]
		read := e.size
		if e.keyed {
			read = float64(len(e.found))
		}
		s.bound, s.rows, s.cost = set{}.with(v), e.size*e.sample.Fraction, read*(costScan+costTest*float64(len(e.own)))
		b.scan(e, s.rows)
	}
	for _, t := range g.tests {
		if t.reads.within(s.bound) {
			g.test(&s, t, b)
		}
	}
	g.settle(&s, b)
	return s
}

// apply gives the state after a move.
func (g *graph) apply(from *state, m move, b *builder) state {
	s := *from
	s.previous, s.move = from, m
	switch p := &g.parts[m.part]; {
	case m.folded:
		f := p.ends[m.end].fold
		work := f.setup + s.rows*f.perRow
		if f.marks != nil && f.marks.from == s.last {
			work += s.rows * g.fanout(&s, f.marks) * costMarked * 2
		}
		s.done, s.cost, s.rows = s.done.union(f.parts), s.cost+work, s.rows*f.keeps
		b.count(f.branch, s.rows, work)
	case p.step != nil:
		s.done, s.cost = s.done.with(m.part), s.cost+s.rows*(costList+costMatch*(2+p.examined))
		s.rows = stats.Matched(p.step.How, s.rows, p.matches)
		b.step(p.step, s.rows)
		g.bind(&s, p.gives, -1, b)
	default:
		g.hop(&s, m.part, &p.ends[m.end], b)
	}
	g.settle(&s, b)
	g.collapse(&s, b)
	const ceiling = 1e100 // keeps sums and products finite
	s.rows, s.cost = min(s.rows, ceiling), min(s.cost, ceiling)
	return s
}

// bind notes new columns, and runs the tests that were waiting for them, but for one that is done already.
func (g *graph) bind(s *state, columns set, done int, b *builder) {
	before := s.bound
	s.bound = s.bound.union(columns)
	for i := range g.tests {
		if t := &g.tests[i]; t.reads.within(s.bound) && !t.reads.within(before) && i != done {
			g.test(s, *t, b)
		}
	}
}

func (g *graph) test(s *state, t test, b *builder) {
	s.cost += s.rows * costTest
	s.rows *= t.share
	b.filter(t.expr, s.rows)
}

// fanout is the mean matches of a crossing for the rows of a state.
func (g *graph) fanout(s *state, c *crossing) float64 {
	if c.exact || s.arrival == nil {
		return c.fanout
	}
	if s.arrival.to == c.from {
		return g.fanoutAfter(s.arrival, c)
	}
	for i := range s.done.all {
		if p := &g.parts[i]; p.step == nil && p.reads.has(c.from) && p.reads.within(s.bound) {
			return g.fanoutAfter(p.towards(c.from), c)
		}
	}
	return c.fanout
}

// reach is the share of a crossing's matches whose far end passes its own conditions.
func (g *graph) reach(back *crossing) float64 {
	far := &g.columns[back.from]
	return min(1, far.sample.Fraction*back.fanout*far.size/max(back.entries, 1))
}

// hop lists the matches of a link whose far end is new.
func (g *graph) hop(s *state, i int, c *crossing, b *builder) {
	p, far := &g.parts[i], &g.columns[c.to]
	back := &p.ends[0]
	if back == c {
		back = &p.ends[1]
	}
	in, fanout := s.rows, g.fanout(s, c)
	examined := in * fanout
	s.cost += in * c.search
	s.done, s.rows, s.arrival = s.done.with(i), examined, c
	var hop *bound.Hop
	if b != nil {
		hop = &bound.Hop{Link: c.link, From: g.columns[c.from].Column}
	}
	apart, other := g.avoided(c.to, s.bound)
	if apart >= 0 && b != nil {
		hop.Avoid = g.columns[other].Column
	}
	tested := false
	const worthProbing = 3 // entries in a list, from which marking beats a search for each
	if fanout > worthProbing {
		tested = g.probe(s, c.to, in, hop)
	}
	own, reach := float64(len(far.own)), g.reach(back)
	masked := own > 0 && far.size*own*costTest < s.rows*(own*costTest+costMatch*(1-reach))
	if masked {
		s.cost, s.rows = s.cost+far.size*own*costTest, s.rows*reach
	}
	if tested || masked {
		s.cost += examined * costMarked
	}
	if s.cost += s.rows * costMatch; !masked {
		s.cost, s.rows = s.cost+s.rows*own*costTest, s.rows*reach
	}
	if b != nil {
		if hop.Work = examined - s.rows; masked {
			hop.Mask, hop.Work = far.own, hop.Work+far.size
		} else {
			hop.Conditions = append(hop.Conditions, far.own...)
		}
		b.hop(hop, s.rows)
	}
	if fanout > 1.5 {
		s.last = c.to
	}
	g.bind(s, p.gives.with(c.to), apart, b)
}

// probe intersects the candidates for an entity with every other link that joins it to one already bound. A semi or
// anti step is then done. An inner link is still closed afterwards, on the few rows left, for its parallel edges.
func (g *graph) probe(s *state, to int, in float64, hop *bound.Hop) (probed bool) {
	s.probed = set{}
	for i := range g.parts {
		p := &g.parts[i]
		if s.done.has(i) || !p.reads.has(to) {
			continue
		}
		if p.step != nil && !p.probes() {
			continue
		}
		c := p.towards(to)
		if !s.bound.has(c.from) {
			continue
		}
		fanout := g.fanout(s, c)
		share, anti := min(1, fanout/g.columns[to].size), p.step != nil && p.step.How == bound.Anti
		if anti {
			share = 1 - share
		}
		if s.cost += min(c.entries, in*fanout) * costMatch; c.from == s.last {
			s.cost += min(in*fanout*costMarked*2, s.rows*costClose)
		}
		if s.rows *= share; p.step != nil {
			s.done = s.done.with(i)
		} else {
			s.probed = s.probed.with(i)
		}
		if probed = true; hop != nil {
			hop.Probes = append(hop.Probes, bound.Probe{Link: c.link, From: g.columns[c.from].Column, Anti: anti})
		}
	}
	return probed
}

// settle closes every link whose ends are both bound.
func (g *graph) settle(s *state, b *builder) {
	for i := 0; i < len(g.parts); i++ {
		p := &g.parts[i]
		if s.done.has(i) || p.step != nil || !p.reads.within(s.bound) {
			continue
		}
		// A hyperedge's members are few and sorted, so a binding is always looked for from there.
		c := &p.ends[0]
		if c.link.Edges && p.ends[1].fanout < c.fanout {
			c = &p.ends[1]
		}
		if c.link.Edges && s.probed.has(i) && c.from == s.last {
			c = p.towards(s.last) // from the end whose rows come together, and can be marked
		}
		s.cost += s.rows * (c.search + min(costClose, c.fanout))
		if !s.probed.has(i) {
			s.rows *= g.fanout(s, c) / g.columns[c.to].size
		}
		if s.done = s.done.with(i); b != nil {
			b.hop(&bound.Hop{Link: c.link, From: g.columns[c.from].Column, Into: true}, s.rows)
		}
		g.bind(s, p.gives, -1, b)
		i = -1 // what it gave may be the end of an earlier link
	}
}

// probes reports whether the part is a semi or anti step that only asks if a link joins two bound entities.
func (p *part) probes() bool {
	s := p.step
	return s != nil && !s.How.Adds() && s.Into && len(s.Links) == 1 && len(s.Where) == 0
}

// towards gives the crossing that ends at an entity.
func (p *part) towards(entity int) *crossing {
	if p.ends[0].to == entity {
		return &p.ends[0]
	}
	return &p.ends[1]
}
