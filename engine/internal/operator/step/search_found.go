package step

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// found collects a batch of a search's matches.
type found struct {
	toEnd renumbering
	// Each match has a row of the input, an entity in the end's domain, and a length.
	rows, ends   []uint32
	lengths      []int64
	nodes, edges idLists

	limit int
	// quota, unless it is 0, lowers the limit where a row's first match may settle it. It grows until one does.
	quota int
	// waited counts the work done since the first match.
	waited int
}

func newFound(spec *bound.Search) found {
	f := found{toEnd: newRenumbering(spec.At.Domain, spec.End.Domain)}
	if spec.Nodes != nil {
		f.nodes.domain = spec.At.Domain
	}
	if spec.Edges != nil {
		f.edges.domain = spec.Via.Domain
	}
	return f
}

func (f *found) clear(batchSize int) {
	f.rows, f.ends, f.lengths, f.waited = f.rows[:0], f.ends[:0], f.lengths[:0], 0
	f.nodes.clear()
	f.edges.clear()
	if f.limit, f.quota = batchSize, min(f.quota*4, batchSize); f.quota > 0 {
		f.limit = f.quota
	}
}

func (f *found) ration() { f.quota, f.limit = 1, min(f.limit, len(f.rows)+1) }

func (f *found) room() int { return f.limit - len(f.rows) }

// due reports whether the batch should be given: it is full, or its matches have waited long for more, and a limit
// above may need no others.
func (f *found) due() bool {
	const mostIDs = 1 << 20
	return f.room() <= 0 || f.waited > patience || len(f.nodes.ids)+len(f.edges.ids) > mostIDs
}

func (f *found) spend(work int) {
	if len(f.rows) > 0 {
		f.waited += work
	}
}

// add takes a match, and reports whether it ends at a label that is wanted.
func (f *found) add(row, entity uint32, length int64) bool {
	if entity = f.toEnd.of(entity); entity == column.None {
		return false
	}
	f.rows, f.ends, f.lengths = append(f.rows, row), append(f.ends, entity), append(f.lengths, length)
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
