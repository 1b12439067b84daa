package engine

import (
	"cmp"
	"context"
	"sync"

	"grism/engine/fault"
	"grism/engine/store"
)

// draft is the next version of a graph, while a writer makes it.
type draft struct {
	store.Pin
	writer store.Writer
	// base is the version that it started from.
	base *store.Snapshot
	// keep is how many versions its commit keeps, and repack makes that a compaction.
	keep   int
	repack bool
}

func (h *home) newDraft(ctx context.Context) (*draft, error) {
	writer, err := h.history.Begin(ctx, seconds(h.config.LockTimeout))
	if err != nil {
		return nil, err
	}
	pin, err := h.history.Newest()
	if err != nil {
		writer.End()
		return nil, err
	}
	return &draft{Pin: pin, writer: writer, base: pin.Snapshot, keep: h.config.KeepVersions}, nil
}

func (d *draft) apply(change func(*store.Snapshot) (*store.Snapshot, error)) error {
	next, err := change(d.Snapshot)
	if err == nil {
		d.Snapshot = next
	}
	return err
}

// spill moves what the draft has gained out of memory, if the graph is on disk.
func (d *draft) spill(ctx context.Context) error {
	pin, err := d.writer.Spill(ctx, d.Pin)
	if err == nil {
		d.Release()
		d.Pin = pin
	}
	return err
}

// commit makes no version of a draft that has not changed.
func (d *draft) commit(ctx context.Context) error {
	if ctx.Err() != nil || (d.Snapshot == d.base && !d.repack) {
		return ctx.Err()
	}
	pin := d.Pin
	d.Pin = store.Pin{}
	return d.writer.Commit(ctx, pin, d.keep, d.repack)
}

func (d *draft) end() {
	d.Release()
	d.writer.End()
}

// newest is the access of a graph as it was opened, where each write is a commit.
type newest struct{ *home }

func (n newest) read() (store.Pin, error) { return n.history.Newest() }

func (n newest) write(ctx context.Context, change func(*draft) error) error {
	d, err := n.newDraft(ctx)
	if err != nil {
		return err
	}
	defer d.end()
	if err := change(d); err != nil {
		return err
	}
	return d.commit(ctx)
}

func (n newest) close() error { return n.history.Close() }

// Transaction is a Graph whose writes commit together or not at all. Its queries see them, and a write that fails
// undoes only itself. Other writers wait until it is committed or closed; closing it undoes all its writes.
type Transaction struct {
	*Graph
	state *transaction
}

type transaction struct {
	// writing is held by each write, and mu only while the draft is read or replaced.
	writing, mu sync.Mutex
	draft       *draft // nil once ended
}

var errEnded = fault.New(fault.Storage, "the transaction has ended")

// Begin waits for other writers, up to the lock timeout, and starts a transaction.
func (g *Graph) Begin(ctx context.Context) (_ *Transaction, err error) {
	defer fault.Recover(&err)
	if err := g.requireNewest(ctx, "begin a transaction"); err != nil {
		return nil, err
	}
	d, err := g.newDraft(ctx)
	if err != nil && ctx.Err() != nil {
		err = cancellation(ctx)
	}
	if err != nil {
		return nil, err
	}
	t := &transaction{draft: d}
	return &Transaction{&Graph{g.home, t}, t}, nil
}

// requireNewest refuses what a transaction or a view cannot do.
func (g *Graph) requireNewest(ctx context.Context, action string) error {
	if _, ok := g.access.(newest); ok {
		return nil
	}
	return g.write(ctx, func(*draft) error { return fault.New(fault.Storage, "cannot %s within a transaction", action) })
}

// Commit makes the transaction's writes one version, and ends it whether or not that succeeds.
func (t *Transaction) Commit(ctx context.Context) (err error) {
	defer fault.Guard()(&err)
	d := t.state.take()
	if d == nil {
		return errEnded
	}
	defer d.end()
	if err = d.commit(ctx); err != nil && ctx.Err() != nil {
		return cancellation(ctx)
	}
	return err
}

func (t *transaction) take() (d *draft) {
	t.writing.Lock()
	defer t.writing.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	d, t.draft = t.draft, nil
	return d
}

func (t *transaction) read() (store.Pin, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.draft == nil {
		return store.Pin{}, errEnded
	}
	return t.draft.Retain(t.draft.Snapshot), nil
}

func (t *transaction) write(ctx context.Context, change func(*draft) error) (err error) {
	t.writing.Lock()
	defer t.writing.Unlock()
	if t.draft == nil {
		return errEnded
	}
	trial := *t.draft
	trial.Pin = trial.Retain(trial.Snapshot)
	defer func() { trial.Release() }()
	if err := change(&trial); err != nil {
		return err
	}
	if err := trial.spill(ctx); err != nil || ctx.Err() != nil {
		return cmp.Or(err, ctx.Err())
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.draft.Pin, trial.Pin = trial.Pin, t.draft.Pin
	return nil
}

func (t *transaction) close() error {
	if d := t.take(); d != nil {
		d.end()
	}
	return nil
}
