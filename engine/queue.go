package engine

import (
	"sync"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

const (
	// laneDepth is how many batches a worker may be ahead of the reader.
	laneDepth = 4
	// orderedDepth is the same for rows in order, where a worker must get through a row group while an earlier one is read.
	orderedDepth = 16
	// queueShare is the part of memory_limit that all lanes may fill, beyond a batch each.
	queueShare = 16
	// stalledPoll is how often a worker that waits for the reader looks for a timeout or cancellation.
	stalledPoll = 50 * time.Millisecond
)

// queue carries batches from the workers to the reader. Each worker has a lane, in which morsels only rise, so
// merging the lanes restores the order of the rows.
type queue struct {
	collect bool

	mu      sync.Mutex
	lanes   []lane
	ordered bool
	ended   bool
	err     error
	changed chan struct{} // closed at the next change; nil while no one waits
	// held counts a stream's batches in the budget, while its run lasts. A collected result is the caller's own.
	held      *memory.Reservation
	laneBytes int64
}

type lane struct {
	items []item
	bytes int64
	left  bool // its worker has given all its rows
}

type item struct {
	morsel int
	bytes  int64
	record arrow.RecordBatch
}

func newQueue(collect bool) *queue { return &queue{collect: collect} }

func (q *queue) begin(run *exec.Run, workers int, ordered bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lanes, q.ordered = make([]lane, workers), ordered
	if q.collect {
		return
	}
	q.held, q.laneBytes = &memory.Reservation{Budget: run.Budget()}, run.Budget().Limit()/queueShare/int64(workers)
	run.Defer(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.held.Release()
		q.held = nil
	})
}

func (q *queue) count(l *lane, bytes int64) {
	if l.bytes += bytes; q.held != nil {
		q.held.Force(q.held.Size() + bytes)
	}
}

func (q *queue) full(l *lane) bool {
	return len(l.items) >= orderedDepth || (len(l.items) >= laneDepth && !q.ordered) || l.bytes > q.laneBytes
}

// push hands over a worker's records, and waits while its lane is full.
func (q *queue) push(w *exec.Worker, records []arrow.RecordBatch, run *exec.Run) {
	q.mu.Lock()
	defer q.mu.Unlock()
	lane := &q.lanes[w.Index]
	for _, record := range records {
		if q.ended {
			record.Release()
		} else {
			it := item{morsel: w.Morsel, record: record}
			if !q.collect {
				it.bytes = recordBytes(record)
			}
			lane.items = append(lane.items, it)
			q.count(lane, it.bytes)
		}
	}
	if q.collect {
		return
	}
	q.signal()
	for q.full(lane) && run.Err() == nil {
		q.sleep(stalledPoll)
	}
}

func recordBytes(record arrow.RecordBatch) (size int64) {
	for _, values := range record.Columns() {
		size += int64(values.Data().SizeInBytes())
	}
	return size
}

// leave notes that a worker has stopped. One that failed keeps its place, so that no row after a gap is given.
func (q *queue) leave(worker int, done bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lanes[worker].left = done
	if !q.collect {
		q.signal()
	}
}

// end notes that every worker has stopped. A failure drops what has not been read.
func (q *queue) end(err error) {
	if err != nil {
		q.abandon(err)
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ended = true
	q.signal()
}

// abandon fails the stream, unless it has failed already or has nothing left to give.
func (q *queue) abandon(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil || (q.ended && q.head() == nil) {
		return
	}
	for i := range q.lanes {
		for _, it := range q.lanes[i].items {
			it.record.Release()
		}
		q.lanes[i].items = nil
		q.count(&q.lanes[i], -q.lanes[i].bytes)
	}
	q.ended, q.err = true, err
	q.signal()
}

// head gives the lane whose first batch comes next, or nil if none can be given yet.
func (q *queue) head() (first *lane) {
	if q.collect && !q.ended {
		return nil
	}
	for i := range q.lanes {
		switch lane := &q.lanes[i]; {
		case len(lane.items) > 0:
			if first == nil || lane.items[0].morsel < first.items[0].morsel {
				first = lane
			}
		case q.ordered && !lane.left && !q.ended:
			return nil
		}
	}
	return first
}

func (q *queue) wait(timeout time.Duration) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for deadline := time.Now().Add(timeout); !q.ended && q.head() == nil; {
		left := time.Until(deadline)
		if left <= 0 {
			return false
		}
		q.sleep(left)
	}
	return true
}

// pop gives the next batch, or nil at the end.
func (q *queue) pop() (arrow.RecordBatch, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for {
		if lane := q.head(); lane != nil {
			record := lane.items[0].record
			q.count(lane, -lane.items[0].bytes)
			lane.items[0], lane.items = item{}, lane.items[1:]
			q.signal()
			return record, nil
		}
		if q.ended {
			return nil, q.err
		}
		q.sleep(time.Hour)
	}
}

// sleep lets go of the lock until the next change, or the timeout.
func (q *queue) sleep(timeout time.Duration) {
	if q.changed == nil {
		q.changed = make(chan struct{})
	}
	changed, timer := q.changed, time.NewTimer(timeout)
	q.mu.Unlock()
	select {
	case <-changed:
	case <-timer.C:
	}
	timer.Stop()
	q.mu.Lock()
}

func (q *queue) signal() {
	if q.changed != nil {
		close(q.changed)
		q.changed = nil
	}
}
