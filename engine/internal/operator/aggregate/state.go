package aggregate

import (
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/group"
	"grism/engine/internal/memory"
)

// state is an aggregation in progress: a table of groups, and the accumulators' values for each. One worker uses it at
// a time.
type state struct {
	ctx    *exec.Context
	layout *layout
	// table is nil without keys.
	table        *group.Table
	groups       int
	accumulators *aggregation.State
	memory       memory.Reservation
	// strict makes exceeding the budget an error. Otherwise the state overcommits: its owner checks for free memory
	// between batches, and a batch must complete even if another worker takes that memory, so that the state can then
	// be spilled.
	strict bool

	projection *eval.Projection
	// rowGroups holds the group number of each row of the current batch.
	rowGroups []uint32
	// rows counts the input rows so far, from which preallocate extrapolates.
	rows         int
	preallocated bool
}

func newState(ctx *exec.Context, l *layout) *state {
	s := &state{ctx: ctx, layout: l, memory: memory.Reservation{Budget: ctx.Memory}}
	if len(l.keyTypes) > 0 {
		s.table = group.NewTable(l.keyTypes, ctx.Memory)
		s.table.AllowOvercommit()
		s.table.Expect(l.node.Rows, storedRanges(l.node.Keys))
	} else {
		s.groups = 1
	}
	s.accumulators = l.NewState(s.groups, ctx.Memory)
	return s
}

// storedRanges returns, by key index, the stored minimum and maximum of each key that is a signed integer property of a
// single label.
func storedRanges(keys []*bound.Expr) map[int]group.Range {
	ranges := map[int]group.Range{}
	for i, key := range keys {
		if key.Op != bound.OpProperty || !key.Type.IsSigned() || len(key.Args[0].Domain.Labels) != 1 {
			continue
		}
		if p := key.Args[0].Domain.Labels[0].Property(key.Name); p != nil && p.Bounded {
			ranges[i] = group.Range{Low: p.Min, High: p.Max}
		}
	}
	return ranges
}

// assignGroups fills s.rowGroups for a batch whose first columns are the keys, and grows the accumulators for any new
// groups.
func (s *state) assignGroups(b *column.Batch) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	s.rowGroups = column.Resize(s.rowGroups, b.Len) // without keys, every row stays in group 0
	if s.table == nil {
		return nil
	}
	if err := s.table.Insert(b.Columns[:len(s.layout.keyTypes)], s.rowGroups); err != nil || s.table.Len() == s.groups {
		return err
	}
	s.groups = s.table.Len()
	if err := s.reserveBytes(s.accumulators.Size() + s.accumulators.Growth(s.groups)); err != nil {
		return err
	}
	s.accumulators.Grow(s.groups)
	return nil
}

// preallocate sizes the table and the accumulators, once, for the expected final number of groups. It applies only to
// sorted keys, where new groups arrive at a steady rate. Growing by doubling would touch twice as much memory.
func (s *state) preallocate(rows int) error {
	const (
		margin    = 1.25 // workers do not share the rows quite evenly
		maxGrowth = 64   // the rows to come are only an estimate
	)
	s.rows += rows
	if s.preallocated || s.groups < manyGroups || !s.table.Sorted() {
		return nil
	}
	s.preallocated = true
	growth := min(margin*s.layout.node.Rows/float64(s.rows), maxGrowth)
	// Preallocation is optional, so it is done only if several times as much memory is free.
	spare := int64((growthHeadroom + 1) * growth * float64(s.totalSize()) * float64(s.ctx.Settings.Parallelism))
	if growth < 2 || s.ctx.Memory.Free() < spare {
		return nil
	}
	groups := int(growth * float64(s.groups))
	s.accumulators.Preallocate(groups)
	return s.table.Preallocate(groups)
}

// update aggregates a batch of the node's input.
func (s *state) update(b *column.Batch) error {
	keys := s.layout.node.Keys
	if s.projection == nil {
		s.projection = eval.CompileAll(slices.Concat(keys, s.layout.Exprs), s.layout.node.Input.Info().Schema)
		for i := range s.layout.Exprs {
			if s.layout.TakesNarrow(i) {
				s.projection.AllowNarrow(len(keys) + i)
			}
		}
	}
	b, err := s.projection.Eval(b)
	if err != nil {
		return err
	}
	if err := s.assignGroups(b); err != nil {
		return err
	}
	if err := s.preallocate(b.Len); err != nil {
		return err
	}
	if err := s.accumulators.Update(s.rowGroups, b.Columns[len(keys):]); err != nil {
		return err
	}
	return s.reserveCopies(1)
}

// merge adds a batch of keys and state columns, in the form that export returns.
func (s *state) merge(b *column.Batch) error {
	if err := s.assignGroups(b); err != nil {
		return err
	}
	return s.mergeInto(s.rowGroups, b)
}

// mergeInto is like merge, for rows whose group numbers are already known.
func (s *state) mergeInto(groups []uint32, b *column.Batch) error {
	if err := s.accumulators.Merge(groups, b.Columns[len(s.layout.keyTypes):]); err != nil {
		return err
	}
	return s.reserveCopies(1)
}

// reserveCopies sets the reservation to the given multiple of the accumulators' size.
func (s *state) reserveCopies(copies int64) error {
	return s.reserveBytes(copies * s.accumulators.Size())
}

func (s *state) reserveBytes(size int64) error {
	err := s.memory.Resize(size)
	if err == nil || s.strict {
		return err
	}
	s.memory.Force(size)
	return nil
}

// totalSize returns the bytes used by the accumulators and all group tables.
func (s *state) totalSize() int64 {
	size := s.accumulators.Size() + s.accumulators.TablesSize()
	if s.table != nil {
		size += s.table.Size()
	}
	return size
}

func (s *state) release() {
	s.memory.Release()
	if s.table != nil {
		s.table.Release()
	}
	if s.accumulators != nil {
		s.accumulators.Release()
	}
}

// output returns a row for each group: its keys, then the columns that compute returns. It reserves memory for them first.
func (s *state) output(compute func(stop func() error) ([]*column.Vector, error)) (*column.Batch, error) {
	if err := s.reserveCopies(2); err != nil {
		return nil, err
	}
	columns, err := compute(s.ctx.Err)
	return &column.Batch{Len: s.groups, Columns: append(s.keyColumns(), columns...)}, err
}

func (s *state) keyColumns() []*column.Vector {
	if s.table == nil {
		return nil
	}
	return slices.Clone(s.table.Keys())
}

// export returns the key columns followed by every accumulator's state columns. No rows may be added afterwards.
func (s *state) export() (*column.Batch, error) { return s.output(s.accumulators.Export) }

// finish returns the node's output for this state's groups. Unless the node is Partial, it frees the table and the
// accumulators, and only the output stays reserved.
func (s *state) finish() (*column.Batch, error) {
	if s.layout.node.Phase == Partial {
		return s.export()
	}
	b, err := s.output(s.accumulators.Finish)
	if err != nil {
		return nil, err
	}
	s.release()
	s.table, s.accumulators = nil, nil
	size := int64(0)
	for _, v := range b.Columns {
		size += v.Footprint()
	}
	return b, s.reserveBytes(size)
}
