package search

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// Paths are enumerated depth first with an explicit stack, so the search can pause after any path. With the edges 0→1,
// 0→2 and 1→2, the paths of one or two hops from 0 are found as follows. Only the entities of hops are shown.
//
//	pop  nodes    stackBases  hops afterwards
//	0    [0]      [0]         [1 2]
//	2    [0 2]    [0 1]       [1]    emits 0→2, then backtracks
//	1    [0 1]    [0 0]       [2]    emits 0→1
//	2    [0 1 2]  [0 0 0]     []     emits 0→1→2
//
// The search backtracks whenever the stack has shrunk to the last of stackBases.

// pathEnumerator lists the paths from one start. It prunes them with BFS distances: those from the start keep it on
// shortest paths, and those from the target cut off paths that cannot get there within maxHops.
type pathEnumerator struct {
	*traversal
	forward, backward *bfs
	row, target       uint32
	maxHops           int64

	// nodes and edges are the current path, where edges[i] leads to nodes[i] and edges[0] is a placeholder.
	// stackBases[i] is the length that hops had before the hops from nodes[i] were pushed.
	nodes, edges []uint32
	stackBases   []uint64
	// hops is the stack of hops still to try. Each has its hyperedge in the high 32 bits and its entity in the low.
	hops []uint64
	// taken marks the path's hyperedges for a trail, and its entities for an acyclic path.
	taken  adjacency.Bitset
	ranges []adjacency.Range
}

func (p *pathEnumerator) begin(forward, backward *bfs, row, start, target uint32) (err error) {
	for len(p.nodes) > 0 {
		p.backtrack()
	}
	p.traversal, p.forward, p.backward = forward.traversal, forward, backward
	p.row, p.target, p.maxHops = row, target, forward.spec.MaxHops
	if p.taken == nil && p.spec.Mode == bound.Trail {
		p.taken, err = p.newBitset(p.spec.Via.Domain.Size())
	} else if p.taken == nil && p.spec.Mode == bound.Acyclic {
		p.taken, err = p.newBitset(p.spec.At.Domain.Size())
	}
	if err == nil {
		err = p.computeDistances(start)
	}
	p.hops = p.hops[:0]
	if p.maxHops >= p.spec.MinHops {
		p.hops = append(p.hops, uint64(column.None)<<32|uint64(start))
	}
	return err
}

// computeDistances runs the breadth-first searches whose distances prune the enumeration. For shortest paths to a
// target, it also lowers maxHops to the target's distance, or to -1 if there is no path.
func (p *pathEnumerator) computeDistances(start uint32) (err error) {
	shortest := p.spec.Mode >= bound.Shortest
	switch {
	case shortest && p.spec.Into:
		if p.maxHops, err = bidirectionalBFS(p.forward, p.backward, start, p.target); p.maxHops >= p.spec.MinHops {
			err = p.markShortestPaths()
		}
	case shortest:
		if err = p.forward.begin(start, true); err == nil {
			err = p.forward.advanceTo(p.maxHops)
		}
	case p.spec.Into && !p.backward.startsAt(p.target):
		// Search back only half way: enumerating the first half unpruned costs no more than a BFS of it would.
		if err = p.backward.begin(p.target, true); err == nil {
			err = p.backward.advanceTo(p.maxHops / 2)
		}
	}
	return err
}

// markShortestPaths continues the backward BFS from where the two searches met to the start. It expands only entities
// that lie on a shortest path, which are those whose distances from both ends add up to maxHops.
func (p *pathEnumerator) markShortestPaths() (err error) {
	for back := p.backward; back.depth < p.maxHops && err == nil; err = back.advance() {
		back.frontier = slices.DeleteFunc(slices.Clone(back.frontier), func(entity uint32) bool {
			return int64(p.forward.entities.level(entity)) != p.maxHops-back.depth
		})
	}
	return err
}

// canExtend reports whether the path may continue over a hyperedge to an entity, after which it has length hops.
func (p *pathEnumerator) canExtend(hyperedge, entity uint32, length int64) bool {
	mode := p.spec.Mode
	switch {
	case length == 0:
		return true
	case mode == bound.Trail && p.taken.Has(hyperedge), mode == bound.Acyclic && p.taken.Has(entity):
		return false
	case p.spec.Into:
		left, back := p.maxHops-length, p.backward
		if level := back.entities.level(entity); level != column.None {
			return int64(level) <= left
		}
		return left > back.depth && len(back.frontier) > 0
	case mode >= bound.Shortest:
		return int64(p.forward.entities.level(entity)) == length
	}
	return true
}

func (p *pathEnumerator) resume(out *results) (bool, error) {
	for work := 0; work < adjacency.CheckInterval/16; work++ {
		for len(p.stackBases) > 0 && uint64(len(p.hops)) == p.stackBases[len(p.stackBases)-1] {
			p.backtrack()
		}
		if len(p.hops) == 0 {
			return false, nil
		}
		hop := p.hops[len(p.hops)-1]
		p.hops = p.hops[:len(p.hops)-1]
		hyperedge, entity, length := uint32(hop>>32), uint32(hop), int64(len(p.nodes))
		if !p.canExtend(hyperedge, entity, length) {
			continue
		}
		if err := p.extend(hyperedge, entity); err != nil {
			return false, err
		}
		arrived := entity == p.target
		if length >= p.spec.MinHops && (arrived || !p.spec.Into) && out.add(p.row, entity, length) {
			out.nodes.add(p.nodes)
			out.edges.add(p.edges[1:])
		}
		if arrived && p.spec.Mode == bound.Shortest {
			return false, nil
		}
		if length < p.maxHops && (!arrived || p.spec.Mode != bound.Acyclic) {
			before := len(p.hops)
			if err := p.pushHops(length); err != nil {
				return false, err
			}
			work += len(p.hops) - before
		}
		if out.shouldEmit() {
			return true, nil
		}
	}
	out.addWork(adjacency.CheckInterval / 16)
	return true, nil
}

func (p *pathEnumerator) extend(hyperedge, entity uint32) error {
	if n := len(p.nodes); n == cap(p.nodes) {
		const entityBytes = 4 + 4 + 8
		if err := p.reserve((n + 1) * entityBytes); err != nil {
			return err
		}
		p.nodes = slices.Grow(p.nodes, n+1)
	}
	p.nodes, p.edges, p.stackBases = append(p.nodes, entity), append(p.edges, hyperedge), append(p.stackBases, uint64(len(p.hops)))
	p.flipLast()
	if p.spec.Mode == bound.Shortest && !p.spec.Into {
		p.forward.entities.levels[entity] = column.None // so that no second path reaches it
	}
	return nil
}

func (p *pathEnumerator) backtrack() {
	p.flipLast()
	last := len(p.nodes) - 1
	p.nodes, p.edges, p.stackBases = p.nodes[:last], p.edges[:last], p.stackBases[:last]
}

// flipLast toggles the bit in taken for the path's last entity or hyperedge.
func (p *pathEnumerator) flipLast() {
	last := len(p.nodes) - 1
	if p.spec.Mode == bound.Acyclic {
		p.taken.Flip(p.nodes[last])
	} else if p.spec.Mode == bound.Trail && last > 0 {
		p.taken.Flip(p.edges[last])
	}
}

// pushHops pushes every hop from the last entity of the path, which has length hops.
func (p *pathEnumerator) pushHops(length int64) error {
	dir, from := p.forward.dir, p.nodes[length:]
	for i := range dir.direct {
		a := &dir.direct[i]
		ranges, err := p.edgeRanges(a, from)
		if err == nil {
			p.hops, err = grow(p.traversal, p.hops, adjacency.CountEntries(ranges))
		}
		if err != nil {
			return err
		}
		for _, r := range ranges {
			for at := r.Lo; at < r.Hi; at++ {
				p.hops = append(p.hops, uint64(a.CSR.EdgeRows[at]+a.EdgeBase)<<32|uint64(a.CSR.Neighbours[at]+a.ToBase))
			}
		}
	}
	for i := range dir.enter {
		a := &dir.enter[i]
		ranges, err := p.hyperedgeRanges(a, from)
		for _, r := range ranges {
			for at := r.Lo; at < r.Hi && err == nil; at++ {
				if hyperedge := a.CSR.Neighbours[at] + a.ToBase; p.shouldEnter(hyperedge, length) {
					err = p.pushMembers(hyperedge, a.Slot(at))
				}
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shouldEnter reports whether to push the members of a hyperedge. A search for shortest paths with no target enters a
// hyperedge only at the depth where the BFS did, and only once if one path is enough. Otherwise each member of a large
// hyperedge would list all the others.
func (p *pathEnumerator) shouldEnter(hyperedge uint32, length int64) bool {
	if p.spec.Mode < bound.Shortest || p.spec.Into {
		return p.spec.Mode != bound.Trail || !p.taken.Has(hyperedge)
	}
	entered := &p.forward.hyperedges
	if int64(entered.level(hyperedge)) != length {
		return false
	}
	if p.spec.Mode == bound.Shortest {
		entered.levels[hyperedge] = column.None
	}
	return true
}

// pushMembers pushes a hop to each binding of a hyperedge, except the one in slot, by which the path entered.
func (p *pathEnumerator) pushMembers(hyperedge, slot uint32) (err error) {
	for i := range p.forward.dir.leave {
		a := &p.forward.dir.leave[i]
		p.ranges = a.AppendRangesOf(p.ranges[:0], 0, hyperedge)
		if p.hops, err = grow(p.traversal, p.hops, adjacency.CountEntries(p.ranges)); err != nil {
			return err
		}
		for _, r := range p.ranges {
			for at := r.Lo; at < r.Hi; at++ {
				if a.Slot(at) != slot {
					p.hops = append(p.hops, uint64(hyperedge)<<32|uint64(a.CSR.Neighbours[at]+a.ToBase))
				}
			}
		}
	}
	return nil
}
