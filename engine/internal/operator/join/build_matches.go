package join

import (
	"sync"
	"sync/atomic"

	"grism/engine/internal/exec"
)

// buildMatches is a concurrent bitmap of the build rows that have matched. It also elects the one worker that emits
// build rows from it, once all probing is done.
type buildMatches struct {
	words []atomic.Uint32

	mu      sync.Mutex
	probing int
	claimed bool
}

func newBuildMatches(ctx *exec.Context, rows int) (*buildMatches, error) {
	words := rows/32 + 1
	if err := ctx.Memory.Reserve(4 * int64(words)); err != nil {
		return nil, err
	}
	return &buildMatches{words: make([]atomic.Uint32, words)}, nil
}

func (m *buildMatches) has(row uint32) bool { return m.words[row/32].Load()>>(row%32)&1 != 0 }

func (m *buildMatches) set(row uint32) {
	if !m.has(row) {
		m.words[row/32].Or(1 << (row % 32))
	}
}

// enter registers a probing worker. It must be called before the worker reads any probe row.
func (m *buildMatches) enter() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.probing++
}

// leave is called when a worker's input ends. It returns true for exactly one worker: the first to leave while no other
// is probing. Workers that have not entered yet need not be waited for, since no probe rows are left for them.
func (m *buildMatches) leave() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.probing--
	if m.probing > 0 || m.claimed {
		return false
	}
	m.claimed = true
	return true
}
