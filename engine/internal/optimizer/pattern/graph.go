package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
	"grism/engine/internal/optimizer/stats"
)

// The query graph treats a pattern as a conjunctive query. For a scan of a, steps from a to b and from b to c, and the
// conditions b.age > 30 and a != c, it has:
//
//	columns     0: a   1: b, with the local condition b.age > 30   2: c
//	atoms       0: the link a→b, which reads {0, 1}   1: the link b→c, which reads {1, 2}
//	predicates  0: a != c, which reads {0, 2}
//	free        {0, 1, 2}
//
// Every set in the package holds indexes into columns, atoms or the aggregate's Aggs.

// graph is a pattern's query graph: its columns, atoms and predicates, numbered and with their statistics.
type graph struct {
	*Pattern
	lookUps bool
	columns []variable
	atoms   []atom
	// predicates holds the conditions that are not local to a free entity.
	predicates []predicate
	// free holds the entities that the scan or an inner step produces, which the planner may bind in any order. inputs
	// holds the columns that come from Input.
	free, inputs set
	consumer
	fanoutCache []conditionalFanout
}

// variable is a column that the pattern produces or reads.
type variable struct {
	*bound.Column
	// size is the size of an entity's domain, and 1 for any other column.
	size float64
	// local holds the conditions that read only this free entity, and sample estimates how many entities pass them.
	local  []*bound.Expr
	sample stats.Sample
	// keyed is set if one of those conditions will run as an index look-up, and found holds the entities that it finds.
	keyed bool
	found []uint32
}

// predicate is a condition that is applied as soon as all the columns that it reads are bound.
type predicate struct {
	expr        *bound.Expr
	reads       set
	selectivity float64
	// isInequality is set if the condition is a != b for two entities of one domain.
	isInequality bool
}

func isInequality(e *bound.Expr) bool {
	return e.Func == function.Ne && comparesEntities(e)
}

// findInequality finds a predicate "entity != other" for some other in others. It returns the index of the predicate
// and other, or -1 for both.
func (g *graph) findInequality(entity int, others set) (index, other int) {
	for i := range g.predicates {
		if t := &g.predicates[i]; t.isInequality && t.reads.has(entity) {
			for other := range t.reads.minus(set{}.with(entity)).intersect(others).all {
				return i, other
			}
		}
	}
	return -1, -1
}

// atom is the unit that the planner orders: one link of an inner step, or a whole optional, semi or anti step.
type atom struct {
	// directions holds a link as crossed from A and from B. For a whole step it is set only if the step has one link,
	// and the written direction comes first.
	directions [2]directedLink
	// step is nil for a link of an inner step.
	step *bound.Step
	// reads holds a link's two ends, or the columns that a step needs. produces holds the other columns that it binds.
	reads, produces set
	// For a step, matches estimates its matches per input row, and examined the index entries read to find them.
	matches, examined float64
}

// directedLink is a link as crossed from one of its ends, with its statistics.
type directedLink struct {
	link     *bound.Link
	from, to int
	// accesses holds the indexes that it reads, and entries counts their matching entries.
	accesses []bound.IndexAccess
	entries  float64
	// fanout is the mean number of matches per source entity. If exact is set, it was counted over just the entities
	// that pass the source's local conditions.
	fanout float64
	exact  bool
	// single is set if no entity has more than one match.
	single bool
	// lookUpCost is the cost of finding one entity's list.
	lookUpCost float64
	// factorized counts this link and everything beyond it. It is nil if their matches must be listed.
	factorized *factorizedCount
}

// number returns a column's index in columns, adding it if it is new.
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
	g.columns, g.atoms = make([]variable, 0, 2*len(p.steps)+2), make([]atom, 0, 2*len(p.steps))
	if p.scan != nil {
		g.free = g.setOf(p.scan.Entity)
	}
	made := g.free
	for _, step := range p.steps {
		produces := g.setOf(step.Added()...)
		made = made.union(produces)
		if step.How != bound.Inner {
			reads := g.setOf(bound.Reads(step, nil)...).minus(produces)
			g.atoms = append(g.atoms, atom{step: step, reads: reads, produces: produces})
			continue
		}
		for _, link := range step.Links {
			next := atom{reads: g.setOf(link.A, link.B), produces: g.setOf(link.Added()...)}
			next.directions[0], next.directions[1] = g.direct(link, link.A), g.direct(link, link.B)
			g.atoms, g.free = append(g.atoms, next), g.free.union(produces.intersect(next.reads))
		}
	}
	for _, condition := range p.conditions {
		if reads := g.reads(condition); reads.count() == 1 && reads.within(g.free) {
			v := &g.columns[g.number(condition.Reads(nil)[0])]
			v.local = append(v.local, condition)
		} else {
			g.predicates = append(g.predicates, predicate{condition, reads, stats.Selectivity(condition), isInequality(condition)})
		}
	}
	g.consumer = g.newConsumer()
	for i := range g.columns {
		if !made.has(i) {
			g.inputs = g.inputs.with(i)
		}
	}
	return g
}

func (g *graph) direct(link *bound.Link, from *bound.Column) directedLink {
	return directedLink{link: link, from: g.number(from), to: g.number(link.Other(from))}
}

// measure fills in the statistics.
func (g *graph) measure() {
	for i := range g.columns {
		g.measureVariable(&g.columns[i])
	}
	for i := range g.predicates {
		if read := g.predicates[i].expr.Reads(nil); len(read) == 1 && read[0].Domain != nil {
			g.predicates[i].selectivity = stats.Test(read[0], []*bound.Expr{g.predicates[i].expr}).Fraction
		}
	}
	for i := range g.atoms {
		if p := &g.atoms[i]; p.step == nil {
			g.measureLink(&p.directions[0])
			g.measureLink(&p.directions[1])
		} else {
			g.measureStep(p)
		}
	}
	g.findFactorizedCounts()
}

func (g *graph) measureVariable(v *variable) {
	for _, condition := range v.local {
		if found, ok := stats.LookUp(v.Column, condition); ok {
			v.keyed, v.found = g.lookUps, found
			v.sample = stats.Sample{Fraction: float64(len(found)) / v.size, Passed: found, Exact: true}
			return
		}
	}
	if len(v.local) > 0 {
		v.sample = stats.Test(v.Column, v.local)
	}
}

func (g *graph) measureLink(c *directedLink) {
	from := &g.columns[c.from]
	accesses := c.link.IndexAccesses(from.Column)
	c.accesses, c.entries = accesses, stats.Entries(accesses)
	c.fanout, c.single = c.entries/from.size, len(accesses) == 1 && accesses[0].Index.Longest <= 1
	for _, access := range accesses {
		c.lookUpCost += costList
		if access.Roles != nil {
			c.lookUpCost += costRole * float64(len(access.Roles))
		}
	}
	const fewEntities = 256 // up to this many, the degree of each is read from the index
	if passed := from.sample.Passed; from.sample.Exact && len(passed) > 0 && len(passed) <= fewEntities {
		c.fanout, c.exact = stats.Degree(accesses, passed)/float64(len(passed)), true
	}
}

// conditionalFanout is the fanout of next among the entities that arrival reaches. It can differ greatly from the plain
// mean: those entities are more often hubs than a random one is, or in some data have no onward edges.
type conditionalFanout struct {
	arrival, next *directedLink
	fanout        float64
}

// fanoutAfter estimates a conditionalFanout from a sample, and caches it.
func (g *graph) fanoutAfter(arrival, next *directedLink) float64 {
	for _, o := range g.fanoutCache {
		if o.arrival.sameEntries(arrival) && o.next.sameEntries(next) {
			return o.fanout
		}
	}
	fanout := next.fanout
	if ends := stats.Reached(arrival.accesses); len(ends) > 0 {
		// A sample with no matches does not prove that there are none, so keep the estimate above zero.
		fanout = max(stats.Degree(next.accesses, ends)/float64(len(ends)), min(fanout, 0.5/float64(len(ends))))
	}
	g.fanoutCache = append(g.fanoutCache, conditionalFanout{arrival, next, fanout})
	return fanout
}

// sameEntries reports whether two directed links read the same index entries and number their entities alike.
func (c *directedLink) sameEntries(o *directedLink) bool {
	return c == o || slices.EqualFunc(c.accesses, o.accesses, func(a, b bound.IndexAccess) bool {
		return a.Index == b.Index && a.FromBase == b.FromBase && a.ToBase == b.ToBase && slices.Equal(a.Roles, b.Roles)
	})
}

// measureStep fills in the statistics of an optional, semi or anti step.
func (g *graph) measureStep(p *atom) {
	at := p.step.From
	p.matches = 1
	for i, link := range p.step.Links {
		c := g.direct(link, at)
		g.measureLink(&c)
		p.matches *= c.fanout
		if i == len(p.step.Links)-1 && p.step.Into {
			p.examined += p.matches / max(c.fanout, 1)
			p.matches /= g.columns[c.to].size
		} else {
			p.examined += p.matches
		}
		at = link.Other(at)
		if len(p.step.Links) == 1 {
			p.directions[0], p.directions[1] = c, g.direct(link, at)
			g.measureLink(&p.directions[1])
		}
	}
	p.matches *= stats.Selectivity(p.step.Where...)
}
