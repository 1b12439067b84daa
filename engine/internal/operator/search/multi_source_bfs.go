package search

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// MaxSources is how many starts a Search can take at once: one for each bit of a word.
const MaxSources = 64

// multiVisitedSet holds, for each entity, the starts that have seen it.
type multiVisitedSet struct {
	// words pairs those starts with the ones that saw it since the last take, so both are one cache miss.
	words [][2]uint64
	// touched holds the entities that any start has seen, and fresh those with news.
	touched, fresh []uint32
}

// multiSourceBytes is what a flood keeps for an entity: its words, its place in two lists, and in the frontier.
const multiSourceBytes = 16 + 2*4 + 4 + 8

func (v *multiVisitedSet) reset() {
	for _, entity := range v.touched {
		v.words[entity] = [2]uint64{}
	}
	v.touched, v.fresh = v.touched[:0], v.fresh[:0]
}

func (v *multiVisitedSet) add(entity uint32, starts uint64) {
	w := &v.words[entity]
	if w[0] == 0 {
		v.touched = append(v.touched, entity)
	}
	if w[1] == 0 {
		v.fresh = append(v.fresh, entity)
	}
	w[0], w[1] = w[0]|starts, w[1]|starts
}

// visit passes the starts of each span's source on to its far ends.
func (v *multiVisitedSet) visit(a *adjacency.Access, ranges []adjacency.Range, starts []uint64) {
	for _, s := range ranges {
		from := starts[s.Row]
		for _, end := range a.CSR.Neighbours[s.Lo:s.Hi] {
			if added := from &^ v.words[end+a.ToBase][0]; added != 0 {
				v.add(end+a.ToBase, added)
			}
		}
	}
}

// multiFrontier is some entities, each with the starts that have just reached it.
type multiFrontier struct {
	entities []uint32
	starts   []uint64
}

func (v *multiVisitedSet) take(frontier *multiFrontier) {
	frontier.entities, v.fresh = v.fresh, frontier.entities[:0]
	frontier.starts = column.Resize(frontier.starts, len(frontier.entities))
	for i, entity := range frontier.entities {
		frontier.starts[i], v.words[entity][1] = v.words[entity][1], 0
	}
}

// multiSourceBFS is a breadth-first search from many starts, which reads a list once for all that reach it at one depth.
type multiSourceBFS struct {
	*traversal
	dir                  *direction
	entities, hyperedges multiVisitedSet
	frontier, entered    multiFrontier
	ranges               []adjacency.Range

	firstRow uint32
	depth    int64
	// emitted counts the frontier's entities that have been, and left holds the starts that the next is still due to.
	emitted int
	pending uint64
	// reached counts each entity once for each start that has seen it.
	reached, starts int
}

// newMultiSourceBFS gives nil where the budget has no room for one.
func newMultiSourceBFS(t *traversal, dir *direction) *multiSourceBFS {
	entities, hyperedges := t.spec.At.Domain.Size(), 0
	if t.spec.Enter != nil {
		hyperedges = t.spec.Via.Domain.Size()
	}
	if t.reserve((entities+hyperedges)*multiSourceBytes) != nil {
		return nil
	}
	m := &multiSourceBFS{traversal: t, dir: dir}
	m.entities.words, m.hyperedges.words = column.Make[[2]uint64](entities), column.Make[[2]uint64](hyperedges)
	return m
}

// meanReached is how many entities the last search saw, for each of its starts.
func (m *multiSourceBFS) meanReached() int { return m.reached / max(m.starts, 1) }

func (m *multiSourceBFS) begin(firstRow uint32, starts []uint32) {
	m.entities.reset()
	m.hyperedges.reset()
	for bit, start := range starts {
		if start != column.None {
			m.entities.add(start, 1<<bit)
		}
	}
	m.firstRow, m.depth, m.reached, m.starts = firstRow, 0, 0, len(starts)
	m.nextLevel()
}

func (m *multiSourceBFS) nextLevel() {
	m.entities.take(&m.frontier)
	m.emitted, m.pending = 0, 0
	for _, starts := range m.frontier.starts {
		m.reached += bits.OnesCount64(starts)
	}
}

func (m *multiSourceBFS) resume(out *results) (bool, error) {
	for ; m.depth >= m.spec.MinHops && m.emitted < len(m.frontier.entities); m.emitted++ {
		if m.pending == 0 {
			m.pending = m.frontier.starts[m.emitted]
		}
		for entity := m.frontier.entities[m.emitted]; m.pending != 0; m.pending &= m.pending - 1 {
			if out.room() == 0 {
				return true, nil
			}
			out.add(m.firstRow+uint32(bits.TrailingZeros64(m.pending)), entity, m.depth)
		}
	}
	if m.depth == m.spec.MaxHops || len(m.frontier.entities) == 0 {
		return false, nil
	}
	out.addWork(len(m.frontier.entities))
	return true, m.advance()
}

func (m *multiSourceBFS) advance() error {
	leave := func(a *adjacency.Access, from []uint32) ([]adjacency.Range, error) {
		m.ranges = a.AppendRanges(m.ranges[:0], from)
		return m.ranges, nil
	}
	if err := m.expand(&m.frontier, m.dir.direct, m.edgeRanges, &m.entities); err != nil {
		return err
	}
	if err := m.expand(&m.frontier, m.dir.enter, m.hyperedgeRanges, &m.hyperedges); err != nil {
		return err
	}
	m.hyperedges.take(&m.entered)
	if err := m.expand(&m.entered, m.dir.leave, leave, &m.entities); err != nil {
		return err
	}
	m.depth++
	m.nextLevel()
	return nil
}

// expand crosses some arms from a front.
func (m *multiSourceBFS) expand(frontier *multiFrontier, accesses []adjacency.Access, find func(*adjacency.Access, []uint32) ([]adjacency.Range, error), to *multiVisitedSet) error {
	starts := frontier.starts
	for from := range slices.Chunk(frontier.entities, frontierBatch) {
		for i := range accesses {
			ranges, err := find(&accesses[i], from)
			if err != nil {
				return err
			}
			to.visit(&accesses[i], ranges, starts)
		}
		if starts = starts[len(from):]; m.ctx.Err() != nil {
			break
		}
	}
	return m.ctx.Err()
}
