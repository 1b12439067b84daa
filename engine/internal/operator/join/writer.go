package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// writer makes some columns of a prober's pairs.
type writer struct {
	columns []*bound.Column
	// probe and build hold each column's place on that side, or -1.
	probe, build []int
	owned, out   *column.Batch
}

func (r *run) newWriter(columns, probe []*bound.Column) writer {
	w := writer{columns: columns, owned: column.NewBatch(len(columns)), out: &column.Batch{Columns: make([]*column.Vector, len(columns))}}
	for _, c := range columns {
		w.probe, w.build = append(w.probe, slices.Index(probe, c)), append(w.build, slices.Index(r.built.columns, c))
	}
	return w
}

// write gives nil if there are no pairs. Once the input has ended, the probe side's columns are null.
func (w *writer) write(p *prober) *column.Batch {
	if w.out.Len = len(p.buildRows); w.out.Len == 0 {
		return nil
	}
	for i, v := range w.owned.Columns {
		switch {
		case w.build[i] >= 0 && p.lends:
			v.Refer(p.table.rows.Columns[w.build[i]], p.buildRows)
		case w.build[i] >= 0:
			v.TakeOrNull(p.table.rows.Columns[w.build[i]], p.buildRows)
		case p.batch == nil:
			v.Reset(w.columns[i].Type, 0)
			v.AppendNulls(w.out.Len)
		case p.whole:
			v = p.batch.Columns[w.probe[i]]
		default:
			v.Take(p.batch.Columns[w.probe[i]], p.probeRows)
		}
		w.out.Columns[i] = v
	}
	return w.out
}
