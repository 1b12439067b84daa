package join

import (
	"sync"
	"sync/atomic"

	"grism/engine/internal/exec"
)

// marks notes the build rows that have matched, and picks the worker that reads them once no more can.
type marks struct {
	words []atomic.Uint32

	mu      sync.Mutex
	probing int
	claimed bool
}

func newMarks(ctx *exec.Context, rows int) (*marks, error) {
	words := rows/32 + 1
	if err := ctx.Memory.Reserve(4 * int64(words)); err != nil {
		return nil, err
	}
	return &marks{words: make([]atomic.Uint32, words)}, nil
}

func (m *marks) has(row uint32) bool { return m.words[row/32].Load()>>(row%32)&1 != 0 }

func (m *marks) set(row uint32) {
	if !m.has(row) {
		m.words[row/32].Or(1 << (row % 32))
	}
}

// enter counts a worker, before it takes any row.
func (m *marks) enter() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.probing++
}

// leave is called at the end of a worker's input, and is true for one worker: the first to leave no other probing.
// The input has no rows left by then for a worker that has yet to enter, so none is waited for.
func (m *marks) leave() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.probing--; m.probing > 0 || m.claimed {
		return false
	}
	m.claimed = true
	return true
}
