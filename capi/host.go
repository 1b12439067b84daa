package main

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/fault"
)

// hostCalls is the queue of calls that a job's workers have made to the host, such as to run a Python function. Go
// never calls into the host. The host polls, on a thread of its choice:
//
//	worker: Call queues call 1, and blocks
//	host:   grism_wait returns GRISM_CALL
//	host:   "take_call" returns call 1, with its arguments and rows
//	host:   "answer_call" or "fail_call" for call 1 makes Call return
type hostCalls struct {
	mu    sync.Mutex
	last  int64
	open  []*hostCall
	ended bool
	// arrived is closed when the next call is queued. It is nil while no one is waiting for one.
	arrived chan struct{}
}

type hostCall struct {
	Number    int64           `json:"call"`
	Handle    int64           `json:"handle"`
	Arguments json.RawMessage `json:"arguments"`
	HasRows   bool            `json:"rows"`

	batch arrow.RecordBatch
	take  func(array.RecordReader) error
	taken bool
	// result receives the call's outcome from whoever removes the call from hostCalls.open.
	result chan error
}

var errNoHost = fault.New(fault.Cancelled, "the query was cancelled, or its job was freed")

// Allocator implements engine.Host.
func (*hostCalls) Allocator() arrowmem.Allocator { return output }

// Call implements engine.Host.
func (h *hostCalls) Call(
	ctx context.Context, handle int64, arguments []byte, batch arrow.RecordBatch, take func(array.RecordReader) error,
) error {
	c := &hostCall{Handle: handle, Arguments: arguments, HasRows: batch != nil, batch: batch, take: take, result: make(chan error, 1)}
	if !h.add(c) {
		return errNoHost
	}
	select {
	case err := <-c.result:
		return err
	case <-ctx.Done():
		if h.remove(c.Number) != nil {
			return ctx.Err()
		}
		return <-c.result // the call was removed by another goroutine, which will send its result
	}
}

func (h *hostCalls) add(c *hostCall) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ended {
		return false
	}
	h.last++
	c.Number, h.open = h.last, append(h.open, c)
	if h.arrived != nil {
		close(h.arrived)
		h.arrived = nil
	}
	return true
}

func (h *hostCalls) remove(number int64) *hostCall {
	h.mu.Lock()
	defer h.mu.Unlock()
	i := slices.IndexFunc(h.open, func(c *hostCall) bool { return c.Number == number })
	if i < 0 {
		return nil
	}
	c := h.open[i]
	h.open = slices.Delete(h.open, i, i+1)
	return c
}

// end fails the calls that are open, and all later ones.
func (h *hostCalls) end() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.open {
		c.result <- errNoHost
	}
	h.open, h.ended = nil, true
}

func (h *hostCalls) untaken() int {
	return slices.IndexFunc(h.open, func(c *hostCall) bool { return !c.taken })
}

// waiting returns a channel that is closed once a call waits to be taken.
func (h *hostCalls) waiting() <-chan struct{} {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.untaken() >= 0 {
		now := make(chan struct{})
		close(now)
		return now
	}
	if h.arrived == nil {
		h.arrived = make(chan struct{})
	}
	return h.arrived
}

func takeCall(_ context.Context, c *call) (o outcome, err error) {
	h := &c.target.calls
	h.mu.Lock()
	defer h.mu.Unlock()
	i := h.untaken()
	if i < 0 {
		return jsonOutcome(nil)
	}
	taken := h.open[i]
	taken.taken = true
	if o, err = jsonOutcome(taken); err == nil && taken.batch != nil {
		o.rows, err = array.NewRecordReader(taken.batch.Schema(), []arrow.RecordBatch{taken.batch})
	}
	return o, err
}

// answerCall delivers a call's result rows, copying them on the host's own thread. If they are invalid, the query
// fails, and this request still succeeds.
func answerCall(_ context.Context, c *call) (outcome, error) {
	if asked := c.target.calls.remove(c.Call); asked != nil {
		asked.result <- asked.take(c.inputs[0])
	}
	return outcome{}, nil
}

func failCall(_ context.Context, c *call) (outcome, error) {
	if asked := c.target.calls.remove(c.Call); asked != nil {
		asked.result <- fault.New(fault.Execution, "a function of the plan failed: %s", c.Message)
	}
	return outcome{}, nil
}
