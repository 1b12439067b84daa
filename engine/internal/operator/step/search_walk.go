package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// walker lists the paths from one start, depth first, and can stop after any of them. A wave guides it: one from the
// start keeps to the shortest paths, and one from the target keeps off those that could not get there.
type walker struct {
	*terrain
	ahead, behind *wave
	row, target   uint32
	most          int64

	// The path so far. Its first hyperedge is a stand-in, and floors holds, for each entity, where its hops begin.
	nodes, edges []uint32
	floors       []uint64
	// hops is a stack of those still to try, each a hyperedge in the high half and an entity in the low.
	hops []uint64
	// taken marks the path's hyperedges for a trail, and its entities for an acyclic path.
	taken bitset
	spans []span
}

func (w *walker) begin(ahead, behind *wave, row, start, target uint32) (err error) {
	for len(w.nodes) > 0 {
		w.retreat()
	}
	w.terrain, w.ahead, w.behind, w.row, w.target, w.most = ahead.terrain, ahead, behind, row, target, ahead.spec.Most
	if w.taken == nil && w.spec.Mode == bound.Trail {
		w.taken, err = w.newBitset(w.spec.Via.Domain.Size())
	} else if w.taken == nil && w.spec.Mode == bound.Acyclic {
		w.taken, err = w.newBitset(w.spec.At.Domain.Size())
	}
	if err == nil {
		err = w.survey(start)
	}
	if w.hops = w.hops[:0]; w.most >= w.spec.Least {
		w.hops = append(w.hops, uint64(column.None)<<32|uint64(start))
	}
	return err
}

// survey spreads the waves that guide the walk.
func (w *walker) survey(start uint32) (err error) {
	shortest := w.spec.Mode >= bound.Shortest
	switch {
	case shortest && w.spec.Into:
		if w.most, err = meet(w.ahead, w.behind, start, w.target); w.most >= w.spec.Least {
			err = w.trace()
		}
	case shortest:
		if err = w.ahead.begin(start, true); err == nil {
			err = w.ahead.spread(w.most)
		}
	case w.spec.Into && !w.behind.startsAt(w.target):
		// The walk covers the other half, which costs no more than it would cost the wave.
		if err = w.behind.begin(w.target, true); err == nil {
			err = w.behind.spread(w.most / 2)
		}
	}
	return err
}

// trace carries the wave from the target on to the start, through only the entities that lie on a shortest path.
func (w *walker) trace() (err error) {
	for back := w.behind; back.depth < w.most && err == nil; err = back.advance() {
		back.frontier = slices.DeleteFunc(slices.Clone(back.frontier), func(entity uint32) bool {
			return int64(w.ahead.entities.level(entity)) != w.most-back.depth
		})
	}
	return err
}

// admits reports whether the path may go on to an entity, which makes it so many hops long.
func (w *walker) admits(hyperedge, entity uint32, length int64) bool {
	switch mode := w.spec.Mode; {
	case length == 0:
		return true
	case mode == bound.Trail && w.taken.has(hyperedge), mode == bound.Acyclic && w.taken.has(entity):
		return false
	case w.spec.Into:
		left, back := w.most-length, w.behind
		if level := back.entities.level(entity); level != column.None {
			return int64(level) <= left
		}
		return left > back.depth && len(back.frontier) > 0
	case mode >= bound.Shortest:
		return int64(w.ahead.entities.level(entity)) == length
	}
	return true
}

func (w *walker) explore(f *found) (bool, error) {
	for work := 0; work < patience/16; work++ {
		for len(w.floors) > 0 && uint64(len(w.hops)) == w.floors[len(w.floors)-1] {
			w.retreat()
		}
		if len(w.hops) == 0 {
			return false, nil
		}
		hop := w.hops[len(w.hops)-1]
		w.hops = w.hops[:len(w.hops)-1]
		hyperedge, entity, length := uint32(hop>>32), uint32(hop), int64(len(w.nodes))
		if !w.admits(hyperedge, entity, length) {
			continue
		}
		if err := w.extend(hyperedge, entity); err != nil {
			return false, err
		}
		arrived := entity == w.target
		if length >= w.spec.Least && (arrived || !w.spec.Into) && f.add(w.row, entity, length) {
			f.nodes.add(w.nodes)
			f.edges.add(w.edges[1:])
		}
		if arrived && w.spec.Mode == bound.Shortest {
			return false, nil
		}
		if length < w.most && (!arrived || w.spec.Mode != bound.Acyclic) {
			before := len(w.hops)
			if err := w.listHops(length); err != nil {
				return false, err
			}
			work += len(w.hops) - before
		}
		if f.due() {
			return true, nil
		}
	}
	f.spend(patience / 16)
	return true, nil
}

func (w *walker) extend(hyperedge, entity uint32) error {
	if n := len(w.nodes); n == cap(w.nodes) {
		const entityBytes = 4 + 4 + 8
		if err := w.reserve((n + 1) * entityBytes); err != nil {
			return err
		}
		w.nodes = slices.Grow(w.nodes, n+1)
	}
	w.nodes, w.edges, w.floors = append(w.nodes, entity), append(w.edges, hyperedge), append(w.floors, uint64(len(w.hops)))
	w.flipLast()
	if w.spec.Mode == bound.Shortest && !w.spec.Into {
		w.ahead.entities.levels[entity] = column.None // it has had its one path
	}
	return nil
}

func (w *walker) retreat() {
	w.flipLast()
	last := len(w.nodes) - 1
	w.nodes, w.edges, w.floors = w.nodes[:last], w.edges[:last], w.floors[:last]
}

// flipLast marks the end of the path as taken, or as free again.
func (w *walker) flipLast() {
	last := len(w.nodes) - 1
	if w.spec.Mode == bound.Acyclic {
		w.taken.flip(w.nodes[last])
	} else if w.spec.Mode == bound.Trail && last > 0 {
		w.taken.flip(w.edges[last])
	}
}

// listHops stacks the hops from the end of the path.
func (w *walker) listHops(length int64) error {
	way, from := w.ahead.way, w.nodes[length:]
	for i := range way.direct {
		a := &way.direct[i]
		spans, err := w.overEdges(a, from)
		if err == nil {
			w.hops, err = roomFor(w.terrain, w.hops, entriesOf(spans))
		}
		if err != nil {
			return err
		}
		for _, s := range spans {
			for at := s.lo; at < s.hi; at++ {
				w.hops = append(w.hops, uint64(a.lists.Via[at]+a.edgeBase)<<32|uint64(a.lists.To[at]+a.ToBase))
			}
		}
	}
	for i := range way.enter {
		a := &way.enter[i]
		spans, err := w.intoHyperedges(a, from)
		for _, s := range spans {
			for at := s.lo; at < s.hi && err == nil; at++ {
				if hyperedge := a.lists.To[at] + a.ToBase; w.leadsOn(hyperedge, length) {
					err = w.listMembers(hyperedge, a.slot(at))
				}
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// leadsOn spares a large hyperedge from being listed by each of its members in turn.
func (w *walker) leadsOn(hyperedge uint32, length int64) bool {
	if w.spec.Mode < bound.Shortest || w.spec.Into {
		return w.spec.Mode != bound.Trail || !w.taken.has(hyperedge)
	}
	entered := &w.ahead.hyperedges
	if int64(entered.level(hyperedge)) != length {
		return false
	}
	if w.spec.Mode == bound.Shortest {
		entered.levels[hyperedge] = column.None
	}
	return true
}

// listMembers stacks a hop to each binding of a hyperedge but the one that it was entered by.
func (w *walker) listMembers(hyperedge, slot uint32) (err error) {
	for i := range w.ahead.way.leave {
		a := &w.ahead.way.leave[i]
		w.spans = a.spansOf(w.spans[:0], 0, hyperedge)
		if w.hops, err = roomFor(w.terrain, w.hops, entriesOf(w.spans)); err != nil {
			return err
		}
		for _, s := range w.spans {
			for at := s.lo; at < s.hi; at++ {
				if a.slot(at) != slot {
					w.hops = append(w.hops, uint64(hyperedge)<<32|uint64(a.lists.To[at]+a.ToBase))
				}
			}
		}
	}
	return nil
}
