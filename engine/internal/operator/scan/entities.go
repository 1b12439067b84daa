// Package scan holds the sources that read a graph.
package scan

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/store"
)

// Entities gives the numbers of a domain's entities, or of a stored table's rows. It reads no data: whatever uses a
// property gathers it.
type Entities struct {
	Entity *bound.Column
	// Lookup, if set, is the test that picked Only, the entities to give.
	Lookup *bound.Expr
	Only   []uint32
	// Morsel is how many rows a worker takes at a time, at most a batch. It is small where each leads to much work.
	Morsel int

	// taskOnly says that Only holds just this task's entities.
	taskOnly bool
}

func (s *Entities) all(kind store.Kind) bool {
	return !slices.ContainsFunc(s.Entity.Domain.Labels, func(l *store.Label) bool { return l.Kind != kind })
}

// Info implements exec.Node.
func (s *Entities) Info() exec.Info {
	name := "HyperedgeScanExec"
	switch {
	case s.all(store.Nodes):
		name = "NodeScanExec"
	case s.all(store.Edges):
		name = "EdgeScanExec"
	case s.all(store.Table):
		name = "TableScanExec"
	}
	return exec.Info{Name: name, Category: exec.Source, Capabilities: exec.Stateless, Schema: []*bound.Column{s.Entity}}
}

// Detail implements exec.Node.
func (s *Entities) Detail() string {
	text := s.Entity.Domain.String()
	if s.Entity.Name != text {
		text += " as " + s.Entity.Name
	}
	if s.Lookup != nil {
		text += ", look up: " + s.Lookup.String()
	}
	return text
}

// Start implements exec.Node.
func (s *Entities) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	rows := s.Entity.Domain.Size()
	if s.Lookup != nil {
		rows = len(s.Only)
	}
	var deleted []deletedRows
	for i, label := range s.Entity.Domain.Labels {
		if label.Deleted != nil && s.Lookup == nil {
			marks, err := label.Deleted.Marks()
			if err != nil {
				return nil, err
			}
			deleted = append(deleted, deletedRows{marks, s.Entity.Domain.Bases[i]})
		}
	}
	cut := ctx.Share
	if s.taskOnly {
		cut = exec.NewMorsels
	}
	morsels := ctx.Track(cut(rows, min(s.Morsel, ctx.Settings.BatchSize)))
	return &exec.Pipeline{Workers: morsels.Count(), Ordered: s.all(store.Table), New: func(w *exec.Worker) exec.Operator {
		return &entities{Entities: s, ctx: ctx, deleted: deleted, worker: w, morsels: morsels, out: column.NewBatch(1)}
	}}, nil
}

var _ runtimefilter.Seeker = (*Entities)(nil)

// Seek implements runtimefilter.Seeker. It applies where key is the entity itself or the key property of its only
// label, and there are few keys for the size of the domain.
func (s *Entities) Seek(ctx *exec.Context, key *bound.Expr, keys *column.Vector) (exec.Node, error) {
	const lookUpCost = 32 // in rows scanned: a cache miss or two, and a share of the sort
	domain := s.Entity.Domain
	keyed := key.Op == bound.OpProperty && key.Args[0].Column == s.Entity && len(domain.Labels) == 1 &&
		domain.Labels[0].Key == key.Name && domain.Labels[0].Property(key.Name).Type.Equal(key.Type)
	if s.Lookup != nil || keys.Len*lookUpCost > domain.Size() || (!keyed && key.Column != s.Entity) {
		return nil, nil
	}
	if err := ctx.Memory.Reserve(4 * int64(keys.Len)); err != nil {
		return nil, err
	}
	only := make([]uint32, keys.Len)
	var err error
	if keyed {
		err = domain.Labels[0].Resolve(only, keys)
	} else {
		copy(only, keys.Rows(&only))
		err = domain.MaskDeleted(only)
	}
	if err != nil {
		return nil, err
	}
	slices.Sort(only)
	found := *s
	lo, hi := ctx.Task.Bounds(domain.Size())
	found.Lookup, found.taskOnly = key, true
	found.Only = slices.DeleteFunc(slices.Compact(only), func(row uint32) bool { return row == column.None || int(row) < lo || int(row) >= hi })
	return &found, nil
}

// deletedRows marks the deleted rows of a label, whose first row has the number base.
type deletedRows struct {
	store.Marks
	base uint32
}

type entities struct {
	*Entities
	ctx     *exec.Context
	deleted []deletedRows
	worker  *exec.Worker
	morsels *exec.Morsels
	out     *column.Batch
}

func (*entities) Open() error { return nil }

func (*entities) Close() {}

func (s *entities) Next() (*column.Batch, error) {
	for {
		lo, hi := s.morsels.Next(s.worker)
		if lo == hi {
			return nil, nil
		}
		if s.out.Len = hi - lo; s.Lookup != nil {
			s.out.Columns[0] = column.Wrap(s.Entity.Type, s.Only[lo:hi])
			return s.out, nil
		}
		s.out.Columns[0].Count(s.Entity.Type, uint32(lo), hi-lo)
		if s.skipDeleted(uint32(lo), uint32(hi)); s.out.Len > 0 {
			return s.out, nil
		}
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
	}
}

// skipDeleted takes the deleted entities out of the batch, which has those from lo to hi.
func (s *entities) skipDeleted(lo, hi uint32) {
	v := s.out.Columns[0]
	for _, g := range s.deleted {
		if hi <= g.base || !g.Near(max(lo, g.base)-g.base, hi-g.base) {
			continue
		}
		live := slices.DeleteFunc(column.Values[uint32](v), func(number uint32) bool { return number >= g.base && g.Has(number-g.base) })
		if len(live) < v.Len {
			v.Reset(v.Type, len(live)) // keeps the values, in the same memory
			s.out.Len = v.Len
		}
	}
}
