package exec

import (
	"sync"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// Parallel runs task(0) to task(n-1) on as many workers as the settings allow, one of them the calling goroutine.
// A failure or panic stops the run.
func (r *Run) Parallel(n int, task func(i int) error) error {
	var next atomic.Int64
	work := func() (err error) {
		defer func() {
			if err != nil {
				r.Fail(err)
			}
		}()
		defer fault.Guard()(&err)
		for i := int(next.Add(1)) - 1; i < n && err == nil && r.Err() == nil; i = int(next.Add(1)) - 1 {
			err = task(i)
		}
		return err
	}
	var wg sync.WaitGroup
	for range min(n, r.Settings.Parallelism) - 1 {
		wg.Go(func() { _ = work() })
	}
	_ = work()
	wg.Wait()
	return r.Err()
}

// Workers is how many workers to run a pipeline on.
func (r *Run) Workers(p *Pipeline) int { return max(1, min(p.Workers, r.Settings.Parallelism)) }

// Drain pulls a pipeline to its end on a number of workers, and hands each batch to consume on its worker's goroutine.
// One worker sees an ordered pipeline's rows in order.
func (r *Run) Drain(p *Pipeline, workers int, consume func(w *Worker, b *column.Batch) error) error {
	return r.Parallel(workers, func(i int) error { return Pull(p, &Worker{Index: i}, consume) })
}

// Pull runs one worker's copy of a pipeline to its end.
func Pull(p *Pipeline, w *Worker, consume func(w *Worker, b *column.Batch) error) error {
	op := p.New(w)
	defer op.Close()
	if err := op.Open(); err != nil {
		return err
	}
	for {
		b, err := op.Next()
		if b == nil || err != nil {
			return err
		}
		if err := consume(w, b); err != nil {
			return err
		}
	}
}
