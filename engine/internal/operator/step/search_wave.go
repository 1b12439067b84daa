package step

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
)

// visits is a set of entities that empties in time proportional to its size.
type visits struct {
	size  int
	seen  bitset
	order []uint32
	// levels, if kept, holds the depth at which each was seen.
	levels []uint32
}

func (v *visits) reset(t *terrain, levelled bool) (err error) {
	if v.seen == nil {
		if v.seen, err = t.newBitset(v.size); err != nil {
			return err
		}
	}
	if levelled && v.levels == nil {
		if v.levels, err = roomFor(t, v.levels, v.size); err != nil {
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
func (v *visits) level(entity uint32) uint32 {
	if !v.seen.has(entity) {
		return column.None
	}
	return v.levels[entity]
}

// setLevels gives a depth to what was seen after the first few.
func (v *visits) setLevels(first int, depth int64) {
	if v.levels != nil {
		for _, entity := range v.order[first:] {
			v.levels[entity] = uint32(depth)
		}
	}
}

// visit adds the far ends of some spans.
func (v *visits) visit(t *terrain, a *arm, spans []span) (err error) {
	if v.order, err = roomFor(t, v.order, 1+min(entriesOf(spans), v.size-len(v.order))); err != nil {
		return err
	}
	order, n := v.order[:cap(v.order)], len(v.order)
	for some := range slices.Chunk(spans, fetched) {
		fetch(a.lists.To, some)
		for _, s := range some {
			n = appendUnseen(order, n, v.seen, a.lists.To[s.lo:s.hi], a.ToBase)
		}
	}
	v.order = order[:n]
	return nil
}

// appendUnseen has no branch on whether an entity is new, which could not be predicted.
//
//go:noinline
func appendUnseen(order []uint32, n int, seen bitset, ends []uint32, base uint32) int {
	for _, end := range ends {
		end += base
		word := &seen[end>>6]
		old := *word
		*word, order[n] = old|1<<(end&63), end
		n += int(^old >> (end & 63) & 1)
	}
	return n
}

// wave is a breadth-first search from one entity. It enters a hyperedge once: the only binding that it may not leave
// by is the one that it came in by, whose member has been seen.
type wave struct {
	*terrain
	// against is the opposite way, if it is open.
	way, against         *way
	entities, hyperedges visits
	// frontier holds the entities at depth.
	frontier []uint32
	depth    int64
	spans    []span
}

func (t *terrain) newWave(way, against *way) *wave {
	w := &wave{terrain: t, way: way, against: against, entities: visits{size: t.spec.At.Domain.Size()}}
	if t.spec.Enter != nil {
		w.hyperedges.size = t.spec.Via.Domain.Size()
	}
	return w
}

func (w *wave) begin(start uint32, levelled bool) error {
	for _, v := range []*visits{&w.entities, &w.hyperedges} {
		if err := v.reset(w.terrain, levelled); err != nil {
			return err
		}
	}
	w.entities.seen.set(start)
	w.entities.order = append(w.entities.order, start)
	w.entities.setLevels(0, 0)
	w.frontier, w.depth = w.entities.order, 0
	return nil
}

func (w *wave) startsAt(entity uint32) bool {
	return len(w.entities.order) > 0 && w.entities.order[0] == entity
}

// spread advances until it reaches a depth, or all that it can.
func (w *wave) spread(depth int64) (err error) {
	for err == nil && w.depth < depth && len(w.frontier) > 0 {
		err = w.advance()
	}
	return err
}

// frontierChunk is how many entities are expanded between looks for cancellation.
const frontierChunk = 1024

func (w *wave) advance() (err error) {
	entities, hyperedges := len(w.entities.order), len(w.hyperedges.order)
	if w.looksBack() {
		err = w.lookBack()
	} else {
		for from := range slices.Chunk(w.frontier, frontierChunk) {
			if err = w.lookAhead(from); err != nil {
				break
			}
		}
	}
	w.hyperedges.setLevels(hyperedges, w.depth)
	w.depth++
	w.entities.setLevels(entities, w.depth)
	w.frontier = w.entities.order[entities:]
	return err
}

func (w *wave) lookAhead(from []uint32) error {
	for i := range w.way.direct {
		spans, err := w.overEdges(&w.way.direct[i], from)
		if err == nil {
			err = w.entities.visit(w.terrain, &w.way.direct[i], spans)
		}
		if err != nil {
			return err
		}
	}
	first := len(w.hyperedges.order)
	for i := range w.way.enter {
		spans, err := w.intoHyperedges(&w.way.enter[i], from)
		if err == nil {
			err = w.hyperedges.visit(w.terrain, &w.way.enter[i], spans)
		}
		if err != nil {
			return err
		}
	}
	for entered := range slices.Chunk(w.hyperedges.order[first:], frontierChunk) {
		for i := range w.way.leave {
			w.spans = w.way.leave[i].spans(w.spans[:0], entered)
			if err := w.entities.visit(w.terrain, &w.way.leave[i], w.spans); err != nil {
				return err
			}
		}
	}
	return w.ctx.Err()
}

// looksBack reports whether it is cheaper to ask each unseen entity for one neighbour that has been seen.
func (w *wave) looksBack() bool {
	if w.against == nil || w.test != nil || len(w.way.enter) > 0 {
		return false
	}
	const listCost = 8 // to begin a list and leave it early, in entries
	size, seen, entries := float64(w.entities.size), float64(len(w.entities.order)), 0.0
	for i := range w.way.direct {
		entries += float64(len(w.way.direct[i].lists.To))
	}
	degree := entries / size
	return (size-seen)*(listCost+min(degree, size/seen))+size/64 < float64(len(w.frontier))*(listCost+degree)
}

func (w *wave) lookBack() (err error) {
	v := &w.entities
	first := len(v.order)
	if v.order, err = roomFor(w.terrain, v.order, v.size-first); err != nil {
		return err
	}
	unseen := make([]uint32, 0, frontierChunk)
	for word := 0; word < len(v.seen) && err == nil; err = w.ctx.Err() {
		for unseen = unseen[:0]; word < len(v.seen) && len(unseen)+64 <= frontierChunk; word++ {
			for free := ^v.seen[word]; free != 0; free &= free - 1 {
				unseen = append(unseen, uint32(word*64+bits.TrailingZeros64(free)))
			}
		}
		for i := range w.against.direct {
			a := &w.against.direct[i]
			w.spans = a.spans(w.spans[:0], unseen)
			for _, s := range w.spans {
				if unseen[s.row] != column.None && skipUnmarked(v.seen, a.lists.To[s.lo:s.hi], a.ToBase) < s.hi-s.lo {
					v.order, unseen[s.row] = append(v.order, unseen[s.row]), column.None
				}
			}
		}
	}
	for _, entity := range v.order[first:] {
		v.seen.set(entity)
	}
	return err
}

// reach gives what a wave sees, a level at a time.
type reach struct {
	*wave
	row uint32
	// given counts the frontier's entities that have been.
	given int
}

func (r *reach) explore(f *found) (bool, error) {
	if r.depth >= r.spec.Least {
		some := r.frontier[r.given:]
		some = some[:min(len(some), f.room())]
		for _, entity := range some {
			f.add(r.row, entity, r.depth)
		}
		if r.given += len(some); r.given < len(r.frontier) || (f.due() && len(some) > 0) {
			return true, nil
		}
	}
	if r.depth == r.spec.Most || len(r.frontier) == 0 {
		return false, nil
	}
	r.given = 0
	f.spend(len(r.frontier))
	return true, r.advance()
}

// meet gives the distance from start to target, or -1 if it is beyond the search's bound. The narrower wave advances
// each time. The one from the start is kept while the start stays the same.
func meet(ahead, behind *wave, start, target uint32) (int64, error) {
	if !ahead.startsAt(start) {
		if err := ahead.begin(start, true); err != nil {
			return -1, err
		}
	}
	if err := behind.begin(target, true); err != nil {
		return -1, err
	}
	if level := ahead.entities.level(target); level != column.None {
		return int64(level), nil
	}
	for ahead.depth+behind.depth < ahead.spec.Most && len(ahead.frontier) > 0 && len(behind.frontier) > 0 {
		moving, other := ahead, behind
		if len(behind.frontier) < len(ahead.frontier) {
			moving, other = behind, ahead
		}
		if err := moving.advance(); err != nil {
			return -1, err
		}
		if slices.ContainsFunc(moving.frontier, other.entities.seen.has) {
			return ahead.depth + behind.depth, nil
		}
	}
	return -1, nil
}
