package sink

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"grism/engine/internal/exec"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/memory"
)

// failurePoll is how often a waiting worker checks whether the query has failed or been cancelled.
const failurePoll = 20 * time.Millisecond

type encodedBatch struct {
	publish.Chunk
	morsel, rows int
}

// writeQueue lets workers write one at a time and, if the input is ordered, in morsel order. A worker that may not
// write yet buffers its batches and continues, until it holds more than bytesPerWorker; then it waits.
//
// For example, worker 0 is writing morsel 4 when worker 1 adds a batch of morsel 5. The batch stays pending, since
// worker 0 may have more of morsel 4. Once worker 0 adds a batch of morsel 6, or finishes, worker 1 may write it.
type writeQueue struct {
	ctx            *exec.Context
	ordered        bool
	bytesPerWorker int64
	workers        []workerQueue

	writing sync.Mutex
	write   func(encodedBatch) error
	failed  bool // a write has failed, so no other may follow
}

// workerQueue holds one worker's unwritten batches. Other workers access only next and wake.
type workerQueue struct {
	pending []encodedBatch
	held    memory.Reservation
	// next is the lowest morsel number that the worker may still write.
	next atomic.Int64
	wake chan struct{}
}

func newWriteQueue(ctx *exec.Context, workers int, ordered bool, bytesPerWorker int64, write func(encodedBatch) error) *writeQueue {
	q := &writeQueue{ctx: ctx, ordered: ordered, bytesPerWorker: bytesPerWorker, workers: make([]workerQueue, workers), write: write}
	for i := range q.workers {
		q.workers[i].wake, q.workers[i].held.Budget = make(chan struct{}, 1), ctx.Memory
	}
	return q
}

func (q *writeQueue) add(worker int, batch encodedBatch) error {
	own := &q.workers[worker]
	if err := own.held.ResizeUnspillable(own.held.Size() + batch.Size()); err != nil {
		return err
	}
	own.pending = append(own.pending, batch)
	return q.flush(own, q.bytesPerWorker)
}

// finish writes a worker's remaining batches, and then lets the others pass it. A worker that fails does not call it,
// so no rows are written after a gap.
func (q *writeQueue) finish(worker int) error {
	err := q.flush(&q.workers[worker], -1)
	if err == nil {
		q.advance(&q.workers[worker], math.MaxInt64)
	}
	return err
}

// flush writes the worker's pending batches as far as the order allows, and blocks while more than keep bytes are
// pending.
func (q *writeQueue) flush(own *workerQueue, keep int64) error {
	for len(own.pending) > 0 && q.ctx.Err() == nil {
		batch := own.pending[0]
		q.advance(own, int64(batch.morsel))
		switch {
		case q.mayWrite(batch):
			if err := q.writeLocked(batch); err != nil {
				return err
			}
			own.pending[0], own.pending = encodedBatch{}, own.pending[1:]
			own.held.Force(own.held.Size() - batch.Size())
		case own.held.Size() <= keep:
			return nil
		default:
			select {
			case <-own.wake:
			case <-time.After(failurePoll):
			}
		}
	}
	return q.ctx.Err()
}

func (q *writeQueue) writeLocked(batch encodedBatch) (err error) {
	q.writing.Lock()
	defer q.writing.Unlock()
	if !q.failed {
		q.failed = true // stays set if write panics
		err = q.write(batch)
		q.failed = err != nil
	}
	return err
}

// advance records that a worker is done with all morsels before this one, and wakes the waiting workers.
func (q *writeQueue) advance(own *workerQueue, morsel int64) {
	if own.next.Swap(morsel) == morsel {
		return
	}
	for i := range q.workers {
		select {
		case q.workers[i].wake <- struct{}{}:
		default:
		}
	}
}

func (q *writeQueue) mayWrite(batch encodedBatch) bool {
	for i := 0; q.ordered && i < len(q.workers); i++ {
		if q.workers[i].next.Load() < int64(batch.morsel) {
			return false
		}
	}
	return true
}
