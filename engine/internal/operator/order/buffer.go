package order

import (
	"math"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// maxRows is the maximum number of rows in an in-memory sort. Row numbers are uint32, and column.None is reserved.
const maxRows = math.MaxUint32 - 1

// bufferedBatch is a batch that the sort owns, with the number of the morsel that it came from.
type bufferedBatch struct {
	*column.Batch
	morsel int
	// narrowed[i], if set, holds the values of a key-only column in compact form. Columns[i] then has only the null
	// flags.
	narrowed []keySegment
}

// sortBuffer holds rows that are waiting to be sorted. Its reservation covers them and the memory that sorting them
// will need.
type sortBuffer struct {
	keys    []sortKey
	batches []bufferedBatch
	rows    int
	bytes   int64
	columns []columnSize
	held    memory.Reservation
}

func newSortBuffer(ctx *exec.Context, keys []sortKey) sortBuffer {
	return sortBuffer{keys: keys, held: memory.Reservation{Budget: ctx.Memory}}
}

// add appends a copy of a batch. The columns from index keysFrom on are needed only as keys, so they may be narrowed.
func (buf *sortBuffer) add(b *column.Batch, morsel, keysFrom int) {
	batch := bufferedBatch{Batch: &column.Batch{Len: b.Len, Columns: make([]*column.Vector, len(b.Columns))}, morsel: morsel}
	for i, v := range b.Columns {
		if i < keysFrom || !canNarrow(v) {
			batch.Columns[i] = v.Clone()
			continue
		}
		if batch.narrowed == nil {
			batch.narrowed = make([]keySegment, len(b.Columns))
		}
		batch.Columns[i] = &column.Vector{Type: v.Type, Len: v.Len, Nulls: slices.Clone(v.Nulls)}
		batch.narrowed[i] = narrow(column.Values[int64](v), batch.Columns[i].Nulls)
	}
	buf.addOwned(batch)
}

// addOwned appends a batch without copying it. It may exceed the budget; the caller is responsible for spilling.
func (buf *sortBuffer) addOwned(batch bufferedBatch) {
	buf.measure(batch)
	buf.batches, buf.rows = append(buf.batches, batch), buf.rows+batch.Len
	buf.held.Force(buf.peakSize())
}

// absorb moves all rows of another buffer into this one.
func (buf *sortBuffer) absorb(other *sortBuffer) {
	other.held.Release()
	for _, batch := range other.batches {
		buf.addOwned(batch)
	}
	other.clear()
}

// clear drops the rows and releases their memory.
func (buf *sortBuffer) clear() {
	buf.held.Release()
	*buf = sortBuffer{keys: buf.keys, held: buf.held}
}

// sort sorts the buffered rows, returns their leading columns, and leaves the buffer empty. The result's memory stays
// reserved until the buffer is next added to or cleared.
func (buf *sortBuffer) sort(ctx *exec.Context, columns int) (*sortedRows, error) {
	if buf.rows > maxRows {
		return nil, fault.New(fault.Unsupported, "a sort takes at most %d rows in memory; set a lower memory_limit", maxRows)
	}
	s := &sortedRows{columns: make([]*column.Vector, columns)}
	if buf.rows == 0 {
		return s, nil
	}
	j := &sortJob{ctx: ctx, rows: buf.rows, buffer: buf}
	var err error
	if s.permutation, err = j.permute(buf.batches, buf.keys); err != nil {
		return nil, err
	}
	j.setReserved(8 * int64(buf.rows))
	err = j.each(columns, func(i int) (err error) {
		s.columns[i], err = j.concatenate(vectorsAt(buf.batches, i))
		return err
	})
	*buf = sortBuffer{keys: buf.keys, held: buf.held}
	buf.held.Force(j.reserved.Load())
	return s, err
}

func vectorsAt(batches []bufferedBatch, at int) []*column.Vector {
	vectors := make([]*column.Vector, len(batches))
	for i, b := range batches {
		vectors[i] = b.Columns[at]
	}
	return vectors
}

// concatenate combines one column's vectors into one. The result is dictionary-encoded if they all share a dictionary.
func (j *sortJob) concatenate(vectors []*column.Vector) (*column.Vector, error) {
	first, size, shared, nullable := vectors[0], int64(0), true, false
	for _, v := range vectors {
		size += v.Size()
		shared, nullable = shared && v.Dict == first.Dict, nullable || v.Nulls != nil
	}
	if err := j.reserve(size); err != nil || len(vectors) == 1 {
		return first, err
	}
	all := new(column.Vector)
	switch {
	case first.Type.Width() > 0:
		all.Reset(first.Type, j.rows)
	case shared && first.Dict != nil:
		all.ResetDictionary(first.Dict, j.rows)
	default:
		all = newVectorFor(first.Type, vectors)
		j.reserved.Add(-size)
		for _, v := range vectors {
			if err := j.appendTo(all, v); err != nil {
				return nil, err
			}
		}
		return all, nil
	}
	if nullable {
		all.MakeNulls()
	}
	at := 0
	for _, v := range vectors {
		if all.Dict != nil {
			copy(all.Codes[at:], v.Codes)
		} else {
			copy(all.Data[at*all.Type.Width():], v.Data)
		}
		if nullable {
			copy(all.Nulls[at:], v.Nulls)
		}
		at += v.Len
	}
	return all, nil
}

// appendTo appends v to the flat vector all. It reserves memory in steps, since the decoded size of a
// dictionary-encoded vector is not known in advance.
func (j *sortJob) appendTo(all, v *column.Vector) error {
	const step = 1024
	for lo := 0; lo < v.Len; lo += step {
		before := all.Size()
		all.Append(v.Slice(lo, min(v.Len, lo+step)))
		if err := j.reserve(all.Size() - before); err != nil {
			return err
		}
	}
	return j.ctx.Err()
}
