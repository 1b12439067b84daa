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
	// Versions lists those that are kept, oldest first.
	Versions() ([]int64, error)
	// Begin waits up to timeout for the other writers.
	Begin(ctx context.Context, timeout time.Duration) (Writer, error)
	// Close leaves pins readable. It is safe twice.
	Close() error
}

// Writer has the turn to make the next version.
type Writer interface {
	// Spill gives a pin on the same graph as a draft, with what is new moved out of memory if that is much.
	Spill(ctx context.Context, draft Pin) (Pin, error)
	// Commit makes a draft the newest version, keeps so many in all, and releases the pin. To repack is also to free
	// the space that dead data takes beside live.
	Commit(ctx context.Context, draft Pin, keep int, repack bool) error
	// End gives up the turn, and whatever was not committed.
	End()
}

// Pin keeps a snapshot readable. Each that is given or retained is released once.
type Pin struct {
	Snapshot *Snapshot
	hold     *hold
}

type hold struct {
	pins atomic.Int64
	free func()
}

// NewPin makes a pin whose last release calls free.
func NewPin(snapshot *Snapshot, free func()) Pin {
	p := Pin{snapshot, &hold{free: free}}
	p.hold.pins.Store(1)
	return p
}

// Retain gives another pin, of a snapshot that was made from p's or is p's own.
func (p Pin) Retain(snapshot *Snapshot) Pin {
	if p.hold != nil {
		p.hold.pins.Add(1)
	}
	return Pin{snapshot, p.hold}
}

// Release lets go of the snapshot.
func (p Pin) Release() {
	if p.hold != nil && p.hold.pins.Add(-1) == 0 {
		p.hold.free()
	}
}

// ErrClosed is what a History gives once it is closed.
var ErrClosed = fault.New(fault.Storage, "the graph is closed")

// Gone is the error for a version that is not among those kept.
func Gone(version int64, kept []int64) error {
	return fault.New(fault.Storage, "the graph has no version %d; it keeps %d to %d (see keep_versions)", version, kept[0], kept[len(kept)-1])
}

// Turn lets the writers of one process go one at a time, in the order that they came.
type Turn chan struct{}

// NewTurn makes a turn that is free.
func NewTurn() Turn { return make(Turn, 1) }

// Take waits for the turn.
func (t Turn) Take(ctx context.Context, timeout time.Duration) error {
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
		return Busy(timeout, "another thread of this process")
	}
}

// Give frees the turn.
func (t Turn) Give() { <-t }

// Busy is the error of a writer that waited in vain.
func Busy(timeout time.Duration, holder string) error {
	return fault.New(fault.Storage, "the graph is being written by %s, which did not finish within lock_timeout (%g seconds)",
		holder, timeout.Seconds())
}

// inMemory is the History of a graph with no folder.
type inMemory struct {
	turn Turn
	mu   sync.Mutex
	kept []*Snapshot // nil once closed
}

// InMemory makes the History of an empty graph in memory.
func InMemory() History { return &inMemory{turn: NewTurn(), kept: []*Snapshot{{}}} }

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
	return Pin{}, Gone(version, versionsOf(kept))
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
	return m, m.turn.Take(ctx, timeout)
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

func (m *inMemory) End() { m.turn.Give() }
