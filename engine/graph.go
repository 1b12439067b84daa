// Package engine is grism's Go API: open a graph, load Arrow data into it, and run logical plans on it.
package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"sync"

	"grism/engine/internal/alloc"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
	"grism/engine/internal/store/disk"
)

// Options says what to open.
type Options struct {
	// Path is a folder, which is made if it is absent. Without one, the graph is in memory.
	Path     string
	ReadOnly bool
	// Config is nil for the defaults.
	Config *Config
}

// Graph is a hypergraph with its tables. It is safe to share between goroutines: writers take turns, and each query
// reads the snapshot that was newest when it was prepared.
type Graph struct {
	*home
	access access
}

// home is what a graph shares with its transactions and views.
type home struct {
	config Config
	// defaultLimit is the default MemoryLimit when the graph was opened. It changes with the limits of the process.
	defaultLimit Bytes
	budget       *memory.Budget
	history      store.History
	// identity returns a random name for this open graph, which no other has in any process.
	identity func() string
	path     string
	// operators holds each registered *Operator by name.
	operators sync.Map
}

// access is how a Graph reads and writes: as the newest commit, as a transaction, or as a view of one version.
type access interface {
	read() (store.Pin, error)
	// write calls change on a draft, and keeps all that it did or, on an error, none of it.
	write(ctx context.Context, change func(*draft) error) error
	close() error
}

// Open opens a graph.
func Open(options Options) (_ *Graph, err error) {
	defer fault.Recover(&err)
	if options.Path, err = format.LocalPath(options.Path); err != nil {
		return nil, err
	}
	h := &home{config: DefaultConfig(), path: options.Path, identity: sync.OnceValue(rand.Text)}
	h.defaultLimit = h.config.MemoryLimit
	if options.Config != nil {
		h.config = *options.Config
	}
	if err := h.config.validate(); err != nil {
		return nil, err
	}
	h.budget = memory.NewBudget(nil, int64(h.config.MemoryLimit))
	switch {
	case options.Path != "":
		h.history, err = disk.Open(options.Path, disk.Options{ReadOnly: options.ReadOnly, Large: h.writeMemory()}, seconds(h.config.LockTimeout))
	case options.ReadOnly:
		err = fault.New(fault.Plan, "read_only needs a path: a new graph in memory would stay empty")
	default:
		h.history = store.InMemory()
	}
	if err != nil {
		return nil, err
	}
	return &Graph{h, newest{h}}, nil
}

// writeMemory returns how many bytes of input a load to disk takes at a time, which is also the size of the largest
// segment that it merges. It is 0 for no limit. Building the indexes needs a few times as much memory again.
func (h *home) writeMemory() int64 {
	const share, minimum = 8, 1 << 20
	if h.path == "" || h.config.MemoryLimit == 0 {
		return 0
	}
	alloc.Begin()
	return max(min(int64(h.config.MemoryLimit), alloc.Usable())/share, minimum)
}

// Close closes the graph. Queries that have started run to their end. It is safe twice.
func (g *Graph) Close() error {
	if _, ok := g.access.(newest); ok {
		defer alloc.Trim()
	}
	return g.access.close()
}

// commit replaces the newest snapshot by what change makes of it, unless change fails.
func (g *Graph) commit(ctx context.Context, change func(*store.Snapshot) (*store.Snapshot, error)) error {
	return g.write(ctx, func(d *draft) error { return d.apply(change) })
}

func (g *Graph) write(ctx context.Context, change func(*draft) error) (err error) {
	defer g.endWrite(ctx, alloc.Begin(), &err)
	defer fault.Guard()(&err)
	return g.access.write(ctx, change)
}

// endWrite is deferred by a write. It gives back the memory that the write no longer needs, and explains its error.
func (h *home) endWrite(ctx context.Context, work alloc.Work, err *error) {
	work.End()
	if *err == nil {
		return
	}
	elsewhere := "leave the rows in files and query those in place, as scan_parquet does"
	if h.path == "" && !alloc.LimitsMappings() {
		elsewhere = "open the graph with a path, which keeps it on disk"
	}
	*err = orCancelled(ctx, alloc.Advise(*err, "the graph is unchanged, so write fewer rows or columns, free other data, or "+elsewhere))
}

// orCancelled reports a failure as a cancellation if ctx has ended.
func orCancelled(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return fault.Cancellation(ctx)
	}
	return err
}

// catalog returns the newest snapshot without pinning it, so only its names and counts may be read.
func (g *Graph) catalog() (*store.Snapshot, error) {
	pin, err := g.access.read()
	pin.Release()
	return pin.Snapshot, err
}

// Metadata returns the JSON object that SetMetadata kept.
func (g *Graph) Metadata() (json.RawMessage, error) {
	s, err := g.catalog()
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
	const deepest = 1000 // levels; a manifest that holds it must stay far within what a JSON reader takes
	var object map[string]json.RawMessage
	if err := json.Unmarshal(metadata, &object); err != nil || object == nil {
		return fault.New(fault.Data, "metadata must be a JSON object")
	}
	if !json.Valid(slices.Concat(slices.Repeat([]byte("["), 10_000-deepest), metadata, slices.Repeat([]byte("]"), 10_000-deepest))) {
		return fault.New(fault.Data, "metadata cannot be nested more than %d deep", deepest)
	}
	return g.commit(ctx, func(old *store.Snapshot) (*store.Snapshot, error) {
		next := *old
		next.Metadata = slices.Clone(metadata)
		return &next, nil
	})
}
