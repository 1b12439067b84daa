package engine

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
)

// RunOptions says how a result is delivered.
type RunOptions struct {
	// Allocator holds the result's buffers; nil is Go's heap. It need not zero them.
	Allocator arrowmem.Allocator
	// Collect buffers the whole result before any of it can be read. Otherwise it streams, with back-pressure.
	Collect bool
}

const (
	// A small query runs on the calling thread. inlineTime and inlineBatches end such an attempt if the estimate was wrong;
	// the query then starts again in the background, so that the caller can always be interrupted.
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
	queue   *exec.Queue
	run     *exec.Run
	current arrow.RecordBatch
	err     error
}

var _ array.RecordReader = (*Result)(nil)

// Start runs a query that only reads. A small one has finished on the calling goroutine by the time it returns;
// any other goes on in the background until the result is read, cancelled or released.
func (q *Query) Start(ctx context.Context, options RunOptions) *Result {
	if options.Allocator == nil {
		options.Allocator = arrowmem.DefaultAllocator
	}
	r := &Result{schema: q.schema}
	r.refs.Store(1)
	if q.isSmall() && q.runInline(ctx, r, options) {
		return r
	}
	run, finish := q.newRun(ctx, q.settings())
	r.run, r.queue = run, exec.NewQueue(options.Collect)
	go func() {
		err := q.fill(r, options, nil)
		finish()
		r.queue.End(err)
	}()
	return r
}

func (q *Query) runInline(ctx context.Context, r *Result, options RunOptions) bool {
	settings := q.settings()
	settings.Parallelism = 1
	run, finish := q.newRun(ctx, settings)
	defer finish()
	run.SetDeadline(time.Now().Add(inlineTime), errNotSmall)
	r.run, r.queue = run, exec.NewQueue(true)
	err := q.fill(r, options, func(batches int) error {
		if batches > inlineBatches {
			return errNotSmall
		}
		return nil
	})
	r.queue.End(err)
	return !errors.Is(err, errNotSmall)
}

func (q *Query) isSmall() bool { return q.physical.IsSmall() && !q.physical.CallsOut }

// fill runs the plan into the result's queue. check is as for exec.Queue.Fill.
func (q *Query) fill(r *Result, options RunOptions, check func(batches int) error) error {
	if err := q.RequireReadOnly(); err != nil {
		return err
	}
	return r.queue.Fill(r.run, func() (*exec.Pipeline, error) { return r.run.Start(q.physical.Root) }, q.schema, options.Allocator, check)
}

// Wait reports, within timeout, whether Next would return at once.
func (r *Result) Wait(timeout time.Duration) bool { return r.queue.Wait(timeout) }

// Cancel stops the query. Unless it has been read to its end, the stream then fails.
func (r *Result) Cancel() {
	r.run.Fail(errCancelled)
	r.queue.Abandon(errCancelled)
}

// Schema returns the result's columns.
func (r *Result) Schema() *arrow.Schema { return r.schema }

// Next waits for the next batch, and releases the last.
func (r *Result) Next() bool {
	r.drop()
	r.current, r.err = r.queue.Pop()
	return r.current != nil
}

// RecordBatch returns the batch that Next reached.
func (r *Result) RecordBatch() arrow.RecordBatch { return r.current }

// Record is RecordBatch, under the name that array.RecordReader still asks for.
func (r *Result) Record() arrow.RecordBatch { return r.current }

// Err returns the reason that the stream ended early, if it did.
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
