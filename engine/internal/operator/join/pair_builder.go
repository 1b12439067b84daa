package join

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// pairBuilder gathers a list of columns for a prober's current pairs of rows.
type pairBuilder struct {
	columns []*bound.Column
	// probe and build hold each column's index on that side, or -1.
	probe, build []int
	owned, out   *column.Batch
}

func (r *joinRun) newPairBuilder(columns, probe []*bound.Column) pairBuilder {
	b := pairBuilder{columns: columns, owned: column.NewBatch(len(columns)), out: &column.Batch{Columns: make([]*column.Vector, len(columns))}}
	for _, c := range columns {
		b.probe, b.build = append(b.probe, slices.Index(probe, c)), append(b.build, slices.Index(r.buildLayout.columns, c))
	}
	return b
}

// gather returns a batch with a row for each pair, or nil if there are none. After the probe input has ended, the probe
// side's columns are null.
func (b *pairBuilder) gather(p *prober) *column.Batch {
	b.out.Len = len(p.buildRows)
	if b.out.Len == 0 {
		return nil
	}
	for i, v := range b.owned.Columns {
		switch {
		case b.build[i] >= 0 && p.sharesDictionaries:
			v.Refer(p.table.rows.Columns[b.build[i]], p.buildRows)
		case b.build[i] >= 0:
			v.TakeOrNull(p.table.rows.Columns[b.build[i]], p.buildRows)
		case p.batch == nil:
			v.Reset(b.columns[i].Type, 0)
			v.AppendNulls(b.out.Len)
		case p.identity:
			v = p.batch.Columns[b.probe[i]]
		default:
			v.Take(p.batch.Columns[b.probe[i]], p.probeRows)
		}
		b.out.Columns[i] = v
	}
	return b.out
}
