package join

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/group"
	"grism/engine/internal/operator/adjacency"
	"grism/engine/internal/operator/runtimefilter"
)

// rowsPerStep is the number of rows processed between checks for cancellation.
const rowsPerStep = 1 << 13

// workersFor returns a number of workers such that each has enough rows to be worth starting.
func workersFor(ctx *exec.Context, rows int) int {
	return max(1, min(ctx.Settings.Parallelism, rows/(4*rowsPerStep)))
}

// table is an indexed build side, sorted so that rows with the same key are adjacent. It is immutable once built,
// unless it is that of an Index that grows.
//
// Each distinct key has a group number. For a single integer or entity key with a small range, that is the key's rank
// in a bitmap of the keys present. Other keys are numbered by a hash table. Without keys, every row is in group 0.
//
// For example, the keys [10 13 10 null 12] set bits 0, 2 and 3 of a bitmap that starts at 10. The rows are sorted to
// [10 10 12 13 null], and starts begins [0 2 3 4]. A probe for 13 finds two set bits below its own, so its group is 2,
// and its rows are [3, 4).
type table struct {
	// rows is sorted by group. Rows with a null key come last.
	rows *column.Batch
	// Group g has the rows [starts[g], starts[g+1]). If keys are unique, starts is nil and group g is row g.
	starts []uint32
	// lists is set for a table that grows, whose rows are not sorted. findRanges then returns positions in it, and with
	// olderOnly leaves out the rows of this round.
	lists     *rowLists
	olderOnly bool

	// filter is set if there is a single key. ranks is set if the filter has a bitmap, and holds the number of set bits
	// before each of its words.
	filter *runtimefilter.Filter
	ranks  []uint32
	hashed *group.Table
	groups int
}

// scratch holds one worker's buffers for look-ups.
type scratch struct {
	ranked runtimefilter.Scratch
	hashed group.Scratch
}

// newTable indexes rows by their keys, and takes ownership of the batch. lookUps is the estimated number of probes.
func newTable(ctx *exec.Context, keys []*column.Vector, rows *column.Batch, lookUps float64) (t *table, err error) {
	t = &table{rows: rows, groups: 1}
	if len(keys) == 0 || rows.Len == 0 {
		t.starts = []uint32{0, uint32(rows.Len)}
		return t, nil
	}
	// Reserve a group number and a position for each row, and a second copy of the rows while they are sorted.
	temporary := 8*int64(rows.Len) + rows.Size()
	if err := ctx.Memory.Reserve(temporary); err != nil {
		return nil, err
	}
	defer ctx.Memory.Release(temporary)
	if err := t.chooseIndex(ctx, keys, lookUps); err != nil {
		return nil, err
	}
	groups, err := t.assignGroups(ctx, keys)
	if err != nil {
		return nil, err
	}
	return t, t.sortByGroup(ctx, groups)
}

// capacity returns the bytes allocated for the table's rows and keys, together with the given vectors.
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

// assignGroups returns each row's group number, or column.None if any of its keys is null.
func (t *table) assignGroups(ctx *exec.Context, keys []*column.Vector) ([]uint32, error) {
	groups, all, workers := column.Make[uint32](t.rows.Len), &column.Batch{Columns: keys}, 1
	if t.hashed == nil {
		workers = workersFor(ctx, len(groups))
	}
	assign := func(worker int) error {
		var s scratch
		view := column.NewBatch(len(keys))
		for lo := worker * rowsPerStep; lo < len(groups) && ctx.Err() == nil; lo += workers * rowsPerStep {
			hi := min(lo+rowsPerStep, len(groups))
			view.View(all, lo, hi)
			if t.hashed == nil {
				t.rank(view.Columns[0], groups[lo:hi], &s)
			} else if err := t.hashed.Insert(view.Columns, groups[lo:hi]); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	var err error
	if t.hashed == nil {
		err = ctx.Parallel(workers, assign)
	} else {
		err = assign(0) // an error inside Parallel would fail the query, but a full budget should cause a spill
	}
	if err != nil {
		return nil, err
	}
	dropNulls(keys, groups)
	if t.hashed == nil {
		return groups, nil
	}
	t.groups = t.hashed.Len()
	return groups, t.hashed.Seal()
}

// sortByGroup sorts the rows by group.
func (t *table) sortByGroup(ctx *exec.Context, groups []uint32) error {
	inPlace := 0
	for inPlace < len(groups) && groups[inPlace] == uint32(inPlace) {
		inPlace++
	}
	if inPlace == len(groups) {
		return nil
	}
	orderRows := t.countingSort
	if t.groups == len(groups) && t.hashed == nil {
		orderRows = invert // a bitmap has no group for null, so every row has its own group
	}
	order, err := orderRows(ctx, groups)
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

// invert returns the row of each group. Every group must have exactly one.
func invert(ctx *exec.Context, groups []uint32) ([]uint32, error) {
	order, workers := column.Make[uint32](len(groups)), workersFor(ctx, len(groups))
	return order, ctx.Parallel(workers, func(worker int) error {
		for row, end := worker*len(groups)/workers, (worker+1)*len(groups)/workers; row < end; row++ {
			order[groups[row]] = uint32(row)
		}
		return nil
	})
}

// countingSort returns the row numbers sorted by group. It sets t.starts, unless every group has one row.
func (t *table) countingSort(ctx *exec.Context, groups []uint32) ([]uint32, error) {
	if err := ctx.Memory.Reserve(4 * int64(t.groups+3)); err != nil {
		return nil, err
	}
	// Group g is counted at starts[g+2]. The prefix sums make starts[g+1] its write cursor, and placing the rows leaves
	// its start at starts[g].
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

// find writes the group number of each row of keys to groups, or column.None if there is no match.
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

// rank is find for a table that is indexed by a bitmap. It ignores nulls.
func (t *table) rank(key *column.Vector, groups []uint32, s *scratch) {
	values, bitmap, ranks := s.ranked.Integers(key)[:len(groups)], t.filter.Bitmap, t.ranks
	low, width := t.filter.Min, uint64(t.filter.Max-t.filter.Min)+1
	if uint64(t.groups) == width { // no gaps
		for i, x := range values {
			at := uint64(x - low)
			if at >= width {
				at = uint64(column.None)
			}
			groups[i] = uint32(at)
		}
		return
	}
	for i, x := range values {
		at := min(uint64(x-low), width)
		// Shift the key's bit to the top, which leaves only the bits of smaller keys below it. If the key's bit is
		// clear, the last term is all ones, which is column.None.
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

// groupRows returns the range of rows in group g, which is empty for column.None.
func (t *table) groupRows(g uint32) (lo, hi uint32) {
	switch {
	case g == column.None:
		return 0, 0
	case t.starts == nil:
		return g, g + 1
	}
	return t.starts[g], t.starts[g+1]
}

// findRanges returns the range of each row's group, for the rows that have one, in a table whose keys are not unique.
// ranges has room for every row. A loop of its own lets the cache misses overlap.
func (t *table) findRanges(ranges []adjacency.Range, groups []uint32) []adjacency.Range {
	if t.lists != nil {
		return t.lists.find(ranges, groups, t.olderOnly)
	}
	n, starts := 0, t.starts
	for row, g := range groups {
		ranges[n].Row, ranges[n].Lo = uint32(row), g
		n += int(^g >> 31) // only None has the top bit
	}
	for i := range ranges[:n] {
		r := &ranges[i]
		r.Lo, r.Hi = starts[r.Lo], starts[r.Lo+1]
	}
	return ranges[:n]
}
