package order

import (
	"slices"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// A sort with a limit keeps a boundary: a value of the first key such that at least limit rows come at or before it. A
// row that comes after the boundary is discarded before its other columns are computed. Each worker buffers the
// remaining rows, and from time to time trims its buffer to the first limit, which may tighten the boundary for all.
//
// For example, in an ascending sort with limit 3, a trim that keeps [2 5 9] sets the boundary to 9. Of a later batch
// [12 4 9 30], only 4 and 9 are buffered; the 9 might still win on a later key.

// minSlack is the minimum number of rows beyond the limit that a worker buffers before it trims them.
const minSlack = 128

// topN is the state that the workers of a sort with a limit share.
type topN struct {
	*sortState
	// boundary is a vector of one row, or nil before the first trim.
	boundary atomic.Pointer[column.Vector]
}

// consumeTopN reads the whole input, and buffers or spills only the rows that may be among the first limit.
func (st *sortState) consumeTopN(input *exec.Pipeline) error {
	top, workers := &topN{sortState: st}, make([]*topNWorker, len(st.buffers))
	return st.ctx.Drain(input, len(workers), func(w *exec.Worker, b *column.Batch) error {
		if workers[w.Index] == nil {
			workers[w.Index] = top.newWorker(&st.buffers[w.Index])
		}
		return workers[w.Index].consume(b, w.Morsel)
	})
}

// tighten makes value the boundary, unless the current one is at least as strict.
func (t *topN) tighten(value *column.Vector) {
	for {
		old := t.boundary.Load()
		if old != nil && t.layout.keys[0].compare(value, 0, old, 0) >= 0 || t.boundary.CompareAndSwap(old, value) {
			return
		}
	}
}

// topNWorker is one worker's candidate rows. first computes the first key, and others the remaining columns.
type topNWorker struct {
	*topN
	buffer *sortBuffer
	first  func(*column.Batch) (*column.Vector, error)
	others func(*column.Batch) (*column.Batch, error)
	// step is the number of rows filtered at once. It starts small, so that a boundary is found early.
	step int

	filter          boundaryFilter
	selected        *column.Batch
	candidates      column.Batch
	firstKeys, tags column.Vector
}

func (t *topN) newWorker(buf *sortBuffer) *topNWorker {
	buf.keys = t.keys
	layout, at := t.layout, t.keys[0].index
	return &topNWorker{
		topN: t, buffer: buf, step: t.trimThreshold(), filter: boundaryFilter{sortKey: t.keys[0]},
		first:    eval.Compile(layout.exprs[at], layout.input).Eval,
		others:   eval.CompileAll(slices.Delete(slices.Clone(layout.exprs), at, at+1), layout.input).Eval,
		selected: column.NewBatch(len(layout.input)),
	}
}

// trimThreshold returns the number of rows at which a worker trims its buffer.
func (t *topN) trimThreshold() int { return int(t.limit + max(t.limit, minSlack)) }

func (w *topNWorker) consume(b *column.Batch, morsel int) error {
	first, err := w.first(b)
	if err != nil {
		return err
	}
	for lo := 0; lo < b.Len; {
		hi := min(b.Len, lo+w.step)
		if rows := w.filter.selectRows(first, lo, hi, w.boundary.Load()); len(rows) > 0 {
			if err := w.addRows(b, first, rows, morsel); err != nil {
				return err
			}
		}
		lo = hi
		if w.step < b.Len {
			w.step *= 16
		}
	}
	return nil
}

// addRows computes the remaining columns of the given rows and buffers them. It trims the buffer if it is full.
func (w *topNWorker) addRows(b *column.Batch, first *column.Vector, rows []uint32, morsel int) error {
	if len(rows) < b.Len {
		w.selected.Take(b, rows)
		w.firstKeys.Take(first, rows)
		b, first = w.selected, &w.firstKeys
	}
	others, err := w.others(b)
	if err != nil {
		return err
	}
	columns := slices.Insert(append(w.candidates.Columns[:0], others.Columns...), w.keys[0].index, first)
	if w.tagged {
		columns = append(columns, tag(&w.tags, b.Len, morsel))
	}
	w.candidates = column.Batch{Len: b.Len, Columns: columns}
	if err := w.add(w.buffer, &w.candidates, morsel, len(columns)); err != nil || w.buffer.rows < w.trimThreshold() {
		return err
	}
	return w.trim(len(columns))
}

// trim sorts the buffer, keeps its first limit rows, and offers the last of those as the boundary.
func (w *topNWorker) trim(columns int) error {
	s, err := w.buffer.sort(w.ctx, columns)
	if err != nil {
		return err
	}
	best := column.NewBatch(columns)
	best.Take(&column.Batch{Columns: s.columns}, s.rows(nil, 0, int(w.limit)))
	w.tighten(best.Columns[w.keys[0].index].Slice(best.Len-1, best.Len).Clone())
	w.buffer.addOwned(bufferedBatch{Batch: best})
	return nil
}
