package store

import (
	"sync"
	"sync/atomic"
)

// lazy holds an immutable value that may be loaded or computed on first use. Every stored array is reached through one,
// so versions of a graph that share it also share the loading.
type lazy[T any] struct {
	ready atomic.Bool
	value T
	mutex sync.Mutex
	load  func() (T, error)

	// blob is set if the value is stored in a file. unchecked then returns the value without verifying its checksums,
	// along with the file that can verify them.
	blob      *Blob
	unchecked func() (T, File, error)
	// large is set if the value is too large to merge in memory.
	large bool
}

func lazyOf[T any](value T) *lazy[T] {
	p := &lazy[T]{value: value}
	p.ready.Store(true)
	return p
}

func newLazy[T any](load func() (T, error)) *lazy[T] { return &lazy[T]{load: load} }

func (p *lazy[T]) get() (T, error) {
	if p.ready.Load() {
		return p.value, nil
	}
	return p.loadOnce()
}

// loadOnce loads the value under the mutex. It does not cache an error, so the next call tries again.
func (p *lazy[T]) loadOnce() (T, error) {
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

// growthFactor is the minimum ratio between the sizes of a segment and the next. It makes both the number of segments,
// and the number of times that a row is merged, logarithmic.
const growthFactor = 2
