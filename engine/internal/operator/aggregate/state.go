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

// state is the groups that one worker has seen, and what it has accumulated for them.
type state struct {
	ctx    *exec.Context
	recipe *recipe
	// table is nil without keys.
	table        *group.Table
	groups       int
	accumulators []accumulator
	memory       memory.Reservation
	// strict makes a full budget an error. Without it the state's owner keeps room free ahead of each step, and a
	// step that loses that room to another worker still ends, so that the state can be spilled.
	strict bool

	projection *eval.Projection
	inputs     []input
	numbers    []uint32
	// rows counts those of the input, until room has been made for the rest.
	rows     int
	foreseen bool
}

func newState(ctx *exec.Context, r *recipe) *state {
	s := &state{ctx: ctx, recipe: r, memory: memory.Reservation{Budget: ctx.Memory}, inputs: make([]input, len(r.feeds))}
	if len(r.keyTypes) > 0 {
		s.table = group.NewTable(r.keyTypes, ctx.Memory)
		s.table.Overdraw()
		s.table.Expect(r.node.Rows, storedRanges(r.node.Keys))
	} else {
		s.groups = 1
	}
	for _, part := range r.parts {
		a := part.make(ctx)
		a.grow(s.groups)
		s.accumulators = append(s.accumulators, a)
	}
	return s
}

// storedRanges gives the least and greatest value of each key that is a signed property of one label.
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

// number finds the group of each row of a batch that starts with the keys.
func (s *state) number(b *column.Batch) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	s.numbers = column.Resize(s.numbers, b.Len) // without keys it is never written, so it stays zero
	if s.table == nil {
		return nil
	}
	if err := s.table.Insert(b.Columns[:len(s.recipe.keyTypes)], s.numbers); err != nil || s.table.Len() == s.groups {
		return err
	}
	s.groups = s.table.Len()
	size := s.size()
	for _, a := range s.accumulators {
		if c, ok := a.(interface{ growth(groups int) int64 }); ok {
			size += c.growth(s.groups)
		}
	}
	if err := s.hold(size); err != nil {
		return err
	}
	for _, a := range s.accumulators {
		a.grow(s.groups)
	}
	return nil
}

// foresee makes room once for all the groups to come, where keys rise and so new groups come at a steady rate. Growing
// by doubling would touch twice the memory.
func (s *state) foresee(rows int) error {
	const (
		margin     = 1.25 // workers do not share the rows quite evenly
		mostGrowth = 64   // the rows to come are only an estimate
	)
	if s.rows += rows; s.foreseen || s.groups < manyGroups || !s.table.Rising() {
		return nil
	}
	s.foreseen = true
	growth := min(margin*s.recipe.node.Rows/float64(s.rows), mostGrowth)
	// The room is a luxury, so it is taken only where several times as much is free.
	spare := int64((roomToGrow + 1) * growth * float64(s.held()) * float64(s.ctx.Settings.Parallelism))
	if growth < 2 || s.ctx.Memory.Room() < spare {
		return nil
	}
	groups := int(growth * float64(s.groups))
	for _, a := range s.accumulators {
		if c, ok := a.(interface{ makeRoom(groups int) }); ok {
			c.makeRoom(groups)
		}
	}
	return s.table.MakeRoom(groups)
}

// update adds rows of the node's input.
func (s *state) update(b *column.Batch) error {
	if s.projection == nil {
		s.projection = eval.CompileAll(s.recipe.exprs, s.recipe.node.Input.Info().Schema)
		for i := len(s.recipe.keyTypes); i < len(s.recipe.exprs); i++ {
			if s.recipe.onlySummed(i) {
				s.projection.AllowNarrow(i)
			}
		}
	}
	b, err := s.projection.Eval(b)
	if err != nil {
		return err
	}
	if err := s.number(b); err != nil {
		return err
	}
	if err := s.foresee(b.Len); err != nil {
		return err
	}
	for i, f := range s.recipe.feeds {
		in := &s.inputs[i]
		in.groups, in.count, in.diverted = s.numbers, s.groups, in.diverted[:0]
		if f.value >= 0 {
			in.value = b.Columns[f.value]
		}
		if f.weight >= 0 {
			in.weights = column.Values[int64](b.Columns[f.weight])
		}
	}
	for i, a := range s.accumulators {
		if err := a.update(&s.inputs[s.recipe.parts[i].feed]); err != nil {
			return err
		}
	}
	return s.reserve(1)
}

// merge adds rows that export gave.
func (s *state) merge(b *column.Batch) error {
	if err := s.number(b); err != nil {
		return err
	}
	return s.mergeInto(s.numbers, b)
}

// mergeInto is merge for rows whose groups are known.
func (s *state) mergeInto(groups []uint32, b *column.Batch) error {
	columns := b.Columns[len(s.recipe.keyTypes):]
	for i, a := range s.accumulators {
		n := len(s.recipe.parts[i].states)
		if err := a.merge(groups, columns[:n]); err != nil {
			return err
		}
		columns = columns[n:]
	}
	return s.reserve(1)
}

// reserve accounts for some copies of what the accumulators hold.
func (s *state) reserve(copies int64) error { return s.hold(copies * s.size()) }

func (s *state) hold(size int64) error {
	err := s.memory.Resize(size)
	if err == nil || s.strict {
		return err
	}
	s.memory.Force(size)
	return nil
}

// held is the size of the accumulators and the tables.
func (s *state) held() int64 {
	size := s.size()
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

func (s *state) size() (size int64) {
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

// keys starts a batch with a row for each group, and reserves room for the columns that follow.
func (s *state) keys() (*column.Batch, error) {
	return &column.Batch{Len: s.groups, Columns: s.keyColumns()}, s.reserve(2)
}

func (s *state) keyColumns() []*column.Vector {
	if s.table == nil {
		return nil
	}
	return slices.Clone(s.table.Keys())
}

// export gives the keys and states. Nothing may be added afterwards.
func (s *state) export() (*column.Batch, error) {
	b, err := s.keys()
	for _, a := range s.accumulators {
		if err == nil {
			b.Columns, err = append(b.Columns, a.export()...), s.ctx.Err()
		}
	}
	return b, err
}

// finish gives the node's rows, and keeps only their memory reserved.
func (s *state) finish() (*column.Batch, error) {
	if s.recipe.node.Phase == Partial {
		return s.export()
	}
	b, err := s.keys()
	if err != nil {
		return nil, err
	}
	for _, result := range s.recipe.results {
		v, err := result(s)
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
	return b, s.hold(size)
}
