package search

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// Multi-source BFS (MS-BFS) runs up to 64 searches together. Each has one bit in a word that is kept for every entity.
// With the edges 0→2, 1→2 and 2→3, and the starts 0 (bit 01) and 1 (bit 10), the frontiers are:
//
//	depth 0  entity 0: 01, entity 1: 10
//	depth 1  entity 2: 11
//	depth 2  entity 3: 11
//
// Both searches reach entity 2 at the same depth, so its list is read once instead of twice.

// MaxSources is how many starts a multi-source BFS takes at once: one for each bit of a word.
const MaxSources = 64

// multiVisitedSet records, for each entity, which of the searches have seen it.
type multiVisitedSet struct {
	// words[entity] holds two sets of searches: all that have seen the entity, and those that first saw it since the
	// last call of take. They are adjacent so that both cost one cache miss.
	words [][2]uint64
	// touched lists the entities whose first word is not zero, and fresh those whose second word is not zero.
	touched, fresh []uint32
}

// multiSourceBytes is the memory for each entity: its two words, its elements of touched and fresh, and its elements of
// a frontier's entities and starts.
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

// visit adds the searches in starts[Row] to every neighbour in each range.
func (v *multiVisitedSet) visit(a *adjacency.Access, ranges []adjacency.Range, starts []uint64) {
	for _, r := range ranges {
		from := starts[r.Row]
		for _, end := range a.CSR.Neighbours[r.Lo:r.Hi] {
			if added := from &^ v.words[end+a.ToBase][0]; added != 0 {
				v.add(end+a.ToBase, added)
			}
		}
	}
}

// multiFrontier lists entities, each with the set of searches that reached it at the latest depth.
type multiFrontier struct {
	entities []uint32
	starts   []uint64
}

// take moves the entities that were newly reached since the last call into frontier.
func (v *multiVisitedSet) take(frontier *multiFrontier) {
	frontier.entities, v.fresh = v.fresh, frontier.entities[:0]
	frontier.starts = column.Resize(frontier.starts, len(frontier.entities))
	for i, entity := range frontier.entities {
		frontier.starts[i], v.words[entity][1] = v.words[entity][1], 0
	}
}

// multiSourceBFS is a breadth-first search from many starts. It reads an entity's list once for all the starts that
// reach the entity at the same depth.
type multiSourceBFS struct {
	*traversal
	dir                  *direction
	entities, hyperedges multiVisitedSet
	frontier, entered    multiFrontier
	ranges               []adjacency.Range

	// firstRow is the input row of the start that has bit 0.
	firstRow uint32
	depth    int64
	// emitted counts the entities of the frontier that have been added to the results for all their starts. If a batch
	// filled up in the middle of the next one, pending holds its remaining starts.
	emitted int
	pending uint64
	// reached counts the pairs of a start and an entity that it has seen, and starts counts the starts.
	reached, starts int
}

// newMultiSourceBFS returns nil if the memory budget has no room for the search.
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

// meanReached returns the mean number of entities that a start of the latest search reached.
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

// expand follows the index accesses from every entity of a frontier, and adds the neighbours to the set to.
func (m *multiSourceBFS) expand(
	frontier *multiFrontier, accesses []adjacency.Access,
	find func(*adjacency.Access, []uint32) ([]adjacency.Range, error), to *multiVisitedSet,
) error {
	starts := frontier.starts
	for from := range slices.Chunk(frontier.entities, frontierBatch) {
		for i := range accesses {
			ranges, err := find(&accesses[i], from)
			if err != nil {
				return err
			}
			to.visit(&accesses[i], ranges, starts)
		}
		starts = starts[len(from):]
		if m.ctx.Err() != nil {
			break
		}
	}
	return m.ctx.Err()
}
