package store

import (
	"sync"
	"sync/atomic"
)

// piece holds an immutable value that may be made on first use. Every stored array is reached through one, and
// versions of a graph share them.
type piece[T any] struct {
	ready atomic.Bool
	value T
	mutex sync.Mutex
	load  func() (T, error)

	// part is set if a file holds the value. peek then gives it unchecked, with that file.
	part *Part
	peek func() (T, File, error)
	// large says that it is too large to merge in memory.
	large bool
}

func held[T any](value T) *piece[T] {
	p := &piece[T]{value: value}
	p.ready.Store(true)
	return p
}

func deferred[T any](load func() (T, error)) *piece[T] { return &piece[T]{load: load} }

func (p *piece[T]) get() (T, error) {
	if p.ready.Load() {
		return p.value, nil
	}
	return p.fetch()
}

// fetch keeps no failure, so the next reader tries again.
func (p *piece[T]) fetch() (T, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.ready.Load() {
		value, err := p.load()
		if err != nil {
			return value, err
		}
		p.value, p.load = value, nil
		p.ready.Store(true)
	}
	return p.value, nil
}

// growth is how many times larger than the next each segment stays. Segments are then logarithmic in number, and
// so is the number of times that a row is merged.
const growth = 2
