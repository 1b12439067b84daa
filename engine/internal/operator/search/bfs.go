package search

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// visitedSet is a set of entities that empties in time proportional to its size.
type visitedSet struct {
	size  int
	seen  adjacency.Bitset
	order []uint32
	// levels, if kept, holds the depth at which each was seen.
	levels []uint32
}

func (v *visitedSet) reset(t *traversal, keepLevels bool) (err error) {
	if v.seen == nil {
		if v.seen, err = t.newBitset(v.size); err != nil {
			return err
		}
	}
	if keepLevels && v.levels == nil {
		if v.levels, err = grow(t, v.levels, v.size); err != nil {
			return err
		}
		v.levels = v.levels[:v.size]
	}
	if len(v.order) > len(v.seen) {
		clear(v.seen)
	} else {
		for _, entity := range v.order {
			v.seen[entity>>6] = 0
		}
	}
	v.order = v.order[:0]
	return nil
}

// level gives the depth at which an entity was seen, or column.None.
func (v *visitedSet) level(entity uint32) uint32 {
	if !v.seen.Has(entity) {
		return column.None
	}
	return v.levels[entity]
}

// setLevels gives a depth to what was seen after the first few.
func (v *visitedSet) setLevels(first int, depth int64) {
	if v.levels != nil {
		for _, entity := range v.order[first:] {
			v.levels[entity] = uint32(depth)
		}
	}
}

// visit adds the far ends of some spans.
func (v *visitedSet) visit(t *traversal, a *adjacency.Access, ranges []adjacency.Range) (err error) {
	if v.order, err = grow(t, v.order, 1+min(adjacency.CountEntries(ranges), v.size-len(v.order))); err != nil {
		return err
	}
	order, n := v.order[:cap(v.order)], len(v.order)
	for some := range slices.Chunk(ranges, adjacency.PrefetchGroup) {
		adjacency.Prefetch(a.CSR.Neighbours, some)
		for _, s := range some {
			n = appendUnseen(order, n, v.seen, a.CSR.Neighbours[s.Lo:s.Hi], a.ToBase)
		}
	}
	v.order = order[:n]
	return nil
}

// appendUnseen has no branch on whether an entity is new, which could not be predicted.
//
//go:noinline
func appendUnseen(order []uint32, n int, seen adjacency.Bitset, ends []uint32, base uint32) int {
	for _, end := range ends {
		end += base
		word := &seen[end>>6]
		old := *word
		*word, order[n] = old|1<<(end&63), end
		n += int(^old >> (end & 63) & 1)
	}
	return n
}

// bfs is a breadth-first search from one entity. It enters a hyperedge once: the only binding that it may not leave
// by is the one that it came in by, whose member has been seen.
type bfs struct {
	*traversal
	// reverse is the opposite way, if it is open.
	dir, reverse         *direction
	entities, hyperedges visitedSet
	// frontier holds the entities at depth.
	frontier []uint32
	depth    int64
	ranges   []adjacency.Range
}

func (t *traversal) newBFS(dir, reverse *direction) *bfs {
	b := &bfs{traversal: t, dir: dir, reverse: reverse, entities: visitedSet{size: t.spec.At.Domain.Size()}}
	if t.spec.Enter != nil {
		b.hyperedges.size = t.spec.Via.Domain.Size()
	}
	return b
}

func (b *bfs) begin(start uint32, keepLevels bool) error {
	for _, v := range []*visitedSet{&b.entities, &b.hyperedges} {
		if err := v.reset(b.traversal, keepLevels); err != nil {
			return err
		}
	}
	b.entities.seen.Set(start)
	b.entities.order = append(b.entities.order, start)
	b.entities.setLevels(0, 0)
	b.frontier, b.depth = b.entities.order, 0
	return nil
}

func (b *bfs) startsAt(entity uint32) bool {
	return len(b.entities.order) > 0 && b.entities.order[0] == entity
}

// advanceTo advances until it reaches a depth, or all that it can.
func (b *bfs) advanceTo(depth int64) (err error) {
	for err == nil && b.depth < depth && len(b.frontier) > 0 {
		err = b.advance()
	}
	return err
}

// frontierBatch is how many entities are expanded between looks for cancellation.
const frontierBatch = 1024

func (b *bfs) advance() (err error) {
	entities, hyperedges := len(b.entities.order), len(b.hyperedges.order)
	if b.prefersBottomUp() {
		err = b.bottomUp()
	} else {
		for from := range slices.Chunk(b.frontier, frontierBatch) {
			if err = b.topDown(from); err != nil {
				break
			}
		}
	}
	b.hyperedges.setLevels(hyperedges, b.depth)
	b.depth++
	b.entities.setLevels(entities, b.depth)
	b.frontier = b.entities.order[entities:]
	return err
}

func (b *bfs) topDown(from []uint32) error {
	for i := range b.dir.direct {
		ranges, err := b.edgeRanges(&b.dir.direct[i], from)
		if err == nil {
			err = b.entities.visit(b.traversal, &b.dir.direct[i], ranges)
		}
		if err != nil {
			return err
		}
	}
	first := len(b.hyperedges.order)
	for i := range b.dir.enter {
		ranges, err := b.hyperedgeRanges(&b.dir.enter[i], from)
		if err == nil {
			err = b.hyperedges.visit(b.traversal, &b.dir.enter[i], ranges)
		}
		if err != nil {
			return err
		}
	}
	for entered := range slices.Chunk(b.hyperedges.order[first:], frontierBatch) {
		for i := range b.dir.leave {
			b.ranges = b.dir.leave[i].AppendRanges(b.ranges[:0], entered)
			if err := b.entities.visit(b.traversal, &b.dir.leave[i], b.ranges); err != nil {
				return err
			}
		}
	}
	return b.ctx.Err()
}

// prefersBottomUp reports whether it is cheaper to ask each unseen entity for one neighbour that has been seen.
func (b *bfs) prefersBottomUp() bool {
	if b.reverse == nil || b.edgeFilter != nil || len(b.dir.enter) > 0 {
		return false
	}
	const listCost = 8 // to begin a list and leave it early, in entries
	size, seen, entries := float64(b.entities.size), float64(len(b.entities.order)), 0.0
	for i := range b.dir.direct {
		entries += float64(len(b.dir.direct[i].CSR.Neighbours))
	}
	degree := entries / size
	return (size-seen)*(listCost+min(degree, size/seen))+size/64 < float64(len(b.frontier))*(listCost+degree)
}

func (b *bfs) bottomUp() (err error) {
	v := &b.entities
	first := len(v.order)
	if v.order, err = grow(b.traversal, v.order, v.size-first); err != nil {
		return err
	}
	unseen := make([]uint32, 0, frontierBatch)
	for word := 0; word < len(v.seen) && err == nil; err = b.ctx.Err() {
		for unseen = unseen[:0]; word < len(v.seen) && len(unseen)+64 <= frontierBatch; word++ {
			for free := ^v.seen[word]; free != 0; free &= free - 1 {
				unseen = append(unseen, uint32(word*64+bits.TrailingZeros64(free)))
			}
		}
		for i := range b.reverse.direct {
			a := &b.reverse.direct[i]
			b.ranges = a.AppendRanges(b.ranges[:0], unseen)
			for _, s := range b.ranges {
				if unseen[s.Row] != column.None && adjacency.SkipUnmarked(v.seen, a.CSR.Neighbours[s.Lo:s.Hi], a.ToBase) < s.Hi-s.Lo {
					v.order, unseen[s.Row] = append(v.order, unseen[s.Row]), column.None
				}
			}
		}
	}
	for _, entity := range v.order[first:] {
		v.seen.Set(entity)
	}
	return err
}

// reachCursor gives what a wave sees, a level at a time.
type reachCursor struct {
	*bfs
	row uint32
	// emitted counts the frontier's entities that have been.
	emitted int
}

func (r *reachCursor) resume(out *results) (bool, error) {
	if r.depth >= r.spec.MinHops {
		some := r.frontier[r.emitted:]
		some = some[:min(len(some), out.room())]
		for _, entity := range some {
			out.add(r.row, entity, r.depth)
		}
		if r.emitted += len(some); r.emitted < len(r.frontier) || (out.shouldEmit() && len(some) > 0) {
			return true, nil
		}
	}
	if r.depth == r.spec.MaxHops || len(r.frontier) == 0 {
		return false, nil
	}
	r.emitted = 0
	out.addWork(len(r.frontier))
	return true, r.advance()
}

// bidirectionalBFS gives the distance from start to target, or -1 if it is beyond the search's bound. The narrower wave advances
// each time. The one from the start is kept while the start stays the same.
func bidirectionalBFS(forward, backward *bfs, start, target uint32) (int64, error) {
	if !forward.startsAt(start) {
		if err := forward.begin(start, true); err != nil {
			return -1, err
		}
	}
	if err := backward.begin(target, true); err != nil {
		return -1, err
	}
	if level := forward.entities.level(target); level != column.None {
		return int64(level), nil
	}
	for forward.depth+backward.depth < forward.spec.MaxHops && len(forward.frontier) > 0 && len(backward.frontier) > 0 {
		moving, other := forward, backward
		if len(backward.frontier) < len(forward.frontier) {
			moving, other = backward, forward
		}
		if err := moving.advance(); err != nil {
			return -1, err
		}
		if slices.ContainsFunc(moving.frontier, other.entities.seen.Has) {
			return forward.depth + backward.depth, nil
		}
	}
	return -1, nil
}
