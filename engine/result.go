package engine

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
)

// RunOptions says how a result is delivered.
type RunOptions struct {
	// Allocator holds the result's buffers; nil is Go's heap. It need not zero them.
	Allocator arrowmem.Allocator
	// Collect buffers the whole result before any of it is given, in place of streaming under back-pressure.
	Collect bool
}

const (
	// inlineWork is the most estimated row operations that run on the calling thread: about 100 µs of work, below
	// which waking other threads costs more than it saves.
	inlineWork = 30_000
	// inlineTime and inlineBatches end such an attempt if the estimate was wrong; the query then starts again in
	// the background, so that the caller can always be interrupted.
	inlineTime    = 20 * time.Millisecond
	inlineBatches = 64
)

var (
	errNotSmall  = fault.New(fault.Cancelled, "the query is not small")
	errCancelled = fault.New(fault.Cancelled, "the query was cancelled")
)

// Result is the stream of a running query. A failure or cancellation ends it with Err set.
// Cancel is safe from any goroutine; the rest is for one reader at a time.
type Result struct {
	schema  *arrow.Schema
	refs    atomic.Int64
	queue   *queue
	run     *exec.Run
	current arrow.RecordBatch
	err     error
}

// Start runs the query. A small one has finished on the calling goroutine by the time it returns; any other goes on
// in the background until the result is read, cancelled or released.
func (q *Query) Start(ctx context.Context, options RunOptions) *Result {
	if options.Allocator == nil {
		options.Allocator = arrowmem.DefaultAllocator
	}
	r := &Result{schema: q.schema}
	r.refs.Store(1)
	if q.physical.Work <= inlineWork && !q.physical.CallsOut && q.runInline(ctx, r, options) {
		return r
	}
	run, finish := q.newRun(ctx, q.settings())
	r.run, r.queue = run, newQueue(options.Collect)
	go func() {
		err := q.produce(run, r.queue, options.Allocator, 0)
		finish()
		r.queue.end(err)
	}()
	return r
}

func (q *Query) runInline(ctx context.Context, r *Result, options RunOptions) bool {
	settings := q.settings()
	settings.Parallelism = 1
	run, finish := q.newRun(ctx, settings)
	defer finish()
	run.SetDeadline(time.Now().Add(inlineTime), errNotSmall)
	r.run, r.queue = run, newQueue(true)
	err := q.produce(run, r.queue, options.Allocator, inlineBatches)
	r.queue.end(err)
	return !errors.Is(err, errNotSmall)
}

// produce runs the plan, each worker writing its own batches out as Arrow. It gives up after limit of them, if set.
func (q *Query) produce(run *exec.Run, out *queue, allocator arrowmem.Allocator, limit int) (err error) {
	defer fault.Guard()(&err)
	pipeline, err := run.Start(q.physical.Root)
	if err != nil {
		return err
	}
	workers := run.Workers(pipeline)
	out.begin(run, workers, pipeline.Ordered)
	return run.Parallel(workers, func(i int) error {
		batches, done := 0, false
		defer func() { out.leave(i, done) }()
		err := exec.Pull(pipeline, &exec.Worker{Index: i}, func(w *exec.Worker, b *column.Batch) error {
			if batches++; batches > limit && limit > 0 {
				return errNotSmall
			}
			records, err := column.Export(b, q.schema, allocator)
			out.push(w, records, run)
			return err
		})
		if done = err == nil; !done {
			run.Fail(err)
		}
		return err
	})
}

// Wait reports, within timeout, whether Next would return at once.
func (r *Result) Wait(timeout time.Duration) bool { return r.queue.wait(timeout) }

// Cancel stops the query. Unless it has been read to its end, the stream then fails.
func (r *Result) Cancel() {
	r.run.Fail(errCancelled)
	r.queue.abandon(errCancelled)
}

// Schema gives the result's columns.
func (r *Result) Schema() *arrow.Schema { return r.schema }

// Next waits for the next batch, and releases the last.
func (r *Result) Next() bool {
	r.drop()
	r.current, r.err = r.queue.pop()
	return r.current != nil
}

// RecordBatch gives the batch that Next reached.
func (r *Result) RecordBatch() arrow.RecordBatch { return r.current }

// Record is RecordBatch, under the name that array.RecordReader still asks for.
func (r *Result) Record() arrow.RecordBatch { return r.current }

// Err gives the reason that the stream ended early, if it did.
func (r *Result) Err() error { return r.err }

// Retain adds a reference.
func (r *Result) Retain() { r.refs.Add(1) }

// Release drops a reference. The last one stops the query and frees what was not read.
func (r *Result) Release() {
	if r.refs.Add(-1) == 0 {
		r.Cancel()
		r.drop()
	}
}

func (r *Result) drop() {
	if r.current != nil {
		r.current.Release()
		r.current = nil
	}
}
