package order

import (
	"math"
	"slices"
	"sync"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// minRunRows is the size below which a batch is not split for spilling, however small the budget.
const minRunRows = 8

// sortState is the state of a running Sort: a buffer for each worker, and the runs spilled so far.
type sortState struct {
	ctx     *exec.Context
	layout  *batchLayout
	limit   int64
	buffers []sortBuffer
	// tagged is set if the input is ordered and has several workers. Trimming or spilling a buffer mixes rows of
	// different morsels, so to keep the sort stable such rows get their morsel number as an extra column, which is the
	// last of keys.
	tagged bool
	keys   []sortKey
	types  []*column.Type

	mu   sync.Mutex
	file *spill.File
	runs []spilledRun // each worker's runs are in input order
}

func newSortState(ctx *exec.Context, input *exec.Pipeline, layout *batchLayout, limit int64) *sortState {
	st := &sortState{ctx: ctx, layout: layout, limit: limit, keys: layout.keys, buffers: make([]sortBuffer, ctx.Workers(input))}
	if limit < 0 {
		st.limit = math.MaxInt64
	}
	for i := range st.buffers {
		st.buffers[i] = newSortBuffer(ctx, layout.keys)
	}
	st.types = bound.ExprTypes(layout.exprs)
	st.tagged = input.Ordered && len(st.buffers) > 1
	if st.tagged {
		st.keys, st.types = append(slices.Clip(layout.keys), sortKey{index: len(layout.exprs)}), append(st.types, column.Of(column.Int64))
	}
	return st
}

// tag fills tags with a morsel number, repeated for the given number of rows.
func tag(tags *column.Vector, rows, morsel int) *column.Vector {
	tags.Reset(column.Of(column.Int64), rows)
	values := column.Values[int64](tags)
	for i := range values {
		values[i] = int64(morsel)
	}
	return tags
}

// allowance returns the memory that the sort may use: half of what it holds plus what is free, which leaves room for
// other operators and queries. It is at least a sixteenth of the limit, so that the sort always makes progress.
func (st *sortState) allowance() int64 {
	budget := st.ctx.Memory
	return max(budget.Free()/2+budget.Used()/2, budget.Limit()/16)
}

// consumeAll buffers or spills every row of the input.
func (st *sortState) consumeAll(input *exec.Pipeline) error {
	computes := make([]func(*column.Batch) (*column.Batch, error), len(st.buffers))
	return st.ctx.Drain(input, len(st.buffers), func(w *exec.Worker, b *column.Batch) error {
		if computes[w.Index] == nil {
			computes[w.Index] = eval.CompileAll(st.layout.exprs, st.layout.input).Eval
		}
		b, err := computes[w.Index](b)
		if err != nil {
			return err
		}
		return st.add(&st.buffers[w.Index], b, w.Morsel, st.layout.outputs)
	})
}

// add adds a batch to a buffer, and spills the buffer if it exceeds its share of the allowance. A batch that is large
// relative to that share is added in halves.
func (st *sortState) add(buf *sortBuffer, b *column.Batch, morsel, keysFrom int) error {
	share := st.allowance() / int64(len(st.buffers))
	if b.Len >= 2*minRunRows && b.Size() > share/8 {
		half := column.NewBatch(len(b.Columns))
		half.View(b, 0, b.Len/2)
		if err := st.add(buf, half, morsel, keysFrom); err != nil {
			return err
		}
		half.View(b, b.Len/2, b.Len)
		return st.add(buf, half, morsel, keysFrom)
	}
	buf.add(b, morsel, keysFrom)
	if buf.held.Size() <= share {
		return nil
	}
	return st.spill(buf)
}

// spill sorts a buffer's rows, writes them as a new run, and empties the buffer.
func (st *sortState) spill(buf *sortBuffer) error {
	if buf.rows == 0 {
		return nil
	}
	defer buf.clear()
	var flat int64
	for _, e := range buf.columns {
		flat += e.flat
	}
	for i := range buf.batches {
		batch := &buf.batches[i]
		batch.widen()
		if len(batch.Columns) < len(st.types) {
			batch.Columns = append(batch.Columns, tag(new(column.Vector), batch.Len, batch.morsel))
		}
	}
	s, err := buf.sort(st.ctx, len(st.types))
	if err != nil {
		return err
	}
	st.mu.Lock()
	if st.file == nil {
		st.file = spill.NewFile(st.ctx, st.types)
	}
	r := spilledRun{file: st.file}
	st.mu.Unlock()
	step := st.chunkRows(len(s.words), flat)
	s.truncate(st.limit)
	if err := r.write(s, step); err != nil {
		return err
	}
	st.ctx.Count(exec.Spills, 1)
	st.mu.Lock()
	defer st.mu.Unlock()
	st.runs = append(st.runs, r)
	return nil
}

// finish returns the pipeline of sorted rows. It sorts in memory if nothing was spilled; otherwise it spills the
// remaining rows and merges the runs.
func (st *sortState) finish() (*exec.Pipeline, error) {
	if len(st.runs) > 0 {
		if err := st.ctx.Parallel(len(st.buffers), func(i int) error { return st.spill(&st.buffers[i]) }); err != nil {
			return nil, err
		}
		return st.merge()
	}
	all := &st.buffers[0]
	for i := range st.buffers[1:] {
		other := &st.buffers[1+i]
		if len(other.keys) > len(all.keys) {
			all.keys = other.keys
		}
		all.absorb(other)
	}
	if len(all.keys) == len(st.layout.keys) && len(st.buffers) > 1 {
		slices.SortStableFunc(all.batches, func(a, b bufferedBatch) int { return a.morsel - b.morsel })
	}
	s, err := all.sort(st.ctx, st.layout.outputs)
	if err != nil {
		return nil, err
	}
	s.truncate(st.limit)
	return s.serve(st.ctx), nil
}
