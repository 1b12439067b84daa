package aggregate

import (
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// batchSlice is the rows [lo, hi) of a batch.
type batchSlice struct {
	batch  *column.Batch
	lo, hi int
}

// memoryResults is the output of a node that did not spill. All workers share it.
type memoryResults struct {
	ctx     *exec.Context
	slices  []batchSlice
	morsels *exec.Morsels
	// done counts the slices that workers have finished with.
	done atomic.Int64
}

// emitBatches returns a pipeline that distributes the rows of results among workers. It frees the node's memory once
// the last row has been consumed.
func emitBatches(ctx *exec.Context, results []*column.Batch, ordered bool) *exec.Pipeline {
	s, size := &memoryResults{ctx: ctx}, ctx.Settings.BatchSize
	for _, b := range results {
		for lo := 0; lo < b.Len; lo += size {
			s.slices = append(s.slices, batchSlice{b, lo, min(lo+size, b.Len)})
		}
	}
	s.morsels = exec.NewMorsels(len(s.slices), 1)
	columns := len(results[0].Columns)
	return &exec.Pipeline{Workers: max(len(s.slices), 1), Ordered: ordered, New: func(w *exec.Worker) exec.Operator {
		return &resultReader{memoryResults: s, worker: w, out: column.NewBatch(columns)}
	}}
}

// resultReader is one worker's operator over memoryResults. inUse is set while its caller may still be reading out.
type resultReader struct {
	*memoryResults
	worker *exec.Worker
	out    *column.Batch
	inUse  bool
}

func (*resultReader) Open() error { return nil }

func (o *resultReader) Close() {
	if o.inUse && o.done.Add(1) == int64(len(o.slices)) {
		clear(o.slices)
		o.ctx.Memory.ReleaseAll()
	}
	o.inUse = false
}

func (o *resultReader) Next() (*column.Batch, error) {
	o.Close()
	i, end := o.morsels.Next(o.worker)
	if i == end {
		o.out = nil
		return nil, nil
	}
	o.inUse = true
	o.out.View(o.slices[i].batch, o.slices[i].lo, o.slices[i].hi)
	return o.out, nil
}
