package engine

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/binder"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
	"grism/engine/logical"
)

// Change prepares and runs a plan that ends in an update, a delete or a write. See Query.Change.
func (g *Graph) Change(ctx context.Context, plan *logical.Plan) (count int64, err error) {
	q, err := g.Prepare(ctx, plan)
	if err != nil {
		return 0, orCancelled(ctx, err)
	}
	defer q.Close()
	return q.Change(ctx)
}

// RequireReadOnly returns a Plan error if the query ends in a write. Start refuses such a query with that error.
func (q *Query) RequireReadOnly() error {
	if q.write == nil {
		return nil
	}
	return binder.NotAQuery(q.lastOp())
}

func (q *Query) lastOp() string { return q.logical.Nodes[len(q.logical.Nodes)-1].Op }

// Change runs a query that ends in an update, a delete or a write, all or nothing.
//
// An update or a delete reads the version that it changes, so it is planned again if a commit has come since Prepare.
// It returns the number of distinct entities that the plan named, without the hyperedges that a cascade deletes. If
// there are none, it makes no version. A write returns the number of rows.
func (q *Query) Change(ctx context.Context) (count int64, err error) {
	defer fault.Guard()(&err)
	if q.write == nil {
		return 0, fault.New(fault.Plan, "a change ends in update or delete, not in %q", q.lastOp())
	}
	effects := q.write.Effects()
	if !effects.Exclusive {
		return q.runWrite(ctx, q.graph)
	}
	if effects.Irreversible {
		if err := q.graph.requireNewest("insert into Parquet files, which no rollback could undo,"); err != nil {
			return 0, err
		}
	}
	ran := false
	err = q.graph.write(ctx, func(d *draft) (err error) {
		count, err = q.runExclusive(ctx, d)
		ran = err == nil
		return err
	})
	if err != nil && (!ran || !effects.Irreversible) {
		return 0, err
	}
	return count, nil
}

// runExclusive runs the query on a draft, whose writer holds the graph's lock.
func (q *Query) runExclusive(ctx context.Context, d *draft) (_ int64, err error) {
	pin, err := q.pinned.read()
	if err != nil {
		return 0, errQueryClosed
	}
	pin.Release()
	// An irreversible write is outside the graph, where other writers leave no new snapshot to show that they came.
	if d.Snapshot != q.snapshot || q.write.Effects().Irreversible {
		if q, err = q.graph.prepare(ctx, d.read, q.logical); err != nil {
			return 0, err
		}
		defer q.Close()
	}
	return q.runWrite(ctx, &Graph{q.graph.home, d})
}

// runWrite runs the query's operators, which make their changes to target.
func (q *Query) runWrite(ctx context.Context, target *Graph) (int64, error) {
	settings := q.settings()
	settings.Writer = graphWriter{ctx, target}
	if q.isSmall() {
		settings.Parallelism = 1
	}
	run, finish := q.newRun(ctx, settings)
	defer finish()
	if _, err := run.Start(q.physical.Root); err != nil {
		return 0, err
	}
	return *exec.Written.Read(run), nil
}

// graphWriter implements exec.GraphWriter.
type graphWriter struct {
	ctx   context.Context
	graph *Graph
}

func (w graphWriter) Change(change func(*store.Snapshot) (*store.Snapshot, error)) error {
	return w.graph.commit(w.ctx, change)
}

func (w graphWriter) Insert(table string, rows array.RecordReader) (int64, error) {
	report, err := w.graph.Load(w.ctx, Load{Kind: store.Table.String(), Label: table}, rows)
	return report.Added, err
}

// Drop removes a label or a table, and returns how many entities or rows it had. It refuses a label while hyperedges
// of another have members in it.
func (g *Graph) Drop(ctx context.Context, label string) (count int64, err error) {
	err = g.commit(ctx, func(old *store.Snapshot) (next *store.Snapshot, err error) {
		next, count, err = change.Drop(old, label)
		return next, err
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}
