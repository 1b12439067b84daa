package order

import (
	"math"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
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

// pile is rows that wait to be sorted. Its reservation covers them, and what their sort will need.
type pile struct {
	keys    []key
	chunks  []chunk
	rows    int
	bytes   int64
	columns []extent
	held    memory.Reservation
}

func newPile(ctx *exec.Context, keys []key) pile {
	return pile{keys: keys, held: memory.Reservation{Budget: ctx.Memory}}
}

// add keeps a copy of a batch. The columns from keysFrom on are needed only as keys.
func (p *pile) add(b *column.Batch, morsel, keysFrom int) {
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
	p.keep(c)
}

// keep adds a chunk. Its memory is taken even from a full budget: whoever fills a pile spills it in time.
func (p *pile) keep(c chunk) {
	p.measure(c)
	p.chunks, p.rows = append(p.chunks, c), p.rows+c.Len
	p.held.Force(p.need())
}

// absorb takes over another pile's rows.
func (p *pile) absorb(o *pile) {
	o.held.Release()
	for _, c := range o.chunks {
		p.keep(c)
	}
	o.clear()
}

// clear drops the rows, and gives back their memory.
func (p *pile) clear() {
	p.held.Release()
	*p = pile{keys: p.keys, held: p.held}
}

// sort empties the pile into a sorted run of its first columns. That stays reserved until the pile is used or cleared.
func (p *pile) sort(ctx *exec.Context, columns int) (*sorted, error) {
	if p.rows > maxRows {
		return nil, fault.New(fault.Unsupported, "a sort takes at most %d rows in memory; set a lower memory_limit", maxRows)
	}
	s := &sorted{columns: make([]*column.Vector, columns)}
	if p.rows == 0 {
		return s, nil
	}
	j := &job{ctx: ctx, rows: p.rows, pile: p}
	var err error
	if s.permutation, err = j.permute(p.chunks, p.keys); err != nil {
		return nil, err
	}
	j.keepOnly(8 * int64(p.rows))
	err = j.each(columns, func(i int) (err error) {
		s.columns[i], err = j.concatenate(vectorsAt(p.chunks, i))
		return err
	})
	*p = pile{keys: p.keys, held: p.held}
	p.held.Force(j.reserved.Load())
	return s, err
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
		all.ResetDictionary(first.Dict, j.rows)
	default:
		all = roomFor(first.Type, parts)
		j.reserved.Add(-size)
		for _, part := range parts {
			if err := j.appendTo(all, part); err != nil {
				return nil, err
			}
		}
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
