package pattern

import (
	"cmp"
	"slices"
)

// beamWidth is how many partial plans of each size the search extends. It is enough to try every order of about six
// links, and plans thirty links in a few milliseconds.
const beamWidth = 24

// search finds a cheap order by beam search. levels[n] holds the partial plans that have matched n atoms, and only the
// best of those with the same atoms and columns is kept. It returns the best complete state, whose previous pointers
// lead back to its start.
func (g *graph) search() *state {
	levels := make([][]*state, len(g.atoms)+1)
	offer := func(s state) {
		level := &levels[s.done.count()]
		i := slices.IndexFunc(*level, func(o *state) bool { return o.done == s.done && o.bound == s.bound })
		if i < 0 {
			kept := s
			*level = append(*level, &kept)
		} else if s.rank() < (*level)[i].rank() {
			*(*level)[i] = s
		}
	}
	if g.Input != nil {
		offer(g.begin(-1, nil))
	} else {
		for v := range g.free.all {
			offer(g.begin(v, nil))
		}
	}
	for n := range levels {
		slices.SortStableFunc(levels[n], func(a, b *state) int { return cmp.Compare(a.rank(), b.rank()) })
		level := levels[n]
		if n > 0 && len(level) > beamWidth {
			level = pruneLevel(level)
		}
		for _, s := range level {
			g.moves(s, func(m move) { offer(g.apply(s, m, nil)) })
		}
	}
	return levels[len(g.atoms)][0]
}

// pruneLevel keeps the first beamWidth states of a sorted level. It also keeps the best state for each start, since a
// costly start may pay off only later.
func pruneLevel(level []*state) []*state {
	var kept []*state
	var starts set
	for i, s := range level {
		if i < beamWidth || !starts.has(s.start+1) {
			kept, starts = append(kept, s), starts.with(s.start+1)
		}
	}
	return kept
}

// rank orders the states of one level, lowest first: it is the cost so far, plus a minimum cost for each row that goes
// on.
func (s *state) rank() float64 { return s.cost + s.rows*costDownstream }

// move is one decision of the search: which atom to match next, in which direction, and whether to count its matches
// instead of listing them.
type move struct {
	atom, direction int
	factorized      bool
}

// moves yields every move that is possible from a state.
func (g *graph) moves(s *state, yield func(move)) {
	for i := range g.atoms {
		p := &g.atoms[i]
		if s.done.has(i) || (p.step != nil && !p.reads.within(s.bound)) {
			continue
		}
		for direction := range p.directions {
			c := &p.directions[direction]
			if (p.step != nil && direction > 0) || (p.step == nil && (!s.bound.has(c.from) || !g.free.has(c.to))) {
				continue
			}
			yield(move{i, direction, false})
			if c.factorized != nil && !c.factorized.atoms.overlaps(s.done) && c.factorized.needs.within(s.bound) && (p.step != nil || !s.bound.has(c.to)) {
				yield(move{i, direction, true})
			}
		}
	}
}
