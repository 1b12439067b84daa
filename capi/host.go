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

// hostCalls holds what a job's workers have asked of the host. The engine never calls the host: the host learns of a
// call from grism_wait, and takes and answers it with requests, on a thread of its choice.
type hostCalls struct {
	mu    sync.Mutex
	last  int64
	open  []*hostCall
	ended bool
	// arrived is closed when a call is made; nil while no one waits for that.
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
	// result is sent by whoever removes the call from the open ones.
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
		return <-c.result // its answer is being copied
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

// waiting gives a channel that is closed once a call waits to be taken.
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

// answerCall copies the rows on the host's own thread. What is wrong with them fails the query, not this request.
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
