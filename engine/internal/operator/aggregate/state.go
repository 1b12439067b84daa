package aggregate

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/group"
)

// state is an aggregation in progress: a table of groups, and the accumulators' values for each. One worker uses it at
// a time.
type state struct {
	ctx    *exec.Context
	layout *layout
	// table is nil without keys.
	table        *group.Table
	groups       int
	accumulators []accumulator
	memory       memory.Reservation
	// strict makes exceeding the budget an error. Otherwise the state overcommits: its owner checks for free memory
	// between batches, and a batch must complete even if another worker takes that memory, so that the state can then
	// be spilled.
	strict bool

	projection *eval.Projection
	inputs     []input
	// rowGroups holds the group number of each row of the current batch.
	rowGroups []uint32
	// rows counts the input rows so far, from which preallocate extrapolates.
	rows         int
	preallocated bool
}

func newState(ctx *exec.Context, l *layout) *state {
	s := &state{ctx: ctx, layout: l, memory: memory.Reservation{Budget: ctx.Memory}, inputs: make([]input, len(l.operands))}
	if len(l.keyTypes) > 0 {
		s.table = group.NewTable(l.keyTypes, ctx.Memory)
		s.table.AllowOvercommit()
		s.table.Expect(l.node.Rows, storedRanges(l.node.Keys))
	} else {
		s.groups = 1
	}
	for _, spec := range l.specs {
		a := spec.create(ctx)
		a.grow(s.groups)
		s.accumulators = append(s.accumulators, a)
	}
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
	size := s.accumulatorsSize()
	for _, a := range s.accumulators {
		if c, ok := a.(interface{ growth(groups int) int64 }); ok {
			size += c.growth(s.groups)
		}
	}
	if err := s.reserveBytes(size); err != nil {
		return err
	}
	for _, a := range s.accumulators {
		a.grow(s.groups)
	}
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
	if growth < 2 || s.ctx.Memory.Room() < spare {
		return nil
	}
	groups := int(growth * float64(s.groups))
	for _, a := range s.accumulators {
		if c, ok := a.(interface{ preallocate(groups int) }); ok {
			c.preallocate(groups)
		}
	}
	return s.table.Preallocate(groups)
}

// update aggregates a batch of the node's input.
func (s *state) update(b *column.Batch) error {
	if s.projection == nil {
		s.projection = eval.CompileAll(s.layout.exprs, s.layout.node.Input.Info().Schema)
		for i := len(s.layout.keyTypes); i < len(s.layout.exprs); i++ {
			if s.layout.onlySummed(i) {
				s.projection.AllowNarrow(i)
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
	for i, ops := range s.layout.operands {
		in := &s.inputs[i]
		in.groups, in.numGroups, in.redirected = s.rowGroups, s.groups, in.redirected[:0]
		if ops.value >= 0 {
			in.value = b.Columns[ops.value]
		}
		if ops.weight >= 0 {
			in.weights = column.Values[int64](b.Columns[ops.weight])
		}
	}
	for i, a := range s.accumulators {
		if err := a.update(&s.inputs[s.layout.specs[i].operands]); err != nil {
			return err
		}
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
	columns := b.Columns[len(s.layout.keyTypes):]
	for i, a := range s.accumulators {
		n := len(s.layout.specs[i].states)
		if err := a.merge(groups, columns[:n]); err != nil {
			return err
		}
		columns = columns[n:]
	}
	return s.reserveCopies(1)
}

// reserveCopies sets the reservation to the given multiple of the accumulators' size.
func (s *state) reserveCopies(copies int64) error {
	return s.reserveBytes(copies * s.accumulatorsSize())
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
	size := s.accumulatorsSize()
	if s.table != nil {
		size += s.table.Size()
	}
	for _, a := range s.accumulators {
		if d, ok := a.(*distinct); ok && d.table != nil {
			size += d.table.Size()
		}
	}
	return size
}

func (s *state) accumulatorsSize() (size int64) {
	for _, a := range s.accumulators {
		size += a.size()
	}
	return size
}

func (s *state) release() {
	s.memory.Release()
	if s.table != nil {
		s.table.Release()
	}
	for _, a := range s.accumulators {
		if d, ok := a.(*distinct); ok {
			d.release()
		}
	}
}

// startOutput returns a batch of the key columns, with a row per group, and reserves memory for the columns that the
// caller will append.
func (s *state) startOutput() (*column.Batch, error) {
	return &column.Batch{Len: s.groups, Columns: s.keyColumns()}, s.reserveCopies(2)
}

func (s *state) keyColumns() []*column.Vector {
	if s.table == nil {
		return nil
	}
	return slices.Clone(s.table.Keys())
}

// export returns the key columns followed by every accumulator's state columns. No rows may be added afterwards.
func (s *state) export() (*column.Batch, error) {
	b, err := s.startOutput()
	for _, a := range s.accumulators {
		if err == nil {
			b.Columns, err = append(b.Columns, a.export()...), s.ctx.Err()
		}
	}
	return b, err
}

// finish returns the node's output for this state's groups. Unless the node is Partial, it frees the table and the
// accumulators, and only the output stays reserved.
func (s *state) finish() (*column.Batch, error) {
	if s.layout.node.Phase == Partial {
		return s.export()
	}
	b, err := s.startOutput()
	if err != nil {
		return nil, err
	}
	for _, finalize := range s.layout.finalizers {
		v, err := finalize(s)
		if err != nil {
			return nil, err
		}
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
		b.Columns = append(b.Columns, v)
	}
	s.release()
	s.table, s.accumulators = nil, nil
	size := int64(0)
	for _, v := range b.Columns {
		size += v.Footprint()
	}
	return b, s.reserveBytes(size)
}
