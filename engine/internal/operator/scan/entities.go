// Package scan holds the sources that read a graph's entities, stored tables and files.
package scan

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/store"
)

// Entities emits the numbers of a domain's entities, or of a stored table's rows. It reads no properties: the operator
// that uses one gathers it.
type Entities struct {
	Entity *bound.Column
	// Lookup, if set, is a condition that was answered from an index. The scan then emits just the entities in Only.
	Lookup *bound.Expr
	Only   []uint32
	// Morsel is how many rows a worker takes at a time, capped at the batch size. The planner makes it small if each
	// row leads to much work downstream.
	Morsel int

	// taskOnly is set if Only is already restricted to this task's entities, and must not be split among tasks again.
	taskOnly bool
}

// Info implements exec.Node.
func (s *Entities) Info() exec.Info {
	name := "HyperedgeScanExec"
	switch {
	case s.Entity.Domain.AllAre(store.Nodes):
		name = "NodeScanExec"
	case s.Entity.Domain.AllAre(store.Edges):
		name = "EdgeScanExec"
	case s.Entity.Domain.AllAre(store.Table):
		name = "TableScanExec"
	}
	return exec.Info{Name: name, Category: exec.Source, Capabilities: exec.Stateless | exec.Repeatable, Schema: []*bound.Column{s.Entity}}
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

// Distribute implements exec.Node.
func (s *Entities) Distribute(exec.Distributor) exec.Partitioning {
	return exec.SplitIf(s.Entity.Domain.Size() > 1 && (s.Lookup == nil || len(s.Only) > 1))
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
			marks, err := label.Deleted.Bitset()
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
	return &exec.Pipeline{Workers: morsels.Count(), Ordered: s.Entity.Domain.AllAre(store.Table), New: func(w *exec.Worker) exec.Operator {
		return &entities{Entities: s, ctx: ctx, deleted: deleted, worker: w, morsels: morsels, out: column.NewBatch(1)}
	}}, nil
}

var _ runtimefilter.Seeker = (*Entities)(nil)

// Seek implements runtimefilter.Seeker. It applies where key is the entity itself or the key property of its only
// label, and there are few keys for the size of the domain.
func (s *Entities) Seek(ctx *exec.Context, key *bound.Expr, keys *column.Vector) (exec.Node, error) {
	const lookUpCost = 32 // one look-up costs as much as scanning this many rows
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

// deletedRows marks the deleted rows of a label. base is the number of the label's first row in the domain.
type deletedRows struct {
	store.RowBitset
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
		s.out.Len = hi - lo
		if s.Lookup != nil {
			s.out.Columns[0] = column.Wrap(s.Entity.Type, s.Only[lo:hi])
			return s.out, nil
		}
		s.out.Columns[0].Count(s.Entity.Type, uint32(lo), hi-lo)
		s.skipDeleted(uint32(lo), uint32(hi))
		if s.out.Len > 0 {
			return s.out, nil
		}
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
	}
}

// skipDeleted removes the deleted entities from the output batch, which holds the entities from lo up to hi.
func (s *entities) skipDeleted(lo, hi uint32) {
	v := s.out.Columns[0]
	for _, g := range s.deleted {
		if hi <= g.base || !g.MayOverlap(max(lo, g.base)-g.base, hi-g.base) {
			continue
		}
		live := slices.DeleteFunc(column.Values[uint32](v), func(number uint32) bool { return number >= g.base && g.Has(number-g.base) })
		if len(live) < v.Len {
			v.Reset(v.Type, len(live)) // truncates the vector, whose first values are live
			s.out.Len = v.Len
		}
	}
}
