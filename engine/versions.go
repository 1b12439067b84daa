package engine

import (
	"context"
	"path/filepath"
	"sync"

	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/store"
	"grism/engine/internal/store/disk"
)

// Version returns the number of the commit that the graph reads. An empty graph's is 0.
func (g *Graph) Version() (int64, error) {
	s, err := g.catalog()
	if err != nil {
		return 0, err
	}
	return s.Version, nil
}

// Versions lists the versions that are kept, oldest first.
func (g *Graph) Versions() ([]int64, error) { return g.history.Versions() }

// At returns a read-only view of one version. The version's data is kept until the view is closed. For the result
// of Infer, its own version has the derived facts too.
func (g *Graph) At(version int64) (_ *Graph, err error) {
	defer fault.Recover(&err)
	if known, result := g.inference(); result != nil && version == result.Snapshot.Version {
		pin, err := known.read()
		return &Graph{g.home, &inferred{view: view{pin: pin}, result: result, identity: known.identity, config: known.config}}, err
	}
	pin, err := g.history.At(version)
	if err != nil {
		return nil, err
	}
	return &Graph{g.home, &view{pin: pin}}, nil
}

type view struct {
	mu  sync.Mutex
	pin store.Pin // has a nil Snapshot once the view is closed
}

func (v *view) read() (store.Pin, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.pin.Snapshot == nil {
		return store.Pin{}, store.ErrClosed
	}
	return v.pin.Retain(v.pin.Snapshot), nil
}

var errView = fault.New(fault.Storage, "a view of a version is read-only; write to the graph that it came from")

func (*view) write(context.Context, func(*draft) error) error { return errView }

func (v *view) close() error {
	v.set(store.Pin{})
	return nil
}

// set releases the view's pin, and takes ownership of another.
func (v *view) set(pin store.Pin) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.pin.Release()
	v.pin = pin
}

// Compact commits a version whose segments are merged, and frees all but the newest keep versions.
func (g *Graph) Compact(ctx context.Context, keep int) error {
	if keep < 1 {
		return fault.New(fault.Plan, "keep must be at least 1, not %d", keep)
	}
	if err := g.requireNewest("compact the graph"); err != nil {
		return err
	}
	return g.write(ctx, func(d *draft) error {
		d.keep, d.repack = keep, true
		return d.apply(func(old *store.Snapshot) (*store.Snapshot, error) { return old.Compact(ctx) })
	})
}

// Save writes the version that the graph reads to a new or empty folder, as a graph of its own.
func (g *Graph) Save(ctx context.Context, path string) (err error) {
	defer fault.Guard()(&err)
	if path == "" {
		return fault.New(fault.Plan, "save needs a path")
	}
	if path, err = format.LocalPath(path); err != nil {
		return err
	}
	if path, err = filepath.Abs(path); err != nil {
		return fault.New(fault.Storage, "cannot save the graph: %w", err)
	}
	pin, err := g.access.read()
	if err != nil {
		return err
	}
	defer pin.Release()
	return orCancelled(ctx, disk.Save(ctx, publish.FollowLinks(path), pin.Snapshot, disk.Options{}))
}
