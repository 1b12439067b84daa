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

// failurePoll is how often a worker that waits for its turn looks for a failure or cancellation.
const failurePoll = 20 * time.Millisecond

type item struct {
	publish.Chunk
	morsel, rows int
}

// line lets workers write one at a time, and in the order of their morsels if the rows have one. A worker whose turn
// has not come goes on until it is ahead by its share of bytes.
type line struct {
	ctx     *exec.Context
	ordered bool
	share   int64
	lanes   []lane

	writing sync.Mutex
	write   func(item) error
	broken  bool // a write has failed, so no other may follow
}

// lane belongs to one worker, but for next and wake.
type lane struct {
	items []item
	held  memory.Reservation
	// next is the least morsel that the worker may still write.
	next atomic.Int64
	wake chan struct{}
}

func newLine(ctx *exec.Context, workers int, ordered bool, share int64, write func(item) error) *line {
	l := &line{ctx: ctx, ordered: ordered, share: share, lanes: make([]lane, workers), write: write}
	for i := range l.lanes {
		l.lanes[i].wake, l.lanes[i].held.Budget = make(chan struct{}, 1), ctx.Memory
	}
	return l
}

func (l *line) add(worker int, it item) error {
	own := &l.lanes[worker]
	if err := own.held.Insist(own.held.Size() + it.Size()); err != nil {
		return err
	}
	own.items = append(own.items, it)
	return l.flush(own, l.share)
}

// leave writes what is left of a worker's rows. One that fails does not leave, so no row after a gap is written.
func (l *line) leave(worker int) error {
	err := l.flush(&l.lanes[worker], -1)
	if err == nil {
		l.advance(&l.lanes[worker], math.MaxInt64)
	}
	return err
}

// flush writes the items whose turn it is, and waits while the lane holds more than keep bytes.
func (l *line) flush(own *lane, keep int64) error {
	for len(own.items) > 0 && l.ctx.Err() == nil {
		it := own.items[0]
		l.advance(own, int64(it.morsel))
		switch {
		case l.mayWrite(it):
			if err := l.writeAlone(it); err != nil {
				return err
			}
			own.items[0], own.items = item{}, own.items[1:]
			own.held.Force(own.held.Size() - it.Size())
		case own.held.Size() <= keep:
			return nil
		default:
			select {
			case <-own.wake:
			case <-time.After(failurePoll):
			}
		}
	}
	return l.ctx.Err()
}

func (l *line) writeAlone(it item) (err error) {
	l.writing.Lock()
	defer l.writing.Unlock()
	if !l.broken {
		l.broken = true // stays so after a panic
		err = l.write(it)
		l.broken = err != nil
	}
	return err
}

func (l *line) advance(own *lane, morsel int64) {
	if own.next.Swap(morsel) == morsel {
		return
	}
	for i := range l.lanes {
		select {
		case l.lanes[i].wake <- struct{}{}:
		default:
		}
	}
}

func (l *line) mayWrite(it item) bool {
	for i := 0; l.ordered && i < len(l.lanes); i++ {
		if l.lanes[i].next.Load() < int64(it.morsel) {
			return false
		}
	}
	return true
}
