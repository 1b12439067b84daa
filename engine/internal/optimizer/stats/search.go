package stats

import "grism/engine/internal/bound"

// Explored estimates how many paths a search follows from one start, and how many index entries it reads to extend
// each.
func Explored(s *bound.Search) (paths, fanout float64) {
	if s.Direct != nil {
		fanout = Fanout(s.Direct, s.At)
	}
	if s.Enter != nil {
		fanout += Fanout(s.Enter, s.At) * Fanout(s.Leave, s.Via)
	}
	const maxDepth = 12 // hops; beyond this the estimate is either negligible or meaningless
	level, branching := 1.0, fanout*Selectivity(s.EdgeFilter...)
	for range min(s.MaxHops, maxDepth) + 1 {
		paths, level = paths+level, level*branching
	}
	if s.Mode >= bound.Shortest {
		paths = min(paths, float64(s.At.Domain.Size()))
	}
	return min(paths, maxRows), fanout
}

func searchRows(s *bound.Search, in float64) float64 {
	paths, _ := Explored(s)
	if s.Into {
		paths /= max(1, float64(s.At.Domain.Size()))
	}
	return in * paths
}
