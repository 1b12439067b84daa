package pattern

import (
	"cmp"
	"slices"
)

// beam is how many partial plans of each size are carried on. It covers every order of a pattern of about six links,
// and keeps one of thirty to a few milliseconds.
const beam = 24

// search finds a cheap order, growing partial plans a move at a time. It gives the last state, which leads back.
func (g *graph) search() *state {
	levels := make([][]*state, len(g.parts)+1)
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
		if n > 0 && len(level) > beam {
			level = diverse(level)
		}
		for _, s := range level {
			g.moves(s, func(m move) { offer(g.apply(s, m, nil)) })
		}
	}
	return levels[len(g.parts)][0]
}

// diverse keeps the best states of a level, and the best from each start: a costly start may pay off only later.
func diverse(level []*state) []*state {
	var kept []*state
	var starts set
	for i, s := range level {
		if i < beam || !starts.has(s.start+1) {
			kept, starts = append(kept, s), starts.with(s.start+1)
		}
	}
	return kept
}

// rank orders states that have done as much: by cost so far, and what their rows will cost at the least.
func (s *state) rank() float64 { return s.cost + s.rows*costOnward }

// move is one decision: to list or to count a part, crossing it from one of its ends.
type move struct {
	part, end int
	folded    bool
}

func (g *graph) moves(s *state, yield func(move)) {
	for i := range g.parts {
		p := &g.parts[i]
		if s.done.has(i) || (p.step != nil && !p.reads.within(s.bound)) {
			continue
		}
		for end := range p.ends {
			c := &p.ends[end]
			if (p.step != nil && end > 0) || (p.step == nil && (!s.bound.has(c.from) || !g.free.has(c.to))) {
				continue
			}
			yield(move{i, end, false})
			if c.fold != nil && !c.fold.parts.meets(s.done) && c.fold.needs.within(s.bound) && (p.step != nil || !s.bound.has(c.to)) {
				yield(move{i, end, true})
			}
		}
	}
}
