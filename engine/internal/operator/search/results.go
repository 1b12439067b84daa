package search

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/operator/adjacency"
)

// results collects a search's matches into one output batch.
type results struct {
	toEnd renumbering
	// Each match has a row of the input, an entity in the end's domain, and a length.
	rows, ends   []uint32
	lengths      []int64
	nodes, edges idLists

	// limit is the maximum number of matches in this batch.
	limit int
	// quota, if not 0, replaces the batch size as the limit when only a row's first match matters. It starts at 1 and
	// quadruples with each batch, since operators downstream may reject the first matches.
	quota int
	// work counts the steps that the search has taken since the batch's first match.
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
	r.limit, r.quota = batchSize, min(r.quota*4, batchSize)
	if r.quota > 0 {
		r.limit = r.quota
	}
}

// limitToNext ends the batch at the next match, and restarts the quota.
func (r *results) limitToNext() { r.quota, r.limit = 1, min(r.limit, len(r.rows)+1) }

func (r *results) room() int { return r.limit - len(r.rows) }

// shouldEmit reports whether the batch should be emitted. It should if it is full, if its paths are very long, or if
// much work has been done since its first match, because a Limit downstream may need no more rows.
func (r *results) shouldEmit() bool {
	const maxIDs = 1 << 20
	return r.room() <= 0 || r.work > adjacency.CheckInterval || len(r.nodes.ids)+len(r.edges.ids) > maxIDs
}

func (r *results) addWork(work int) {
	if len(r.rows) > 0 {
		r.work += work
	}
}

// add appends a match and returns true, unless the entity's label is outside the end's domain.
func (r *results) add(row, entity uint32, length int64) bool {
	if entity = r.toEnd.of(entity); entity == column.None {
		return false
	}
	r.rows, r.ends, r.lengths = append(r.rows, row), append(r.ends, entity), append(r.lengths, length)
	return true
}

// idLists builds a list column with the _ids along each match's path. It stays empty if domain is nil.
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

// renumbering maps entity numbers from one domain to another. It has an element for each label that both contain.
type renumbering []struct{ from, rows, to uint32 }

func newRenumbering(from, to *bound.Domain) (r renumbering) {
	for i, label := range from.Labels {
		if found, base := to.Find(label.Name); found != nil {
			r = append(r, renumbering{{from.Bases[i], label.Rows, base}}...)
		}
	}
	return r
}

// of returns an entity's number in the target domain, or column.None if that lacks its label.
func (r renumbering) of(entity uint32) uint32 {
	for _, label := range r {
		if row := entity - label.from; row < label.rows {
			return label.to + row
		}
	}
	return column.None
}
