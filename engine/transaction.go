package engine

import (
	"cmp"
	"context"
	"sync"
	"time"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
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

// spill writes the draft's new segments to disk and frees their memory, if the graph is on disk.
func (d *draft) spill(ctx context.Context) error {
	pin, err := d.writer.Spill(ctx, d.Pin)
	if err == nil {
		d.Release()
		d.Pin = pin
	}
	return err
}

// commit makes the draft the newest version, unless it has not changed.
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

// A draft is also the access of the plan that runs in it. Its writes go straight into the draft.

func (d *draft) read() (store.Pin, error) { return d.Retain(d.Snapshot), nil }

func (d *draft) write(_ context.Context, change func(*draft) error) error { return change(d) }

func (*draft) close() error { return nil }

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
	// writerLock is held during each write. A load's reader may itself try to write, so every wait has a timeout.
	writerLock store.WriterLock
	timeout    time.Duration

	mu    sync.Mutex
	draft *draft // nil once ended
	// writing is set during a write. If the transaction is closed meanwhile, that write ends the draft when it returns.
	writing bool
}

var errEnded = fault.New(fault.Storage, "the transaction has ended")

// Begin waits for other writers, up to the lock timeout, and starts a transaction.
func (g *Graph) Begin(ctx context.Context) (_ *Transaction, err error) {
	defer fault.Recover(&err)
	if err := g.requireNewest("begin a transaction"); err != nil {
		return nil, err
	}
	d, err := g.newDraft(ctx)
	if err != nil {
		return nil, orCancelled(ctx, err)
	}
	t := &transaction{writerLock: store.NewWriterLock(), timeout: seconds(g.config.LockTimeout), draft: d}
	return &Transaction{&Graph{g.home, t}, t}, nil
}

// requireNewest refuses what a transaction or a view cannot do.
func (g *Graph) requireNewest(action string) error {
	switch g.access.(type) {
	case newest:
		return nil
	case *view:
		return errView
	case *inferred:
		return errInferred
	}
	return fault.New(fault.Storage, "cannot %s within a transaction", action)
}

// Commit makes the transaction's writes one version, and ends it whether or not that succeeds.
func (t *Transaction) Commit(ctx context.Context) (err error) {
	defer fault.Guard()(&err)
	return orCancelled(ctx, t.state.commit(ctx))
}

func (t *transaction) commit(ctx context.Context) error {
	if err := t.writerLock.Acquire(ctx, t.timeout); err != nil {
		return cmp.Or(err, t.close())
	}
	defer t.writerLock.Release()
	d := t.take()
	if d == nil {
		return errEnded
	}
	defer d.end()
	return d.commit(ctx)
}

// take ends the transaction. It returns the draft, or nil if a write is still using it.
func (t *transaction) take() (d *draft) {
	t.mu.Lock()
	defer t.mu.Unlock()
	d, t.draft = t.draft, nil
	if t.writing {
		return nil
	}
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

// setWriting marks the start or end of a write. It returns the draft, or nil if the transaction has ended.
func (t *transaction) setWriting(writing bool) *draft {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.writing = writing && t.draft != nil
	return t.draft
}

func (t *transaction) write(ctx context.Context, change func(*draft) error) (err error) {
	if err := t.writerLock.Acquire(ctx, t.timeout); err != nil {
		return err
	}
	defer t.writerLock.Release()
	d := t.setWriting(true)
	if d == nil {
		return errEnded
	}
	trial := *d
	trial.Pin = trial.Retain(trial.Snapshot)
	defer func() {
		trial.Release()
		if t.setWriting(false) == nil {
			d.end()
			err = cmp.Or[error](err, errEnded)
		}
	}()
	if err := change(&trial); err != nil {
		return err
	}
	if err := trial.spill(ctx); err != nil || ctx.Err() != nil {
		return cmp.Or(err, ctx.Err())
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	d.Pin, trial.Pin = trial.Pin, d.Pin
	return nil
}

func (t *transaction) close() error {
	if d := t.take(); d != nil {
		d.end()
	}
	return nil
}
