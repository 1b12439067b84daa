package main

import "sync"

// registry maps the host's handles to jobs. A handle is never reused, so a stale one finds no job.
type registry struct {
	mu   sync.Mutex
	last uint64
	live map[uint64]*job
}

var jobs = registry{live: map[uint64]*job{}}

func (r *registry) add(j *job) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.last++
	r.live[r.last] = j
	return r.last
}

func (r *registry) find(handle uint64) *job {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.live[handle]
}

func (r *registry) remove(handle uint64) *job {
	r.mu.Lock()
	defer r.mu.Unlock()
	j := r.live[handle]
	delete(r.live, handle)
	return j
}

func (r *registry) count() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.live)
}
