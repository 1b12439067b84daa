package aggregate

import (
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// span is some rows of a batch.
type span struct {
	batch  *column.Batch
	lo, hi int
}

// served is the rows of a node that did not spill.
type served struct {
	ctx     *exec.Context
	spans   []span
	morsels *exec.Morsels
	// done counts the spans that their readers have moved on from.
	done atomic.Int64
}

// serve deals the rows of results out to workers, and frees the node's memory after the last.
func serve(ctx *exec.Context, results []*column.Batch, ordered bool) *exec.Pipeline {
	s, size := &served{ctx: ctx}, ctx.Settings.BatchSize
	for _, b := range results {
		for lo := 0; lo < b.Len; lo += size {
			s.spans = append(s.spans, span{b, lo, min(lo+size, b.Len)})
		}
	}
	s.morsels = exec.NewMorsels(len(s.spans), 1)
	columns := len(results[0].Columns)
	return &exec.Pipeline{Workers: max(len(s.spans), 1), Ordered: ordered, New: func(w *exec.Worker) exec.Operator {
		return &output{served: s, worker: w, out: column.NewBatch(columns)}
	}}
}

type output struct {
	*served
	worker  *exec.Worker
	out     *column.Batch
	showing bool
}

func (*output) Open() error { return nil }

func (o *output) Close() {
	if o.showing && o.done.Add(1) == int64(len(o.spans)) {
		clear(o.spans)
		o.ctx.Memory.ReleaseAll()
	}
	o.showing = false
}

func (o *output) Next() (*column.Batch, error) {
	o.Close()
	i, end := o.morsels.Next(o.worker)
	if i == end {
		o.out = nil
		return nil, nil
	}
	o.showing = true
	o.out.View(o.spans[i].batch, o.spans[i].lo, o.spans[i].hi)
	return o.out, nil
}
