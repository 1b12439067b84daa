package aggregate

import (
	"grism/engine/column"
	"grism/engine/exec"
)

// span is some rows of a batch.
type span struct {
	batch  *column.Batch
	lo, hi int
}

// serve deals the rows of results out to workers.
func serve(results []*column.Batch, size int, ordered bool) *exec.Pipeline {
	var spans []span
	for _, b := range results {
		for lo := 0; lo < b.Len; lo += size {
			spans = append(spans, span{b, lo, min(lo+size, b.Len)})
		}
	}
	morsels := exec.NewMorsels(len(spans), 1)
	return &exec.Pipeline{Workers: max(len(spans), 1), Ordered: ordered, New: func(w *exec.Worker) exec.Operator {
		return &output{spans: spans, morsels: morsels, worker: w, out: column.NewBatch(len(results[0].Columns))}
	}}
}

type output struct {
	spans   []span
	morsels *exec.Morsels
	worker  *exec.Worker
	out     *column.Batch
}

func (*output) Open() error { return nil }

func (*output) Close() {}

func (o *output) Next() (*column.Batch, error) {
	i, end := o.morsels.Next(o.worker)
	if i == end {
		return nil, nil
	}
	o.out.View(o.spans[i].batch, o.spans[i].lo, o.spans[i].hi)
	return o.out, nil
}
