package join

import (
	"sync"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// crew counts a join's operators, to free what they share once the last is closed.
type crew struct {
	mu sync.Mutex
	// expected is how many are yet to close, if the pipeline runs on every worker that it can.
	open, expected int
	// ended means that one has reached the end, which leaves no rows for any that is yet to come.
	ended bool
	// free is nil once it has been called.
	free func()
}

// crewed gives a pipeline whose shared state is freed as early as it can be.
func crewed(ctx *exec.Context, workers int, newOperator func(*exec.Worker) exec.Operator, free func()) *exec.Pipeline {
	p := &exec.Pipeline{Workers: workers}
	c := &crew{expected: ctx.Workers(p), free: free}
	p.New = func(w *exec.Worker) exec.Operator {
		if !c.enter() {
			return exec.Nothing{}
		}
		return &member{Operator: newOperator(w), crew: c}
	}
	return p
}

func (c *crew) enter() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open++
	return c.free != nil
}

func (c *crew) leave(ended bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open, c.expected, c.ended = c.open-1, c.expected-1, c.ended || ended
	if c.open == 0 && (c.ended || c.expected == 0) {
		c.free()
		c.free = nil
	}
}

type member struct {
	exec.Operator
	crew  *crew
	ended bool
}

func (m *member) Next() (*column.Batch, error) {
	b, err := m.Operator.Next()
	m.ended = b == nil && err == nil
	return b, err
}

func (m *member) Close() {
	if m.Operator.Close(); m.crew != nil {
		m.crew.leave(m.ended)
		m.Operator, m.crew = exec.Nothing{}, nil
	}
}
