package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// writer materializes a list of columns for a hop's current matches.
type writer struct {
	columns []*bound.Column
	// positions holds each column's position in the input, or -1 if the match produces the column.
	positions []int
	owned     *column.Batch
	out       column.Batch
}

func (r *hopRun) newWriter(columns []*bound.Column) writer {
	w := writer{columns: columns, positions: make([]int, len(columns)), owned: column.NewBatch(len(columns))}
	w.out.Columns = slices.Clone(w.owned.Columns)
	for i, c := range columns {
		w.positions[i] = slices.Index(r.layout, c)
	}
	return w
}

// write returns the columns for the hop's current matches. If oneToOne is set, the i-th match belongs to the i-th input
// row, so input columns are passed on without a copy.
func (w *writer) write(h *hop, oneToOne bool) *column.Batch {
	w.out.Len = len(h.rows)
	for i, position := range w.positions {
		v := w.owned.Columns[i]
		switch {
		case position < 0:
			h.writeMatch(v, w.columns[i])
		case oneToOne:
			v = h.batch.Columns[position]
		default:
			v.Take(h.batch.Columns[position], h.rows)
		}
		w.out.Columns[i] = v
	}
	return &w.out
}

// writeMatch fills v with a column that the match produces: the role, edge, slot, binding or far end.
func (h *hop) writeMatch(v *column.Vector, c *bound.Column) {
	link, a, entries := h.Spec.Link, h.access, h.entries
	open := a.Role == store.Open
	if c == link.Role {
		codes := v.ResetDictionary(h.roles, len(entries))
		if open {
			gatherAdding(codes, a.CSR.Roles, entries, a.RoleBase)
		} else {
			fill(codes, a.RoleBase+uint32(a.Role))
		}
		return
	}
	v.Reset(c.Type, len(entries))
	values := column.Values[uint32](v)
	switch {
	case c == link.Edge:
		gatherAdding(values, a.CSR.EdgeRows, entries, a.EdgeBase)
	case c == link.Slot && open:
		gatherAdding(values, a.CSR.EdgeRows, entries, 0)
	case c == link.Slot:
		fill(values, a.Slot(0))
	case c == link.Binding && open && a.BindingBase != column.None:
		gatherAdding(values, a.CSR.EdgeRows, entries, a.BindingBase)
	case c == link.Binding:
		fill(v.MakeNulls(), true)
	default:
		gatherAdding(values, a.CSR.Neighbours, entries, a.ToBase)
	}
}

// roleNames returns the dictionary of a link's role column: the role names of each label, concatenated.
func roleNames(link *bound.Link) *column.Vector {
	names := column.New(column.Of(column.String), 0)
	roles, bytes := 0, 0
	for _, label := range link.Labels {
		for i := range label.Roles {
			roles, bytes = roles+1, bytes+len(label.Roles[i].Name)
		}
	}
	names.Data, names.Offsets = make([]byte, 0, bytes), make([]int64, 1, roles+1)
	for _, label := range link.Labels {
		for i := range label.Roles {
			names.Data = append(names.Data, label.Roles[i].Name...)
			names.Offsets = append(names.Offsets, int64(len(names.Data)))
		}
	}
	names.Len = roles
	return names
}

// gatherAdding sets dst[i] to src[entries[i]] + base.
//
//go:noinline
func gatherAdding(dst, src, entries []uint32, base uint32) {
	dst = dst[:len(entries)]
	for ; len(entries) >= 4 && len(dst) >= 4; entries, dst = entries[4:], dst[4:] {
		dst[0], dst[1], dst[2], dst[3] = src[entries[0]]+base, src[entries[1]]+base, src[entries[2]]+base, src[entries[3]]+base
	}
	for i, at := range entries {
		dst[i] = src[at] + base
	}
}

func fill[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}
