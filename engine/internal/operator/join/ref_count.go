package join

import (
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// refCount counts a join's open operators, to free their shared state when the last one closes.
type refCount struct {
	mu sync.Mutex
	// expected is the number of operators still to close, if the pipeline runs on its maximum number of workers.
	open, expected int
	// ended is set once an operator has reached the end of its rows. No rows are then left for operators not yet
	// created, so they need not be waited for.
	ended bool
	// free is nil once it has been called.
	free func()
}

// refCounted returns a pipeline that calls free as soon as no operator can need the shared state.
func refCounted(ctx *exec.Context, workers int, newOperator func(*exec.Worker) exec.Operator, free func()) *exec.Pipeline {
	p := &exec.Pipeline{Workers: workers}
	c := &refCount{expected: ctx.Workers(p), free: free}
	p.New = func(w *exec.Worker) exec.Operator {
		if !c.acquire() {
			return exec.Nothing{}
		}
		return &countedOperator{Operator: newOperator(w), refs: c}
	}
	return p
}

func (c *refCount) acquire() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open++
	return c.free != nil
}

func (c *refCount) release(ended bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open, c.expected, c.ended = c.open-1, c.expected-1, c.ended || ended
	if c.open == 0 && (c.ended || c.expected == 0) {
		c.free()
		c.free = nil
	}
}

// countedOperator wraps an operator, and releases its reference when it is closed.
type countedOperator struct {
	exec.Operator
	refs  *refCount
	ended bool
}

func (o *countedOperator) Next() (*column.Batch, error) {
	b, err := o.Operator.Next()
	o.ended = b == nil && err == nil
	return b, err
}

func (o *countedOperator) Close() {
	o.Operator.Close()
	if o.refs != nil {
		o.refs.release(o.ended)
		o.Operator, o.refs = exec.Nothing{}, nil
	}
}
