package search

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// A BFS keeps the entities that it has seen in order of discovery, so its frontier is the tail of that list. With the
// edges 0→1, 0→2, 1→3, 2→3 and 3→4, a search from 0 goes:
//
//	depth 0  order [0]          frontier [0]
//	depth 1  order [0 1 2]      frontier [1 2]
//	depth 2  order [0 1 2 3]    frontier [3]
//	depth 3  order [0 1 2 3 4]  frontier [4]
//
// It is direction-optimizing: a level is expanded top-down, from the frontier's lists, or bottom-up, by asking each
// unseen entity whether it has a predecessor that has been seen.
//
// A bidirectional BFS from 0 to 4 advances whichever frontier is smaller: forwards to [1 2], backwards to [3], and
// backwards to [1 2]. The forward search has seen those, so the distance is 1 + 2 = 3.

// visitedSet is a set of entities that can be cleared in time proportional to the number of its members.
type visitedSet struct {
	// size is the size of the domain. seen marks the members, and order lists them as they were added.
	size  int
	seen  adjacency.Bitset
	order []uint32
	// levels, if allocated, holds the depth at which each member was first seen.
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

// level returns the depth at which an entity was first seen, or column.None if it has not been.
func (v *visitedSet) level(entity uint32) uint32 {
	if !v.seen.Has(entity) {
		return column.None
	}
	return v.levels[entity]
}

// setLevels records depth as the level of the entities in order[first:].
func (v *visitedSet) setLevels(first int, depth int64) {
	if v.levels != nil {
		for _, entity := range v.order[first:] {
			v.levels[entity] = uint32(depth)
		}
	}
}

// visit adds the neighbours in the ranges to the set.
func (v *visitedSet) visit(t *traversal, a *adjacency.Access, ranges []adjacency.Range) (err error) {
	if v.order, err = grow(t, v.order, 1+min(adjacency.CountEntries(ranges), v.size-len(v.order))); err != nil {
		return err
	}
	order, n := v.order[:cap(v.order)], len(v.order)
	for some := range slices.Chunk(ranges, adjacency.PrefetchGroup) {
		adjacency.Prefetch(a.CSR.Neighbours, some)
		for _, r := range some {
			n = appendUnseen(order, n, v.seen, a.CSR.Neighbours[r.Lo:r.Hi], a.ToBase)
		}
	}
	v.order = order[:n]
	return nil
}

// appendUnseen marks each of ends, plus base, as seen. It writes the new ones to order from index n, and returns the
// new length. It avoids a branch on whether an entity is new, which would often be mispredicted, so order needs one
// spare element.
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

// bfs is a breadth-first search from one entity. It enters each hyperedge only once. A hop may not leave by the binding
// that it entered by, but that needs no test here, since that binding's member has already been seen.
type bfs struct {
	*traversal
	// reverse is the opposite of dir, for bottom-up steps. It is nil if it was not opened.
	dir, reverse         *direction
	entities, hyperedges visitedSet
	// frontier holds the entities whose distance from the start is depth.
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

// advanceTo advances until the search reaches the given depth or its frontier is empty.
func (b *bfs) advanceTo(depth int64) (err error) {
	for err == nil && b.depth < depth && len(b.frontier) > 0 {
		err = b.advance()
	}
	return err
}

// frontierBatch is how many entities are expanded between checks for cancellation.
const frontierBatch = 1024

// advance expands the frontier by one level.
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

// topDown visits everything one hop from the given entities.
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

// prefersBottomUp reports whether a bottom-up step is possible, and estimated to be cheaper than a top-down one.
func (b *bfs) prefersBottomUp() bool {
	if b.reverse == nil || b.edgeFilter != nil || len(b.dir.enter) > 0 {
		return false
	}
	const listCost = 8 // the fixed cost of reading a list, in entries
	size, seen, entries := float64(b.entities.size), float64(len(b.entities.order)), 0.0
	for i := range b.dir.direct {
		entries += float64(len(b.dir.direct[i].CSR.Neighbours))
	}
	degree := entries / size
	return (size-seen)*(listCost+min(degree, size/seen))+size/64 < float64(len(b.frontier))*(listCost+degree)
}

// bottomUp visits each unseen entity that has a predecessor that has been seen. The new entities are marked only at the
// end, so that none of them counts as a predecessor within the same level.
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
			for _, r := range b.ranges {
				if unseen[r.Row] != column.None && adjacency.SkipUnmarked(v.seen, a.CSR.Neighbours[r.Lo:r.Hi], a.ToBase) < r.Hi-r.Lo {
					v.order, unseen[r.Row] = append(v.order, unseen[r.Row]), column.None
				}
			}
		}
	}
	for _, entity := range v.order[first:] {
		v.seen.Set(entity)
	}
	return err
}

// reachCursor emits the entities that a BFS reaches, a level at a time.
type reachCursor struct {
	*bfs
	row uint32
	// emitted counts the entities of the frontier that have been added to the results.
	emitted int
}

func (r *reachCursor) resume(out *results) (bool, error) {
	if r.depth >= r.spec.MinHops {
		some := r.frontier[r.emitted:]
		some = some[:min(len(some), out.room())]
		for _, entity := range some {
			out.add(r.row, entity, r.depth)
		}
		r.emitted += len(some)
		if r.emitted < len(r.frontier) || (out.shouldEmit() && len(some) > 0) {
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

// bidirectionalBFS returns the distance from start to target, or -1 if it finds no path within MaxHops. The forward
// search is reused across calls that have the same start.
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
