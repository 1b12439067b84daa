package group

import "grism/engine/internal/column"

// Sorted reports whether the key is a single int64 column that has so far arrived in ascending order, without nulls. If
// so, Keys is sorted and Insert has built no index.
func (t *Table) Sorted() bool { return t.sorted }

// Preallocate lets a sorted table grow to the given number of groups without reallocating its keys.
func (t *Table) Preallocate(groups int) error {
	if err := t.reserve(8 * groups); err != nil {
		return err
	}
	key := t.keys[0]
	key.Data = column.Extend(key.Data, max(8*groups-len(key.Data), 0))[:len(key.Data)]
	return t.reserve(0)
}

func canBeSorted(types []*column.Type) bool {
	return len(types) == 1 && types[0].Kind == column.Int64
}

// insertSorted starts a new group at each change of key. If the batch is out of order or may have nulls, it adds
// nothing, clears t.sorted and returns false.
func (t *Table) insertSorted(keys []*column.Vector, groups []uint32) bool {
	if len(groups) == 0 {
		return true
	}
	values, known := column.Values[int64](keys[0]), column.Values[int64](t.keys[0])
	last := values[0] - 1 // on wraparound the batch looks unsorted, which is safe
	if t.len > 0 {
		last = known[t.len-1]
	}
	t.perfect.credit += entriesPerRow * len(groups)
	if keys[0].Nulls == nil {
		t.scratch.newRows = column.Resize(t.scratch.newRows, len(values))
		if n := numberRuns(values, last, uint32(t.len)-1, groups, t.scratch.newRows); n >= 0 {
			t.addGroups(keys, t.scratch.newRows[:n])
			return true
		}
	}
	t.sorted = false
	if t.perfect.ranges != nil {
		t.perfect.ranges[0].extend(t.keys[0], false)
	}
	return false
}

// numberRuns gives each run of equal values a group number, continuing from the previous value last and its group. It
// writes the first row of each new run to starts and returns the number of new runs, or -1 if a value decreases.
//
// For example, with last = 5, group = 2 and values [5 7 7 9], groups becomes [2 3 3 4], starts begins [1 3], and the
// result is 2.
func numberRuns(values []int64, last int64, group uint32, groups, starts []uint32) int {
	n, groups := 0, groups[:len(values)]
	for i, x := range values {
		if x < last {
			return -1
		}
		step := 0
		if x != last {
			step = 1
		}
		starts[n] = uint32(i)
		n += step
		groups[i], last = group+uint32(n), x
	}
	return n
}
