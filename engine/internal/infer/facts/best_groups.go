package facts

import (
	"grism/engine/internal/column"
	"grism/engine/internal/group"
)

// findGroups sets w.keys to the number of each row's group.
func (b *best) findGroups(w *Writer, batch *column.Batch) error {
	if b.table == nil && (b.groups == nil || !b.packing.pack(w, b.keysOf(w, batch), batch.Len)) {
		if err := b.renumber(w, batch); err != nil {
			return err
		}
		return b.findGroups(w, batch)
	}
	if b.table == nil {
		return nil
	}
	w.rows, w.keys = column.Resize(w.rows, batch.Len), column.Resize(w.keys, batch.Len)
	if err := b.table.Insert(b.keysOf(w, batch), w.rows); err != nil {
		return err
	}
	for i, g := range w.rows {
		w.keys[i] = uint64(g)
	}
	b.growTo(b.table.Len())
	return nil
}

func (b *best) keysOf(w *Writer, batch *column.Batch) []*column.Vector {
	w.fields = append(append(w.fields[:0], batch.Columns[:b.Field]...), batch.Columns[b.Field+1:]...)
	return w.fields
}

func (b *best) growTo(groups int) {
	b.groups, b.improved = padded(b.groups, groups), padded(b.improved, groups/64+1)
}

// renumber numbers the groups so that a batch fits, and makes their states again from the rows so far.
func (b *best) renumber(w *Writer, batch *column.Batch) error {
	rows := b.relation.rows + b.improvements.Len
	words, packs := b.packing.widen(w, b.keysOf(w, batch), rows)
	b.groups, b.improved, b.improvedWords, b.unscoredOf = nil, nil, nil, nil
	b.unscored.Reset(b.unscored.Type, 0)
	const share = 8 // of the free memory, that the groups may take
	if packs && (words <= max(fewWords, wordsPerRow*uint64(rows)) && words <= uint64(max(b.held.Budget.Free(), 0))/share/groupBytes || len(b.keyTypes) == 0) {
		b.growTo(int(words))
	} else {
		b.table = group.NewTable(b.keyTypes, b.held.Budget)
	}
	// Each row improved its group when it came, and does so again.
	again := b.relation.NewWriter()
	apply := func(rows *column.Batch, firstImprovement int) error {
		b.score(again, rows)
		err := b.findGroups(again, rows)
		if err == nil {
			b.improve(again, rows, firstImprovement)
		}
		return err
	}
	err := b.relation.replay(func(rows *column.Batch, first int) error {
		if err := apply(rows, -1); err != nil || !b.relation.deriving {
			return err
		}
		for _, row := range again.rows {
			b.groups[again.keys[row]].fact = uint32(max(first+int(row)-b.relation.stated+1, 0))
		}
		return nil
	})
	if err == nil && b.improvements.Len > 0 {
		err = apply(b.improvements, 0)
	}
	return err
}
