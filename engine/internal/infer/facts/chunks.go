package facts

import (
	"cmp"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

const (
	// chunkRows is the length of every chunk but the last. A relation grows by whole chunks, and so leaves no garbage.
	chunkRows = 1 << 15
	maxFacts  = 1<<31 - 1<<23
)

// append copies some rows of a batch to the chunks.
func (r *Relation) append(b *column.Batch, rows []uint32) error {
	if len(rows) == 0 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.rows+len(rows) > maxFacts {
		return fault.New(fault.Execution, "the head would have more than %d facts", maxFacts)
	}
	for len(rows) > 0 {
		if r.rows%chunkRows == 0 {
			r.addChunk()
		}
		n := min(len(rows), chunkRows-r.rows%chunkRows)
		r.chunks[len(r.chunks)-1].AppendRows(b, rows[:n])
		r.rows, rows = r.rows+n, rows[n:]
	}
	return r.held.Resize(r.fullBytes + footprint(r.chunks[len(r.chunks)-1]))
}

func (r *Relation) addChunk() {
	chunk := column.EmptyBatch(r.types)
	if n := len(r.chunks); n > 0 {
		r.fullBytes += footprint(r.chunks[n-1])
		for i, v := range chunk.Columns {
			v.Data = column.Make[byte](len(r.chunks[n-1].Columns[i].Data))[:0]
		}
	}
	r.chunks = append(r.chunks, chunk)
}

// replayRows is how many rows replay passes at a time: few enough that a writer's buffers stay in the cache.
const replayRows = 4096

// replay calls visit with every row, stated ones too, and the position of the first in each call. Nothing may be appended
// meanwhile.
func (r *Relation) replay(visit func(rows *column.Batch, first int) error) error {
	view := column.NewBatch(len(r.types))
	for lo := 0; lo < r.rows; lo += replayRows {
		chunk, at := r.chunks[lo/chunkRows], lo%chunkRows
		view.View(chunk, at, min(at+replayRows, chunk.Len))
		if err := cmp.Or(visit(view, lo), r.stopped()); err != nil {
			return err
		}
	}
	return nil
}

func footprint(b *column.Batch) (size int64) {
	for _, v := range b.Columns {
		size += v.Footprint()
	}
	return size
}

func (r *Relation) viewHeld(out *column.Batch, lo, hi int) {
	first := r.hi - r.tail.Len
	if lo >= first {
		out.View(r.tail, lo-first, hi-first)
		return
	}
	chunk, at := (r.stated+lo)/chunkRows, (r.stated+lo)%chunkRows
	out.View(r.settled[chunk], at, min(at+min(hi, first)-lo, chunkRows))
}

// clearBatch removes a flat batch's rows, and keeps its memory.
func clearBatch(b *column.Batch) {
	b.Len = 0
	for _, v := range b.Columns {
		v.Reset(v.Type, 0)
	}
}
