package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/runtimefilter"
)

// A distributed join either broadcasts its build side, or shuffles both sides by their keys. With 4 partitions, a build
// side of 1 MB and a probe side of 100 MB, a broadcast moves 4 MB and a shuffle 101 MB. If the probe side is hashed by
// the keys already, a shuffle moves only 1 MB.

// Distribute implements exec.Node.
func (h *Hash) Distribute(d exec.Distributor) exec.Partitioning {
	sides := [2]exec.Partitioning{d.Distribute(h.Sides[0]), d.Distribute(h.Sides[1])}
	if sides[0].IsSingle() && sides[1].IsSingle() && h.Strategy != "shuffle" {
		return exec.Single
	}
	keyed := len(h.Keys[0]) > 0 && !slices.ContainsFunc(slices.Concat(h.Keys[:]...), (*bound.Expr).Volatile)
	// A side whose matches are tracked cannot be broadcast, since each task would see only some of a row's matches.
	if h.TracksMatches(h.Build) && !h.TracksMatches(1-h.Build) && (!keyed || h.Strategy == "broadcast") {
		h.Build, h.Filters = 1-h.Build, nil
	}
	build, probe := h.Build, 1-h.Build
	hashed, moves := h.planShuffle(d, sides)
	broadcast := !keyed || h.Strategy == "broadcast" || (h.Strategy != "shuffle" && h.broadcastIsCheaper(d, moves))
	switch {
	case broadcast && sides[probe].IsSingle():
		return exec.EnsureSingle(d, &h.Sides[build], sides[build])
	case broadcast && !h.TracksMatches(build):
		d.Exchange(&h.Sides[build], exec.Broadcast, nil)
		return h.partitionedAs(probe, sides[probe])
	case !keyed:
		exec.EnsureSingle(d, &h.Sides[0], sides[0])
		return exec.EnsureSingle(d, &h.Sides[1], sides[1])
	}
	for side := range sides {
		if moves[side] {
			keys := make([]*bound.Expr, len(hashed))
			for i, at := range hashed {
				keys[i] = h.Keys[side][at]
			}
			sides[side] = exec.Shuffle(d, &h.Sides[side], keys)
		}
	}
	if h.Kind.Pads(bound.Left) {
		return h.partitionedAs(bound.Right, sides[bound.Right])
	}
	return h.partitionedAs(bound.Left, sides[bound.Left])
}

// partitionedAs returns the partitioning of the join's rows, given that they stay in the tasks of one side's rows.
func (h *Hash) partitionedAs(side int, p exec.Partitioning) exec.Partitioning {
	switch {
	case p.Routing != exec.Hash || h.Kind.Pads(side):
		return exec.Unknown
	case h.Kind == bound.InnerJoin:
		return p.WithEqualities(h.Keys[side], h.Keys[1-side])
	}
	return p
}

// planShuffle returns the indexes of the keys that a shuffle would hash, and which sides it would move. A side that is
// hashed by some of its keys already stays in place. If both are, but by different keys, the larger one stays.
func (h *Hash) planShuffle(d exec.Distributor, sides [2]exec.Partitioning) (hashed []int, moves [2]bool) {
	existing := [2][]int{sides[0].KeyPositions(h.Keys[0]), sides[1].KeyPositions(h.Keys[1])}
	hashed = existing[0]
	if hashed == nil || (existing[1] != nil && exec.Bytes(d, h.Sides[1]) > exec.Bytes(d, h.Sides[0])) {
		hashed = existing[1]
	}
	if hashed == nil {
		for i := range h.Keys[0] {
			hashed = append(hashed, i)
		}
	}
	return hashed, [2]bool{!slices.Equal(existing[0], hashed), !slices.Equal(existing[1], hashed)}
}

// broadcastIsCheaper reports whether a copy of the build side for each task moves no more bytes than a shuffle.
func (h *Hash) broadcastIsCheaper(d exec.Distributor, moves [2]bool) bool {
	build, probe := h.Sides[h.Build], h.Sides[1-h.Build]
	shuffled := 0.0
	for side, moved := range moves {
		if moved {
			shuffled += exec.Bytes(d, h.Sides[side])
		}
	}
	filterPays := d.Rows(probe) > runtimefilter.KeyCost*d.Rows(build) &&
		slices.ContainsFunc(h.Filters, func(c *exec.Channel[runtimefilter.Filter]) bool { return c != nil })
	switch {
	case filterPays && moves[1-h.Build]:
		shuffled *= 2 // a broadcast is certain to keep the runtime filter, which also saves reading
	case filterPays && !moves[h.Build] && endsInFilter(build):
		// Neither side would move, but no exchange holds the filtered keys. A broadcast takes them to the probe side's
		// scans, which then send fewer rows through the shuffles below this join.
		shuffled = exec.Bytes(d, probe)
	}
	size := exec.Bytes(d, build)
	return size < exec.MaxBroadcast && shuffled > 0 && size*float64(d.Partitions()) <= shuffled
}

// endsInFilter reports whether a node is a filter, or projections of one.
func endsInFilter(node exec.Node) bool {
	if project, ok := node.(*operator.Project); ok {
		return endsInFilter(project.Input)
	}
	_, ok := node.(*operator.Filter)
	return ok
}

// RuntimeFilters implements runtimefilter.Producer.
func (h *Hash) RuntimeFilters() (exec.Node, []*bound.Expr, []*exec.Channel[runtimefilter.Filter]) {
	return h.Sides[h.Build], h.Keys[h.Build], h.Filters
}
