package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
	"grism/engine/internal/store/load"
	"grism/engine/logical"
)

// Change runs a plan that ends in an update or a delete, on the snapshot that it changes. It gives the number of
// distinct entities that the plan named; hyperedges that a cascade takes with them do not count. If there are none,
// it makes no version. It also runs a plan that ends in a write, and then gives the number of rows.
func (g *Graph) Change(ctx context.Context, plan *logical.Plan) (count int64, err error) {
	if endsInWrite(plan) {
		return g.writeRows(ctx, plan)
	}
	err = g.commit(ctx, func(old *store.Snapshot) (next *store.Snapshot, err error) {
		q, err := g.prepare(ctx, binder.BindChange, plan, old)
		if err == nil {
			next, count, err = q.change(ctx)
		}
		return next, err
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}

// Drop removes a label or a table, and gives how many entities or rows it had. It refuses a label while hyperedges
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

func (q *Query) change(ctx context.Context) (next *store.Snapshot, count int64, err error) {
	if timeout := q.config.Timeout; timeout > 0 {
		var cancel context.CancelFunc
		late := fault.New(fault.Cancelled, "the change ran past its timeout of %g seconds", timeout)
		ctx, cancel = context.WithTimeoutCause(ctx, seconds(timeout), late)
		defer cancel()
		defer func() {
			if ctx.Err() != nil {
				err = context.Cause(ctx)
			}
		}()
	}
	budget := memory.NewBudget(q.graph.budget, int64(q.config.MemoryLimit))
	defer budget.ReleaseAll()
	m, err := q.match(ctx, budget)
	if err != nil {
		return nil, 0, err
	}
	groups, places, err := m.entities(q.snapshot)
	if err != nil || len(groups) == 0 {
		return q.snapshot, 0, err
	}
	count = int64(len(places))
	if root := q.logical.Nodes[len(q.logical.Nodes)-1]; root.Op == "delete" {
		next, err = change.Delete(ctx, q.snapshot, groups, root.Cascade)
		return next, count, err
	}
	next = q.snapshot
	for _, group := range groups {
		values := column.NewBatch(len(m.names))
		values.Take(&column.Batch{Columns: m.values}, places[:len(group.Rows)])
		if next, err = load.Set(ctx, next, group, m.names, values.Columns); err != nil {
			return nil, 0, err
		}
		places = places[len(group.Rows):]
	}
	return next, count, nil
}

// matches is the result of a change's query: the _id of an entity, and the values to give it.
type matches struct {
	ids    *column.Vector
	names  []string
	values []*column.Vector
}

func (q *Query) match(ctx context.Context, budget *memory.Budget) (*matches, error) {
	m := &matches{}
	for _, c := range q.columns[1:] {
		m.names = append(m.names, c.Name)
	}
	all := column.EmptyBatch(bound.Types(q.columns))
	m.ids, m.values = all.Columns[0], all.Columns[1:]
	settings := q.settings()
	if q.physical.Work <= inlineWork {
		settings.Parallelism = 1
	}
	run, finish := q.newRun(ctx, settings)
	defer finish()
	pipeline, err := run.Start(q.physical.Root)
	if err != nil {
		return nil, err
	}
	var mutex sync.Mutex
	held := memory.Reservation{Budget: budget}
	err = run.Drain(pipeline, run.Workers(pipeline), func(_ *exec.Worker, b *column.Batch) error {
		mutex.Lock()
		defer mutex.Unlock()
		if m.ids.Len+b.Len >= int(column.None) {
			return fault.New(fault.Execution, "the change matches too many rows; use distinct() first")
		}
		all.Append(b)
		const copies = 2 // the rows are sorted into a second copy
		return held.Resize(copies * all.Size())
	})
	return m, cmp.Or(err, run.Err())
}

// entities gives the distinct entities by label, and for each in turn the place of its values.
func (m *matches) entities(snapshot *store.Snapshot) (groups []change.Entities, places []uint32, err error) {
	ids := column.Values[int64](m.ids)
	order := slices.DeleteFunc(column.CountFrom(make([]uint32, len(ids)), 0), func(at uint32) bool { return m.ids.IsNull(int(at)) })
	slices.SortFunc(order, func(a, b uint32) int { return cmp.Compare(ids[a], ids[b]) })
	places = order[:0]
	for _, at := range order {
		label, row := uint32(ids[at]>>32), uint32(ids[at])
		if len(groups) == 0 || groups[len(groups)-1].Label.ID != label {
			i := slices.IndexFunc(snapshot.Labels, func(l *store.Label) bool { return l.ID == label })
			groups = append(groups, change.Entities{Label: snapshot.Labels[i]})
		}
		group := &groups[len(groups)-1]
		if len(places) == 0 || ids[places[len(places)-1]] != ids[at] {
			group.Rows, places = append(group.Rows, row), append(places, at)
			continue
		}
		a, b := int(places[len(places)-1]), int(at)
		for i, v := range m.values {
			if v.IsNull(a) != v.IsNull(b) || (!v.IsNull(a) && kernel.CompareRows(v, a, v, b) != 0) {
				return nil, nil, fault.New(fault.Data, "the update gives %s two values for %q, %s and %s; aggregate them first",
					change.Name(group.Label, row), m.names[i], change.Show(v, a), change.Show(v, b))
			}
		}
	}
	return groups, places, nil
}
