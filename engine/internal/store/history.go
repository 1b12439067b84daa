package store

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"grism/engine/internal/fault"
)

// History keeps the versions of a graph. It is safe to share between goroutines.
type History interface {
	// Newest and At never wait for a writer.
	Newest() (Pin, error)
	At(version int64) (Pin, error)
	// Versions returns the versions that are kept, oldest first.
	Versions() ([]int64, error)
	// Begin takes the write lock, waiting up to timeout for other writers.
	Begin(ctx context.Context, timeout time.Duration) (Writer, error)
	// Close may be called more than once. Existing pins stay readable.
	Close() error
}

// Writer holds the write lock, and makes the next version. A draft is a snapshot that is not yet committed.
type Writer interface {
	// Spill returns a pin on a snapshot equal to draft. If the draft has much new data, that is moved from memory to
	// disk.
	Spill(ctx context.Context, draft Pin) (Pin, error)
	// Commit makes draft the newest version, keeps the newest keep versions, and releases the pin. With repack, it also
	// rewrites small blobs, to free the dead data that shares their files.
	Commit(ctx context.Context, draft Pin, keep int, repack bool) error
	// End releases the write lock, and discards whatever was not committed.
	End()
}

// Pin is a counted reference that keeps a snapshot's files readable. Every pin must be released exactly once.
type Pin struct {
	Snapshot *Snapshot
	refs     *refCount
}

type refCount struct {
	pins atomic.Int64
	free func()
}

// NewPin makes a pin whose last release calls free.
func NewPin(snapshot *Snapshot, free func()) Pin {
	p := Pin{snapshot, &refCount{free: free}}
	p.refs.pins.Store(1)
	return p
}

// Retain returns a new pin on the same files. snapshot is p's own, or one derived from it.
func (p Pin) Retain(snapshot *Snapshot) Pin {
	if p.refs != nil {
		p.refs.pins.Add(1)
	}
	return Pin{snapshot, p.refs}
}

// Release drops the reference.
func (p Pin) Release() {
	if p.refs != nil && p.refs.pins.Add(-1) == 0 {
		p.refs.free()
	}
}

// ErrClosed is returned by a History that has been closed.
var ErrClosed = fault.New(fault.Storage, "the graph is closed")

// VersionNotKept returns the error for a version that is not among those kept.
func VersionNotKept(version int64, kept []int64) error {
	return fault.New(fault.Storage, "the graph has no version %d; it keeps %d to %d (see keep_versions)", version, kept[0], kept[len(kept)-1])
}

// WriterLock is a first-come, first-served lock with a timeout, which serializes the writers of one process.
type WriterLock chan struct{}

// NewWriterLock returns an unlocked WriterLock.
func NewWriterLock() WriterLock { return make(WriterLock, 1) }

// Acquire acquires the lock, unless ctx is cancelled or timeout passes first.
func (t WriterLock) Acquire(ctx context.Context, timeout time.Duration) error {
	select {
	case t <- struct{}{}:
		return nil
	default:
	}
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(timeout):
		return LockTimedOut(timeout, "another thread of this process")
	}
}

// Release releases the lock.
func (t WriterLock) Release() { <-t }

// LockTimedOut returns the error for a writer that did not get the lock within timeout.
func LockTimedOut(timeout time.Duration, holder string) error {
	return fault.New(fault.Storage, "the graph is being written by %s, which did not finish within lock_timeout (%g seconds)",
		holder, timeout.Seconds())
}

// inMemory is the History of a graph with no folder.
type inMemory struct {
	writerLock WriterLock
	mu         sync.Mutex
	kept       []*Snapshot // nil once closed
}

// InMemory makes the History of an empty graph in memory.
func InMemory() History { return &inMemory{writerLock: NewWriterLock(), kept: []*Snapshot{{}}} }

func (m *inMemory) snapshots() ([]*Snapshot, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.kept == nil {
		return nil, ErrClosed
	}
	return m.kept, nil
}

func (m *inMemory) Newest() (Pin, error) {
	kept, err := m.snapshots()
	if err != nil {
		return Pin{}, err
	}
	return Pin{Snapshot: kept[len(kept)-1]}, nil
}

func (m *inMemory) At(version int64) (Pin, error) {
	kept, err := m.snapshots()
	if err != nil {
		return Pin{}, err
	}
	if at := slices.Index(versionsOf(kept), version); at >= 0 {
		return Pin{Snapshot: kept[at]}, nil
	}
	return Pin{}, VersionNotKept(version, versionsOf(kept))
}

func versionsOf(kept []*Snapshot) (versions []int64) {
	for _, s := range kept {
		versions = append(versions, s.Version)
	}
	return versions
}

func (m *inMemory) Versions() ([]int64, error) {
	kept, err := m.snapshots()
	return versionsOf(kept), err
}

func (m *inMemory) Begin(ctx context.Context, timeout time.Duration) (Writer, error) {
	return m, m.writerLock.Acquire(ctx, timeout)
}

func (m *inMemory) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.kept = nil
	return nil
}

func (*inMemory) Spill(_ context.Context, draft Pin) (Pin, error) { return draft, nil }

func (m *inMemory) Commit(_ context.Context, draft Pin, keep int, _ bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.kept == nil {
		return ErrClosed
	}
	next := *draft.Snapshot
	next.Version = m.kept[len(m.kept)-1].Version + 1
	m.kept = append(slices.Clone(m.kept[max(0, len(m.kept)+1-keep):]), &next)
	return nil
}

func (m *inMemory) End() { m.writerLock.Release() }
