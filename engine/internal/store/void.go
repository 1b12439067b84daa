package store

import (
	"context"
	"slices"
)

// without gives an index that lacks some entries of the given rising sources. It calls drop once for each entry that
// they have. It costs as much as their lists are long, since what remains of each is written anew.
func (x *Index) without(ctx context.Context, sources []uint32, drop func(l *CSR, entry uint32) bool) (*Index, error) {
	all, err := x.Segments()
	if err != nil {
		return nil, err
	}
	var (
		replaces        []uint32
		voids, wasLoops int
		kept            = make([]*CSR, len(all))
		starts          = make([]int, len(all))
	)
	for i, l := range all {
		kept[i] = l.emptied()
	}
	for n, source := range sources {
		const between = 1 << 10 // sources, from one look at the context to the next
		if n%between == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		had, left, loops := 0, 0, 0
		for i, l := range all {
			starts[i] = len(kept[i].Neighbours)
			lo, hi := l.Range(source)
			from := lo
			for at := lo; at < hi; at++ {
				if drop(l, at) {
					kept[i].add(l, from, at)
					from = at + 1
				}
			}
			kept[i].add(l, from, hi)
			had, left, loops = had+int(hi-lo), left+len(kept[i].Neighbours)-starts[i], loops+l.loops(source, lo, hi)
		}
		if left < had {
			replaces, voids, wasLoops = append(replaces, source), voids+had, wasLoops+loops
		}
		for i, l := range kept {
			if left == had {
				l.truncate(starts[i])
			} else if len(l.Neighbours) > starts[i] {
				l.endList(source)
			}
		}
	}
	if voids == 0 {
		return x, nil
	}
	rest := kept[0].settle()
	for _, l := range kept[1:] {
		rest = merge(rest, l.settle())
	}
	last := measure(rest)
	last.replaces, last.voids, last.voidLoops = newRun(replaces), voids, wasLoops
	return settleIndex(append(slices.Clip(x.segments), last), false)
}

// emptied gives lists of l's shape with no entries, to be filled by add and endList.
func (l *CSR) emptied() *CSR {
	out := &CSR{Keys: []uint32{}, Neighbours: []uint32{}}
	if l.Offsets != nil {
		out.Offsets = []uint32{0}
	}
	if l.EdgeRows != nil {
		out.EdgeRows = []uint32{}
	}
	if l.Roles != nil {
		out.Roles = []uint32{}
	}
	return out
}

// endList gives a source the entries that were added since the last one.
func (l *CSR) endList(source uint32) {
	if l.Keys = append(l.Keys, source); l.Offsets != nil {
		l.Offsets = append(l.Offsets, uint32(len(l.Neighbours)))
	}
}

func (l *CSR) truncate(n int) {
	l.Neighbours, l.EdgeRows, l.Roles = l.Neighbours[:n], l.EdgeRows[:min(n, len(l.EdgeRows))], l.Roles[:min(n, len(l.Roles))]
}

// loops counts the entries from lo to hi that lead back to their source, if the lists are an adjacency's.
func (l *CSR) loops(source, lo, hi uint32) int {
	if l.EdgeRows == nil || l.Roles != nil {
		return 0
	}
	lo, hi = Narrow(l.Neighbours, lo, hi, source)
	return int(hi - lo)
}

// purged gives the lists without the entries of some rising sources.
func (l *CSR) purged(sources []uint32) *CSR {
	if len(sources) == 0 {
		return l
	}
	if l.Offsets == nil {
		out := *l
		out.Neighbours = slices.Clone(l.Neighbours)
		for _, source := range sources {
			if lo, hi := l.Range(source); lo < hi {
				out.Neighbours[lo] = none
			}
		}
		return &out
	}
	out := l.emptied()
	out.Keys, out.Offsets = l.Keys, make([]uint32, len(l.Offsets))
	out.First, out.Neighbours = l.First, slices.Grow(out.Neighbours, len(l.Neighbours))
	if l.EdgeRows != nil {
		out.EdgeRows = slices.Grow(out.EdgeRows, len(l.Neighbours))
	}
	if l.Roles != nil {
		out.Roles = slices.Grow(out.Roles, len(l.Neighbours))
	}
	var from, gone uint32
	for i := range l.sources() {
		source := l.source(i)
		for len(sources) > 0 && sources[0] < source {
			sources = sources[1:]
		}
		if len(sources) > 0 && sources[0] == source {
			out.add(l, from, l.Offsets[i])
			from, gone = l.Offsets[i+1], gone+l.Offsets[i+1]-l.Offsets[i]
		}
		out.Offsets[i+1] = l.Offsets[i+1] - gone
	}
	out.add(l, from, uint32(len(l.Neighbours)))
	out.Neighbours, out.EdgeRows, out.Roles = tight(out.Neighbours), tight(out.EdgeRows), tight(out.Roles)
	return out
}

// weight is about what a segment costs to merge, or saves by it.
func (s *indexSegment) weight() int { return s.entries + s.voids }

func (s *indexSegment) large() bool { return s.lists.large || s.replaces.large() }

// settleIndex merges the last segments: those that are close in size, or all that are not large.
func settleIndex(segments []indexSegment, all bool) (*Index, error) {
	for n := len(segments); n > 1; n-- {
		older, newer := &segments[n-2], &segments[n-1]
		if older.large() || newer.large() || (!all && older.weight() > growth*newer.weight()) {
			break
		}
		merged, err := mergeSegments(older, newer)
		if err != nil {
			return nil, err
		}
		if n == 2 {
			merged.replaces = rowRun{} // nothing is older
		}
		segments = append(segments[:n-2:n-2], merged)
	}
	return newIndex(segments), nil
}

func mergeSegments(older, newer *indexSegment) (merged indexSegment, err error) {
	var (
		lists    [2]*CSR
		replaces [2][]uint32
	)
	for i, s := range []*indexSegment{older, newer} {
		if lists[i], err = s.lists.get(); err != nil {
			return merged, err
		}
		if replaces[i], err = s.replaces.get(); err != nil {
			return merged, err
		}
	}
	merged = measure(merge(lists[0].purged(replaces[1]), lists[1]))
	merged.replaces = newRun(unite(replaces[0], replaces[1]))
	// What the merge has purged is void no longer.
	merged.voids = older.voids + newer.voids - (older.entries + newer.entries - merged.entries)
	merged.voidLoops = older.voidLoops + newer.voidLoops - (older.loops + newer.loops - merged.loops)
	return merged, nil
}
