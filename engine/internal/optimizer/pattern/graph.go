package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// graph is a pattern with its columns and parts numbered, and their statistics.
type graph struct {
	*Pattern
	lookUps bool
	columns []variable
	parts   []part
	// tests holds the conditions, but for those that a free variable owns.
	tests []test
	// free holds the entities that may be reached by any link, or scanned; given holds the input's columns.
	free, given set
	consumer
	onwards []onward
}

// variable is a column that the pattern gives or reads.
type variable struct {
	*bound.Column
	size float64
	// own holds the conditions that read a free entity alone, and sample what they keep.
	own    []*bound.Expr
	sample stats.Sample
	// keyed is set if one of them is a look-up, which finds these entities.
	keyed bool
	found []uint32
}

type test struct {
	expr  *bound.Expr
	reads set
	share float64
	// apart says that it tests two entities of one domain for being different.
	apart bool
}

func differ(e *bound.Expr) bool {
	return e.Op == "ne" && comparesEntities(e)
}

// avoided finds a test that an entity differs from one of some others, and gives it with that other; or -1.
func (g *graph) avoided(entity int, others set) (test, other int) {
	for i := range g.tests {
		if t := &g.tests[i]; t.apart && t.reads.has(entity) {
			for other := range t.reads.minus(set{}.with(entity)).common(others).all {
				return i, other
			}
		}
	}
	return -1, -1
}

// part is a link that must match, or a whole optional, semi or anti step.
type part struct {
	// ends holds the link as crossed from A and from B. For a step of one link, the first is as it was written.
	ends [2]crossing
	step *bound.Step
	// reads holds a link's ends, or the columns that a step needs; gives holds the others that it makes.
	reads, gives set
	// A step has so many matches for a row, and reads so many entries to find them.
	matches, examined float64
}

// crossing is a link as crossed from one end.
type crossing struct {
	link     *bound.Link
	from, to int
	// arms is what it reads, and entries counts its matches.
	arms    []bound.IndexAccess
	entries float64
	// fanout is the mean matches of an entity that passes its own conditions. exact says that each was counted.
	fanout float64
	exact  bool
	// single says that no entity has two matches.
	single bool
	// search is the cost of finding one entity's list.
	search float64
	// fold is the branch that counts this crossing and all beyond it, if they need not be listed.
	fold *fold
}

func (g *graph) number(c *bound.Column) int {
	i := slices.IndexFunc(g.columns, func(v variable) bool { return v.Column == c })
	if i < 0 {
		i, g.columns = len(g.columns), append(g.columns, variable{Column: c, size: 1, sample: stats.Sample{Fraction: 1}})
		if c.Domain != nil {
			g.columns[i].size = max(1, float64(c.Domain.Size()))
		}
	}
	return i
}

func (g *graph) setOf(columns ...*bound.Column) (s set) {
	for _, c := range columns {
		s = s.with(g.number(c))
	}
	return s
}

func (g *graph) reads(exprs ...*bound.Expr) (s set) {
	for _, e := range exprs {
		s = s.union(g.setOf(e.Reads(nil)...))
	}
	return s
}

func newGraph(p *Pattern, lookUps bool) *graph {
	g := &graph{Pattern: p, lookUps: lookUps}
	g.columns, g.parts = make([]variable, 0, 2*len(p.steps)+2), make([]part, 0, 2*len(p.steps))
	if p.scan != nil {
		g.free = g.setOf(p.scan.Entity)
	}
	made := g.free
	for _, step := range p.steps {
		gives := g.setOf(step.Gives()...)
		if made = made.union(gives); step.How != bound.Inner {
			reads := g.setOf(bound.Reads(step, nil)...).minus(gives)
			g.parts = append(g.parts, part{step: step, reads: reads, gives: gives})
			continue
		}
		for _, link := range step.Links {
			next := part{reads: g.setOf(link.A, link.B), gives: g.setOf(link.Gives()...)}
			next.ends[0], next.ends[1] = g.crossing(link, link.A), g.crossing(link, link.B)
			g.parts, g.free = append(g.parts, next), g.free.union(gives.common(next.reads))
		}
	}
	for _, condition := range p.conditions {
		if reads := g.reads(condition); reads.count() == 1 && reads.within(g.free) {
			v := &g.columns[g.number(condition.Reads(nil)[0])]
			v.own = append(v.own, condition)
		} else {
			g.tests = append(g.tests, test{condition, reads, stats.Selectivity(condition), differ(condition)})
		}
	}
	g.consumer = g.newConsumer()
	for i := range g.columns {
		if !made.has(i) {
			g.given = g.given.with(i)
		}
	}
	return g
}

func (g *graph) crossing(link *bound.Link, from *bound.Column) crossing {
	return crossing{link: link, from: g.number(from), to: g.number(link.Other(from))}
}

// measure fills in the statistics.
func (g *graph) measure() {
	for i := range g.columns {
		g.measureVariable(&g.columns[i])
	}
	for i := range g.tests {
		if read := g.tests[i].expr.Reads(nil); len(read) == 1 && read[0].Domain != nil {
			g.tests[i].share = stats.Test(read[0], []*bound.Expr{g.tests[i].expr}).Fraction
		}
	}
	for i := range g.parts {
		if p := &g.parts[i]; p.step == nil {
			g.measureCrossing(&p.ends[0])
			g.measureCrossing(&p.ends[1])
		} else {
			g.measureStep(p)
		}
	}
	g.findFolds()
}

func (g *graph) measureVariable(v *variable) {
	for _, condition := range v.own {
		if found, ok := stats.LookUp(v.Column, condition); ok {
			v.keyed, v.found = g.lookUps, found
			v.sample = stats.Sample{Fraction: float64(len(found)) / v.size, Passed: found, Exact: true}
			return
		}
	}
	if len(v.own) > 0 {
		v.sample = stats.Test(v.Column, v.own)
	}
}

func (g *graph) measureCrossing(c *crossing) {
	from := &g.columns[c.from]
	arms := c.link.IndexAccesses(from.Column)
	c.arms, c.entries = arms, stats.Entries(arms)
	c.fanout, c.single = c.entries/from.size, len(arms) == 1 && arms[0].Index.Longest <= 1
	for _, arm := range arms {
		if c.search += costList; arm.Roles != nil {
			c.search += costRole * float64(len(arm.Roles))
		}
	}
	const fewEntities = 256 // whose degrees are read one by one
	if passed := from.sample.Passed; from.sample.Exact && len(passed) > 0 && len(passed) <= fewEntities {
		c.fanout, c.exact = stats.Degree(arms, passed)/float64(len(passed)), true
	}
}

// onward is the mean matches of a crossing for the entities that another one reaches. Those are more often hubs than
// an entity picked at random, or in other data never lead anywhere.
type onward struct {
	arrival, next *crossing
	fanout        float64
}

func (g *graph) fanoutAfter(arrival, next *crossing) float64 {
	for _, o := range g.onwards {
		if o.arrival.readsAs(arrival) && o.next.readsAs(next) {
			return o.fanout
		}
	}
	fanout := next.fanout
	if ends := stats.Reached(arrival.arms); len(ends) > 0 {
		// A sample that finds nothing does not show that nothing is there.
		fanout = max(stats.Degree(next.arms, ends)/float64(len(ends)), min(fanout, 0.5/float64(len(ends))))
	}
	g.onwards = append(g.onwards, onward{arrival, next, fanout})
	return fanout
}

// readsAs reports whether two crossings read the same entries, in the same numbering.
func (c *crossing) readsAs(o *crossing) bool {
	return c == o || slices.EqualFunc(c.arms, o.arms, func(a, b bound.IndexAccess) bool {
		return a.Index == b.Index && a.FromBase == b.FromBase && a.ToBase == b.ToBase && slices.Equal(a.Roles, b.Roles)
	})
}

func (g *graph) measureStep(p *part) {
	at := p.step.From
	p.matches = 1
	for i, link := range p.step.Links {
		c := g.crossing(link, at)
		g.measureCrossing(&c)
		if p.matches *= c.fanout; i == len(p.step.Links)-1 && p.step.Into {
			p.examined += p.matches / max(c.fanout, 1)
			p.matches /= g.columns[c.to].size
		} else {
			p.examined += p.matches
		}
		if at = link.Other(at); len(p.step.Links) == 1 {
			p.ends[0], p.ends[1] = c, g.crossing(link, at)
			g.measureCrossing(&p.ends[1])
		}
	}
	p.matches *= stats.Selectivity(p.step.Where...)
}
