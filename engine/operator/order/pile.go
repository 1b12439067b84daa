package order

import (
	"math"
	"slices"

	"grism/engine/column"
	"grism/engine/eval"
	"grism/engine/exec"
	"grism/engine/fault"
	"grism/engine/memory"
)

// maxRows is the most rows that uint32 numbers, None left out.
const maxRows = math.MaxUint32 - 1

// chunk is a batch that the sort owns, and the morsel that it came from.
type chunk struct {
	*column.Batch
	morsel int
	// narrowed may hold a lane for a column that is only a key. Its vector then has null marks, and no values.
	narrowed []lane
}

// pile is rows that wait to be sorted, and the memory that is reserved for them.
type pile struct {
	keys   []key
	chunks []chunk
	rows   int
	bytes  int64
}

// add keeps a copy of a batch. The columns from keysFrom on are needed only as keys.
func (p *pile) add(ctx *exec.Context, b *column.Batch, morsel, keysFrom int) error {
	const vectorBytes = 200 // a Vector's own fields, which count when batches are small
	size := b.Size() + int64(len(b.Columns)+1)*vectorBytes
	if err := ctx.Memory.Reserve(size); err != nil {
		return err
	}
	c := chunk{Batch: &column.Batch{Len: b.Len, Columns: make([]*column.Vector, len(b.Columns))}, morsel: morsel}
	for i, v := range b.Columns {
		if i < keysFrom || !narrows(v) {
			c.Columns[i] = v.Clone()
			continue
		}
		if c.narrowed == nil {
			c.narrowed = make([]lane, len(b.Columns))
		}
		c.Columns[i] = &column.Vector{Type: v.Type, Len: v.Len, Nulls: slices.Clone(v.Nulls)}
		c.narrowed[i] = narrow(column.Values[int64](v), c.Columns[i].Nulls)
	}
	p.chunks, p.rows, p.bytes = append(p.chunks, c), p.rows+b.Len, p.bytes+size
	return nil
}

// absorb takes over another pile's rows.
func (p *pile) absorb(o *pile) {
	p.chunks, p.rows, p.bytes = append(p.chunks, o.chunks...), p.rows+o.rows, p.bytes+o.bytes
}

// gatherAll reads every row, and piles them in the input's order.
func gatherAll(ctx *exec.Context, input *exec.Pipeline, sh *shape) (*pile, error) {
	workers := make([]struct {
		pile
		compute func(*column.Batch) (*column.Batch, error)
	}, ctx.Workers(input))
	err := ctx.Drain(input, len(workers), func(w *exec.Worker, b *column.Batch) error {
		mine := &workers[w.Index]
		if mine.compute == nil {
			mine.compute = eval.CompileAll(sh.exprs, sh.layout).Eval
		}
		b, err := mine.compute(b)
		if err != nil {
			return err
		}
		return mine.add(ctx, b, w.Morsel, sh.outputs)
	})
	all := &pile{keys: sh.keys}
	for i := range workers {
		all.absorb(&workers[i].pile)
	}
	slices.SortStableFunc(all.chunks, func(a, b chunk) int { return a.morsel - b.morsel })
	return all, err
}

// sort empties the pile into a sorted run of its first columns, whose memory it puts in held.
func (p *pile) sort(ctx *exec.Context, columns int, held *memory.Reservation) (*sorted, error) {
	if p.rows > maxRows {
		return nil, fault.New(fault.Unsupported, "a sort takes at most %d rows", maxRows)
	}
	s := &sorted{columns: make([]*column.Vector, columns)}
	if p.rows == 0 {
		return s, nil
	}
	j := &job{ctx: ctx, rows: p.rows}
	defer j.release()
	var err error
	if s.permutation, err = j.permute(p.chunks, p.keys); err != nil {
		return nil, err
	}
	j.keepOnly(8 * int64(p.rows))
	err = j.each(columns, func(i int) (err error) {
		s.columns[i], err = j.concatenate(vectorsAt(p.chunks, i))
		return err
	})
	if err != nil {
		return nil, err
	}
	ctx.Memory.Release(p.bytes)
	*p = pile{keys: p.keys}
	size := j.reserved.Load()
	j.release()
	return s, held.Resize(size)
}

func vectorsAt(chunks []chunk, at int) []*column.Vector {
	vectors := make([]*column.Vector, len(chunks))
	for i, c := range chunks {
		vectors[i] = c.Columns[at]
	}
	return vectors
}

// concatenate joins the parts of a column. They stay coded if they share a dictionary.
func (j *job) concatenate(parts []*column.Vector) (*column.Vector, error) {
	first, size, shared, nullable := parts[0], int64(0), true, false
	for _, part := range parts {
		size += part.Size()
		shared, nullable = shared && part.Dict == first.Dict, nullable || part.Nulls != nil
	}
	if err := j.reserve(size); err != nil || len(parts) == 1 {
		return first, err
	}
	all := new(column.Vector)
	switch {
	case first.Type.Width() > 0:
		all.Reset(first.Type, j.rows)
	case shared && first.Dict != nil:
		all.ResetCoded(first.Dict, j.rows)
	default:
		all.Reset(first.Type, 0)
		for _, part := range parts {
			if err := j.appendTo(all, part); err != nil {
				return nil, err
			}
		}
		j.unreserve(size)
		return all, nil
	}
	if nullable {
		all.MakeNulls()
	}
	at := 0
	for _, part := range parts {
		if all.Dict != nil {
			copy(all.Codes[at:], part.Codes)
		} else {
			copy(all.Data[at*all.Type.Width():], part.Data)
		}
		if nullable {
			copy(all.Nulls[at:], part.Nulls)
		}
		at += part.Len
	}
	return all, nil
}

// appendTo writes a vector out at the end of a flat one, a piece at a time since a coded one's size is not known.
func (j *job) appendTo(all, part *column.Vector) error {
	const piece = 1024
	for lo := 0; lo < part.Len; lo += piece {
		before := all.Size()
		all.Append(part.Slice(lo, min(part.Len, lo+piece)))
		if err := j.reserve(all.Size() - before); err != nil {
			return err
		}
	}
	return j.ctx.Err()
}
