package exec

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/fault"
)

// Host is the program that runs a query, as far as the query may ask it for rows.
type Host interface {
	// Allocator holds the batches that the host is given.
	Allocator() arrowmem.Allocator
	// Call asks for what a handle of the plan stands for. Arguments (JSON) and batch may be nil. It passes the answer
	// to take, on any goroutine, before it returns, and it returns soon after ctx ends. Several workers may call
	// it at once.
	Call(ctx context.Context, handle int64, arguments []byte, batch arrow.RecordBatch, take func(array.RecordReader) error) error
}

// Outside returns a context for code outside the engine. It ends when the run fails, times out or finishes.
func (r *Run) Outside() context.Context {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outside != nil {
		return r.outside
	}
	ctx := r.Settings.Caller
	if ctx == nil {
		ctx = context.Background()
	}
	if r.late != nil {
		var release context.CancelFunc
		ctx, release = context.WithDeadlineCause(ctx, r.deadline, r.late)
		r.deferred = append(r.deferred, release)
	}
	ctx, cancel := context.WithCancel(ctx)
	r.outside, r.deferred = ctx, append(r.deferred, cancel)
	if r.interrupt.Store(&cancel); r.failure.Load() != nil {
		cancel()
	}
	return ctx
}

// Blame turns an error from code outside the engine into the error to report. If the run had already failed or been
// cancelled, the code probably just obeyed its context, so that cause is reported instead.
func (r *Run) Blame(subject string, err error) error {
	switch {
	case r.Err() != nil:
		return r.Err()
	case r.Outside().Err() != nil:
		return fault.Cancellation(r.Outside())
	case fault.KindOf(err) != fault.Internal:
		return err
	}
	return fault.New(fault.Execution, "%s failed: %w", subject, err)
}
