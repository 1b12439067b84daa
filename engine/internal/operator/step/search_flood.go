package step

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
)

// Lanes is how many starts a Search can take at once: one for each bit of a word.
const Lanes = 64

// laneVisits holds, for each entity, the starts that have seen it.
type laneVisits struct {
	// words pairs those starts with the ones that saw it since the last take, so both are one cache miss.
	words [][2]uint64
	// ever holds the entities that any start has seen, and fresh those with news.
	ever, fresh []uint32
}

// laneBytes is what a flood keeps for an entity: its words, its place in two lists, and in the frontier.
const laneBytes = 16 + 2*4 + 4 + 8

func (v *laneVisits) reset() {
	for _, entity := range v.ever {
		v.words[entity] = [2]uint64{}
	}
	v.ever, v.fresh = v.ever[:0], v.fresh[:0]
}

func (v *laneVisits) add(entity uint32, starts uint64) {
	w := &v.words[entity]
	if w[0] == 0 {
		v.ever = append(v.ever, entity)
	}
	if w[1] == 0 {
		v.fresh = append(v.fresh, entity)
	}
	w[0], w[1] = w[0]|starts, w[1]|starts
}

// visit passes the starts of each span's source on to its far ends.
func (v *laneVisits) visit(a *arm, spans []span, starts []uint64) {
	for _, s := range spans {
		from := starts[s.row]
		for _, end := range a.lists.To[s.lo:s.hi] {
			if news := from &^ v.words[end+a.ToBase][0]; news != 0 {
				v.add(end+a.ToBase, news)
			}
		}
	}
}

// laneFront is some entities, each with the starts that have just reached it.
type laneFront struct {
	entities []uint32
	starts   []uint64
}

func (v *laneVisits) take(front *laneFront) {
	front.entities, v.fresh = v.fresh, front.entities[:0]
	front.starts = column.Resize(front.starts, len(front.entities))
	for i, entity := range front.entities {
		front.starts[i], v.words[entity][1] = v.words[entity][1], 0
	}
}

// flood is a breadth-first search from many starts, which reads a list once for all that reach it at one depth.
type flood struct {
	*terrain
	way                  *way
	entities, hyperedges laneVisits
	frontier, entered    laneFront
	spans                []span

	firstRow uint32
	depth    int64
	// given counts the frontier's entities that have been, and left holds the starts that the next is still due to.
	given int
	left  uint64
	// reached counts each entity once for each start that has seen it.
	reached, starts int
}

// newFlood gives nil where the budget has no room for one.
func newFlood(t *terrain, way *way) *flood {
	entities, hyperedges := t.spec.At.Domain.Size(), 0
	if t.spec.Enter != nil {
		hyperedges = t.spec.Via.Domain.Size()
	}
	if t.reserve((entities+hyperedges)*laneBytes) != nil {
		return nil
	}
	f := &flood{terrain: t, way: way}
	f.entities.words, f.hyperedges.words = column.Make[[2]uint64](entities), column.Make[[2]uint64](hyperedges)
	return f
}

// covered is how many entities the last search saw, for each of its starts.
func (f *flood) covered() int { return f.reached / max(f.starts, 1) }

func (f *flood) begin(firstRow uint32, starts []uint32) {
	f.entities.reset()
	f.hyperedges.reset()
	for lane, start := range starts {
		if start != column.None {
			f.entities.add(start, 1<<lane)
		}
	}
	f.firstRow, f.depth, f.reached, f.starts = firstRow, 0, 0, len(starts)
	f.nextLevel()
}

func (f *flood) nextLevel() {
	f.entities.take(&f.frontier)
	f.given, f.left = 0, 0
	for _, starts := range f.frontier.starts {
		f.reached += bits.OnesCount64(starts)
	}
}

func (f *flood) explore(found *found) (bool, error) {
	for ; f.depth >= f.spec.Least && f.given < len(f.frontier.entities); f.given++ {
		if f.left == 0 {
			f.left = f.frontier.starts[f.given]
		}
		for entity := f.frontier.entities[f.given]; f.left != 0; f.left &= f.left - 1 {
			if found.room() == 0 {
				return true, nil
			}
			found.add(f.firstRow+uint32(bits.TrailingZeros64(f.left)), entity, f.depth)
		}
	}
	if f.depth == f.spec.Most || len(f.frontier.entities) == 0 {
		return false, nil
	}
	found.spend(len(f.frontier.entities))
	return true, f.advance()
}

func (f *flood) advance() error {
	leave := func(a *arm, from []uint32) ([]span, error) {
		f.spans = a.spans(f.spans[:0], from)
		return f.spans, nil
	}
	if err := f.pass(&f.frontier, f.way.direct, f.overEdges, &f.entities); err != nil {
		return err
	}
	if err := f.pass(&f.frontier, f.way.enter, f.intoHyperedges, &f.hyperedges); err != nil {
		return err
	}
	f.hyperedges.take(&f.entered)
	if err := f.pass(&f.entered, f.way.leave, leave, &f.entities); err != nil {
		return err
	}
	f.depth++
	f.nextLevel()
	return nil
}

// pass crosses some arms from a front.
func (f *flood) pass(front *laneFront, arms []arm, find func(*arm, []uint32) ([]span, error), to *laneVisits) error {
	starts := front.starts
	for from := range slices.Chunk(front.entities, frontierChunk) {
		for i := range arms {
			spans, err := find(&arms[i], from)
			if err != nil {
				return err
			}
			to.visit(&arms[i], spans, starts)
		}
		if starts = starts[len(from):]; f.ctx.Err() != nil {
			break
		}
	}
	return f.ctx.Err()
}
