package group

import "grism/engine/internal/column"

// Rising reports whether the key is one signed integer that has never fallen or been null, as in data that was written
// in its order. Then Keys is sorted, and the table has needed no index.
func (t *Table) Rising() bool { return t.rising }

// MakeRoom lets a rising table reach a number of groups without copying its keys.
func (t *Table) MakeRoom(groups int) error {
	if err := t.reserve(8 * groups); err != nil {
		return err
	}
	key := t.keys[0]
	key.Data = column.Extend(key.Data, max(8*groups-len(key.Data), 0))[:len(key.Data)]
	return t.reserve(0)
}

func canRise(types []*column.Type) bool {
	return len(types) == 1 && types[0].Kind == column.Int64
}

// insertRising starts a group at each change of key, if the batch keeps the table rising. Else it ends that state.
func (t *Table) insertRising(keys []*column.Vector, groups []uint32) bool {
	if len(groups) == 0 {
		return true
	}
	values, known := column.Values[int64](keys[0]), column.Values[int64](t.keys[0])
	last := values[0] - 1 // where this wraps round, the key seems to fall
	if t.len > 0 {
		last = known[t.len-1]
	}
	t.memo.credit += entriesPerRow * len(groups)
	if keys[0].Nulls == nil {
		t.scratch.fresh = column.Resize(t.scratch.fresh, len(values))
		if n := numberRuns(values, last, uint32(t.len)-1, groups, t.scratch.fresh); n >= 0 {
			t.add(keys, t.scratch.fresh[:n])
			return true
		}
	}
	if t.rising = false; t.memo.axes != nil {
		t.memo.axes[0].cover(t.keys[0], false)
	}
	return false
}

// numberRuns follows on from a last value and its group. It lists where runs start and counts them, or gives -1 if a
// value falls.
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
