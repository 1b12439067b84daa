package search

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// results collects a batch of a search's matches.
type results struct {
	toEnd renumbering
	// Each match has a row of the input, an entity in the end's domain, and a length.
	rows, ends   []uint32
	lengths      []int64
	nodes, edges idLists

	limit int
	// quota, unless it is 0, lowers the limit where a row's first match may settle it. It grows until one does.
	quota int
	// work counts the work done since the first match.
	work int
}

func newResults(spec *bound.Search) results {
	r := results{toEnd: newRenumbering(spec.At.Domain, spec.End.Domain)}
	if spec.Nodes != nil {
		r.nodes.domain = spec.At.Domain
	}
	if spec.Edges != nil {
		r.edges.domain = spec.Via.Domain
	}
	return r
}

func (r *results) clear(batchSize int) {
	r.rows, r.ends, r.lengths, r.work = r.rows[:0], r.ends[:0], r.lengths[:0], 0
	r.nodes.clear()
	r.edges.clear()
	if r.limit, r.quota = batchSize, min(r.quota*4, batchSize); r.quota > 0 {
		r.limit = r.quota
	}
}

func (r *results) limitToNext() { r.quota, r.limit = 1, min(r.limit, len(r.rows)+1) }

func (r *results) room() int { return r.limit - len(r.rows) }

// shouldEmit reports whether the batch should be given: it is full, or its matches have waited long for more, and a limit
// above may need no others.
func (r *results) shouldEmit() bool {
	const maxIDs = 1 << 20
	return r.room() <= 0 || r.work > adjacency.CheckInterval || len(r.nodes.ids)+len(r.edges.ids) > maxIDs
}

func (r *results) addWork(work int) {
	if len(r.rows) > 0 {
		r.work += work
	}
}

// add takes a match, and reports whether it ends at a label that is wanted.
func (r *results) add(row, entity uint32, length int64) bool {
	if entity = r.toEnd.of(entity); entity == column.None {
		return false
	}
	r.rows, r.ends, r.lengths = append(r.rows, row), append(r.ends, entity), append(r.lengths, length)
	return true
}

// idLists is a list of ids for each match. It stays empty without a domain.
type idLists struct {
	domain       *bound.Domain
	ids, offsets []int64
}

func (l *idLists) clear() { l.ids, l.offsets = l.ids[:0], append(l.offsets[:0], 0) }

func (l *idLists) add(entities []uint32) {
	if l.domain == nil {
		return
	}
	for _, entity := range entities {
		i := len(l.domain.Bases) - 1
		for entity < l.domain.Bases[i] {
			i--
		}
		l.ids = append(l.ids, int64(l.domain.Labels[i].ID)<<32|int64(entity-l.domain.Bases[i]))
	}
	l.offsets = append(l.offsets, int64(len(l.ids)))
}

func (l *idLists) vector(t *column.Type) *column.Vector {
	return &column.Vector{Type: t, Len: len(l.offsets) - 1, Offsets: l.offsets, Children: []*column.Vector{column.Wrap(t.Elem, l.ids)}}
}

// renumbering turns an entity's number in one domain into that in another, for each label that both have.
type renumbering []struct{ from, rows, to uint32 }

func newRenumbering(from, to *bound.Domain) (r renumbering) {
	for i, label := range from.Labels {
		if found, base := to.Find(label.Name); found != nil {
			r = append(r, renumbering{{from.Bases[i], label.Rows, base}}...)
		}
	}
	return r
}

// of gives column.None for an entity that the other domain lacks.
func (r renumbering) of(entity uint32) uint32 {
	for _, label := range r {
		if row := entity - label.from; row < label.rows {
			return label.to + row
		}
	}
	return column.None
}
