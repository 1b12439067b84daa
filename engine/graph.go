// Package engine is grism's Go API: open a graph, load Arrow data into it, and run logical plans on it.
package engine

import (
	"context"
	"encoding/json"
	"slices"
	"sync/atomic"

	"grism/engine/fault"
	"grism/engine/memory"
	"grism/engine/store"
)

// Options says what to open.
type Options struct {
	// Config is nil for the defaults.
	Config *Config
}

// Graph is a hypergraph with its tables. It is safe to share between goroutines: writers take turns, and each query
// reads the snapshot that was newest when it was prepared.
type Graph struct {
	config  Config
	budget  *memory.Budget
	current atomic.Pointer[store.Snapshot] // nil once closed
	writer  chan struct{}                  // holds a token while a commit is made
}

var errClosed = fault.New(fault.Storage, "the graph is closed")

// Open makes an empty graph in memory.
func Open(options Options) (*Graph, error) {
	config := DefaultConfig()
	if options.Config != nil {
		config = *options.Config
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	g := &Graph{config: config, budget: memory.NewBudget(nil, int64(config.MemoryLimit)), writer: make(chan struct{}, 1)}
	g.current.Store(&store.Snapshot{})
	return g, nil
}

// Close lets go of the graph. Queries that have started run to their end. It is safe twice.
func (g *Graph) Close() error {
	g.current.Store(nil)
	return nil
}

func (g *Graph) snapshot() (*store.Snapshot, error) {
	if s := g.current.Load(); s != nil {
		return s, nil
	}
	return nil, errClosed
}

// commit publishes the snapshot that change makes from the newest one, or nothing if it fails.
func (g *Graph) commit(ctx context.Context, change func(*store.Snapshot) (*store.Snapshot, error)) (err error) {
	defer fault.Recover(&err)
	select {
	case g.writer <- struct{}{}:
		defer func() { <-g.writer }()
	case <-ctx.Done():
		return cancellation(ctx)
	}
	old, err := g.snapshot()
	if err != nil {
		return err
	}
	changed, err := change(old)
	if err != nil {
		return err
	}
	if ctx.Err() != nil {
		return cancellation(ctx)
	}
	next := *changed
	next.Version = old.Version + 1
	if !g.current.CompareAndSwap(old, &next) {
		return errClosed
	}
	return nil
}

func cancellation(ctx context.Context) error {
	return fault.New(fault.Cancelled, "cancelled: %w", context.Cause(ctx))
}

// Metadata gives the JSON object that SetMetadata kept.
func (g *Graph) Metadata() (json.RawMessage, error) {
	s, err := g.snapshot()
	if err != nil {
		return nil, err
	}
	if s.Metadata == nil {
		return json.RawMessage("{}"), nil
	}
	return slices.Clone(s.Metadata), nil
}

// SetMetadata keeps a JSON object with the graph, in place of the last one.
func (g *Graph) SetMetadata(ctx context.Context, metadata json.RawMessage) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(metadata, &object); err != nil || object == nil {
		return fault.New(fault.Data, "metadata must be a JSON object")
	}
	return g.commit(ctx, func(old *store.Snapshot) (*store.Snapshot, error) {
		next := *old
		next.Metadata = slices.Clone(metadata)
		return &next, nil
	})
}
