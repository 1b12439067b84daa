package stats

import "grism/engine/internal/bound"

// Explored estimates the paths that a search follows from one start, and the entries that it reads for each.
func Explored(s *bound.Search) (paths, fanout float64) {
	if s.Direct != nil {
		fanout = Fanout(s.Direct, s.At)
	}
	if s.Enter != nil {
		fanout += Fanout(s.Enter, s.At) * Fanout(s.Leave, s.Via)
	}
	const deepest = 12 // hops; by then an estimate has either died out or lost all meaning
	level, onward := 1.0, fanout*Selectivity(s.EdgeFilter...)
	for range min(s.MaxHops, deepest) + 1 {
		paths, level = paths+level, level*onward
	}
	if s.Mode >= bound.Shortest {
		paths = min(paths, float64(s.At.Domain.Size()))
	}
	return min(paths, mostRows), fanout
}

func searchRows(s *bound.Search, in float64) float64 {
	paths, _ := Explored(s)
	if s.Into {
		paths /= max(1, float64(s.At.Domain.Size()))
	}
	return in * paths
}
