package optimizer

import (
	"math"
	"math/bits"
	"slices"

	"grism/engine/internal/function"
	"grism/engine/internal/optimizer/stats"
)

const (
	// Up to fewSides sides are ordered by dynamic programming. It tries 3^n splits, which takes a millisecond for 9.
	fewSides = 9
	// These are costs for each row, where probing costs 1. A build row is copied, sorted and indexed, and an output row
	// is gathered.
	costBuild, costOutput = 4, 2
)

func (s sideSet) size() int { return bits.OnesCount64(uint64(s)) }

func (s sideSet) first() int { return bits.TrailingZeros64(uint64(s)) }

func (s sideSet) in(other sideSet) bool { return s&^other == 0 }

// joinTree is one order of joining a set of sides. A leaf is a single side, and has no left or right.
type joinTree struct {
	set         sideSet
	left, right *joinTree
	rows, cost  float64
	// crossJoins counts its joins that have no keys. Estimates are too rough to risk one that could be avoided.
	crossJoins int
}

func (t *joinTree) beats(other *joinTree) bool {
	return other.set == 0 || t.crossJoins < other.crossJoins || (t.crossJoins == other.crossJoins && t.cost < other.cost)
}

// joinSearch estimates in logarithms, since a product of many sides' rows overflows.
type joinSearch struct {
	*joinGraph
	// The rows of a set of sides are multiplied by each factor whose own set is within it: a side's rows, or a
	// condition's selectivity.
	factors []joinFactor
}

type joinFactor struct {
	set sideSet
	log float64
}

func (g *joinGraph) newSearch() *joinSearch {
	s := &joinSearch{joinGraph: g}
	for i, side := range g.sides {
		s.factors = append(s.factors, joinFactor{1 << i, math.Log(max(*side.Estimate(), minRows))})
		for other := range i {
			s.correctForCompositeKey(i, other)
		}
	}
	for _, t := range g.conditions {
		s.factors = append(s.factors, joinFactor{t.reads, math.Log(t.selectivity)})
	}
	return s
}

func (g *joinGraph) search() *joinTree {
	s, trees := g.newSearch(), make([]*joinTree, len(g.sides))
	for i := range trees {
		trees[i] = &joinTree{set: 1 << i, rows: s.rows(1 << i)}
	}
	if len(trees) <= fewSides {
		return s.exhaustive(trees)
	}
	return s.greedy(trees)
}

// correctForCompositeKey adds a factor for two sides that are joined on several keys. Taking the keys as independent
// would assume more combinations of them than either side has rows.
func (s *joinSearch) correctForCompositeKey(a, b int) {
	pair, values, shared := sideSet(1<<a|1<<b), 0.0, 0
	for _, class := range s.classes {
		if pair.in(class.set) && class.keys[0].Domain == nil {
			values, shared = values+math.Log(class.values), shared+1
		}
	}
	if shared > 1 {
		rows := min(stats.Unfiltered(s.sides[a]), stats.Unfiltered(s.sides[b]))
		s.factors = append(s.factors, joinFactor{pair, max(values-math.Log(rows), 0)})
	}
}

// rows estimates the join of some sides, whatever its order.
func (s *joinSearch) rows(set sideSet) float64 {
	log := 0.0
	for _, factor := range s.factors {
		if factor.set.in(set) {
			log += factor.log
		}
	}
	for i := range s.classes {
		if n := (s.classes[i].set & set).size(); n > 1 {
			log -= float64(n-1) * math.Log(s.classes[i].values)
		}
	}
	return min(max(math.Exp(log), minRows), maxRows)
}

// join returns the join of two trees, with the smaller as its build side on the right.
func (s *joinSearch) join(a, b *joinTree, rows float64) joinTree {
	if a.rows < b.rows {
		a, b = b, a
	}
	t := joinTree{set: a.set | b.set, left: a, right: b, rows: rows, crossJoins: a.crossJoins + b.crossJoins}
	t.cost = a.cost + b.cost + a.rows + costBuild*b.rows + costOutput*rows
	for i := range s.classes {
		if set := s.classes[i].set; set&a.set != 0 && set&b.set != 0 {
			return t
		}
	}
	if !slices.ContainsFunc(s.conditions, func(test joinCondition) bool {
		return test.expr.Func == function.Eq && test.reads.in(t.set) && !test.reads.in(a.set) && !test.reads.in(b.set)
	}) {
		t.crossJoins, t.cost = t.crossJoins+1, t.cost+a.rows*b.rows
	}
	return t
}

// exhaustive finds the best tree of each set of sides, from the best trees of each way to split it in two.
func (s *joinSearch) exhaustive(sides []*joinTree) *joinTree {
	best := make([]joinTree, 1<<len(sides))
	for set := sideSet(1); int(set) < len(best); set++ {
		if set.size() == 1 {
			best[set] = *sides[set.first()]
			continue
		}
		rows, others := s.rows(set), set&(set-1)
		for part := others; part != 0; part = (part - 1) & others {
			if t := s.join(&best[set&^part], &best[part], rows); t.beats(&best[set]) {
				best[set] = t
			}
		}
	}
	return &best[len(best)-1]
}

// greedy repeatedly joins the two trees whose join has the fewest rows.
func (s *joinSearch) greedy(trees []*joinTree) *joinTree {
	known := map[sideSet]joinTree{}
	for len(trees) > 1 {
		var best joinTree
		for i, a := range trees {
			for _, b := range trees[i+1:] {
				t, ok := known[a.set|b.set]
				if !ok {
					t = s.join(a, b, s.rows(a.set|b.set))
					t.crossJoins, t.cost = t.crossJoins-a.crossJoins-b.crossJoins, t.rows
					known[t.set] = t
				}
				if t.beats(&best) {
					best = t
				}
			}
		}
		best.crossJoins = 0
		trees = append(slices.DeleteFunc(trees, func(t *joinTree) bool { return t.set.in(best.set) }), &best)
	}
	return trees[0]
}

// leftDeep starts from one side, and repeatedly joins the side that gives the fewest rows.
func (s *joinSearch) leftDeep(first int) *joinTree {
	tree := &joinTree{set: 1 << first}
	for range len(s.sides) - 1 {
		var best joinTree
		for i := range s.sides {
			if side := (&joinTree{set: 1 << i}); !side.set.in(tree.set) {
				t := s.join(tree, side, s.rows(tree.set|side.set))
				t.left, t.right, t.cost = tree, side, t.rows
				if t.beats(&best) {
					best = t
				}
			}
		}
		tree = &best
	}
	return tree
}
