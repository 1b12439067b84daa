package join

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/group"
	"grism/engine/internal/operator/runtimefilter"
)

// chunk is how many rows are indexed between checks for cancellation.
const chunk = 1 << 13

// workersFor gives each worker enough rows to pay for starting it.
func workersFor(ctx *exec.Context, rows int) int {
	return max(1, min(ctx.Settings.Parallelism, rows/(4*chunk)))
}

// table is a build side, with the rows of each key together. It never changes once built.
//
// Each key has a group. One integer or entity key of a narrow range is numbered by its rank in a bitmap, and any other
// by a hash table. Without keys, every row is in group 0.
type table struct {
	// rows is in order of group, and ends with the rows that have a null key.
	rows *column.Batch
	// Group g has rows starts[g] to starts[g+1]. Where starts is nil, it has row g alone.
	starts []uint32

	// filter is set if there is one key, and ranks if that has a bitmap: it counts the bits before each word.
	filter *runtimefilter.Filter
	ranks  []uint32
	hashed *group.Table
	groups int
}

// scratch is one worker's space for look-ups.
type scratch struct {
	ranked runtimefilter.Scratch
	hashed group.Scratch
}

// newTable indexes rows by their keys, for about so many look-ups. It takes the rows over.
func newTable(ctx *exec.Context, keys []*column.Vector, rows *column.Batch, lookUps float64) (t *table, err error) {
	t = &table{rows: rows, groups: 1}
	if len(keys) == 0 || rows.Len == 0 {
		t.starts = []uint32{0, uint32(rows.Len)}
		return t, nil
	}
	// A group and a place for each row, and a second copy of it while the rows are put in order.
	passing := 8*int64(rows.Len) + rows.Size()
	if err := ctx.Memory.Reserve(passing); err != nil {
		return nil, err
	}
	defer ctx.Memory.Release(passing)
	if err := t.chooseIndex(ctx, keys, lookUps); err != nil {
		return nil, err
	}
	groups, err := t.number(ctx, keys)
	if err != nil {
		return nil, err
	}
	return t, t.arrange(ctx, groups)
}

// capacity is the bytes that the table's rows and keys hold, with some other keys.
func (t *table) capacity(keys ...*column.Vector) int64 {
	vectors := slices.Concat(t.rows.Columns, keys)
	if t.filter != nil {
		vectors = append(vectors, t.filter.Keys)
	}
	return capacity(vectors)
}

func (t *table) chooseIndex(ctx *exec.Context, keys []*column.Vector, lookUps float64) (err error) {
	if len(keys) == 1 {
		if t.filter, err = runtimefilter.Build(ctx, keys[0], lookUps); err != nil {
			return err
		}
	}
	if t.filter == nil || t.filter.Bitmap == nil {
		types := make([]*column.Type, len(keys))
		for i, key := range keys {
			types[i] = key.Type
		}
		t.hashed = group.NewTable(types, ctx.Memory)
		return nil
	}
	if err := ctx.Memory.Reserve(4 * int64(len(t.filter.Bitmap))); err != nil {
		return err
	}
	t.ranks, t.groups = column.Make[uint32](len(t.filter.Bitmap)), 0
	for i, word := range t.filter.Bitmap {
		t.ranks[i] = uint32(t.groups)
		t.groups += bits.OnesCount64(word)
	}
	return nil
}

// number gives each row's group, or None where a key is null.
func (t *table) number(ctx *exec.Context, keys []*column.Vector) ([]uint32, error) {
	groups, all, workers := column.Make[uint32](t.rows.Len), &column.Batch{Columns: keys}, 1
	if t.hashed == nil {
		workers = workersFor(ctx, len(groups))
	}
	number := func(worker int) error {
		var s scratch
		part := column.NewBatch(len(keys))
		for lo := worker * chunk; lo < len(groups) && ctx.Err() == nil; lo += workers * chunk {
			hi := min(lo+chunk, len(groups))
			if part.View(all, lo, hi); t.hashed == nil {
				t.rank(part.Columns[0], groups[lo:hi], &s)
			} else if err := t.hashed.Insert(part.Columns, groups[lo:hi]); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	var err error
	if t.hashed == nil {
		err = ctx.Parallel(workers, number)
	} else {
		err = number(0) // an error within Parallel would fail the run, and a full budget must not
	}
	if err != nil {
		return nil, err
	}
	if dropNulls(keys, groups); t.hashed == nil {
		return groups, nil
	}
	t.groups = t.hashed.Len()
	return groups, t.hashed.Seal()
}

// arrange sorts the rows by group.
func (t *table) arrange(ctx *exec.Context, groups []uint32) error {
	inPlace := 0
	for inPlace < len(groups) && groups[inPlace] == uint32(inPlace) {
		inPlace++
	}
	if inPlace == len(groups) {
		return nil
	}
	place := t.count
	if t.groups == len(groups) && t.hashed == nil {
		place = invert // a bitmap holds no null, so each row has a group of its own
	}
	order, err := place(ctx, groups)
	if err != nil {
		return err
	}
	return ctx.Parallel(max(1, len(t.rows.Columns)), func(i int) error {
		if i < len(t.rows.Columns) {
			sorted := new(column.Vector)
			sorted.Take(t.rows.Columns[i], order)
			t.rows.Columns[i] = sorted
		}
		return nil
	})
}

// invert gives the row of each group, where each has one.
func invert(ctx *exec.Context, groups []uint32) ([]uint32, error) {
	order, workers := column.Make[uint32](len(groups)), workersFor(ctx, len(groups))
	return order, ctx.Parallel(workers, func(worker int) error {
		for row, end := worker*len(groups)/workers, (worker+1)*len(groups)/workers; row < end; row++ {
			order[groups[row]] = uint32(row)
		}
		return nil
	})
}

// count gives the rows in order of group, and notes where each group starts.
func (t *table) count(ctx *exec.Context, groups []uint32) ([]uint32, error) {
	if err := ctx.Memory.Reserve(4 * int64(t.groups+3)); err != nil {
		return nil, err
	}
	// Counts are kept two places on, so that placing the rows leaves each group's start at its own index.
	starts, nulls, unique := column.Make[uint32](t.groups+3), uint32(t.groups), true
	for _, g := range groups {
		starts[min(g, nulls)+2]++
	}
	for g := range t.groups {
		unique = unique && starts[g+2] == 1
		starts[g+2] += starts[g+1]
	}
	order := column.Make[uint32](len(groups))
	for row, g := range groups {
		next := &starts[min(g, nulls)+1]
		order[*next] = uint32(row)
		*next++
	}
	if !unique {
		t.starts = starts
	}
	return order, nil
}

// find writes the group of each row of keys, or None.
func (t *table) find(keys []*column.Vector, groups []uint32, s *scratch) {
	switch {
	case t.hashed != nil:
		t.hashed.Find(keys, groups, &s.hashed)
	case t.ranks != nil:
		t.rank(keys[0], groups, s)
	default:
		clear(groups)
	}
	dropNulls(keys, groups)
}

func (t *table) rank(key *column.Vector, groups []uint32, s *scratch) {
	values, bitmap, ranks := s.ranked.Integers(key)[:len(groups)], t.filter.Bitmap, t.ranks
	low, beyond := t.filter.Min, uint64(t.filter.Max-t.filter.Min)+1
	if uint64(t.groups) == beyond { // no gaps
		for i, x := range values {
			at := uint64(x - low)
			if at >= beyond {
				at = uint64(column.None)
			}
			groups[i] = uint32(at)
		}
		return
	}
	for i, x := range values {
		at := min(uint64(x-low), beyond)
		// The key's own bit becomes the top one, above those of the smaller keys. If it is clear, the result is None.
		word := bitmap[at/64] << (63 - at%64)
		groups[i] = (ranks[at/64] + uint32(bits.OnesCount64(word)) - 1) | (uint32(word>>63) - 1)
	}
}

func dropNulls(keys []*column.Vector, groups []uint32) {
	for _, key := range keys {
		for i, null := range key.Nulls {
			if null {
				groups[i] = column.None
			}
		}
	}
}

// span gives the rows of a group, which may be None.
func (t *table) span(g uint32) (lo, hi uint32) {
	switch {
	case g == column.None:
		return 0, 0
	case t.starts == nil:
		return g, g + 1
	}
	return t.starts[g], t.starts[g+1]
}
