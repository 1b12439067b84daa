package aggregate

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// When workers read different ranges of sorted input, their states share only the groups that straddle a boundary
// between ranges. Only those need merging.
//
// For example, if state 0 has the keys [1 2 3] and state 1 has [3 4 5], the overlap is from = [0], into = [2]. Group 0
// of state 1 is merged into group 2 of state 0, and the output is [1 2 3] followed by [4 5].

// overlap pairs the groups of one state (from) with the groups of an earlier state that have the same keys (into).
type overlap struct{ from, into []uint32 }

// findOverlaps returns the overlap of each state j with each earlier state i, at [j][i]. A group is paired only with
// the earliest state that has its key. The result is nil unless every state is sorted and few groups are shared.
func findOverlaps(states []*state) [][]overlap {
	const groupsPerShared = 256 // each shared group splits an output batch, so they must be rare
	if len(states) < 2 || slices.ContainsFunc(states, func(s *state) bool { return s.table == nil || !s.table.Sorted() }) {
		return nil
	}
	keys := func(i int) []int64 { return column.Values[int64](states[i].table.Keys()[0]) }
	all := make([][]overlap, len(states))
	for j := range states {
		all[j] = make([]overlap, j)
		taken := map[int]bool{}
		for i := range j {
			early, late, o := keys(i), keys(j), &all[j][i]
			for a, b := 0, 0; a < len(early) && b < len(late); {
				switch {
				case early[a] < late[b]:
					a += countBelow(early[a:], late[b])
				case early[a] > late[b]:
					b += countBelow(late[b:], early[a])
				case len(taken) >= len(late)/groupsPerShared:
					return nil
				default:
					if !taken[b] {
						taken[b], o.from, o.into = true, append(o.from, uint32(b)), append(o.into, uint32(a))
					}
					a, b = a+1, b+1
				}
			}
		}
	}
	return all
}

// countBelow returns how many of the sorted keys are less than x. It uses galloping search, which is fast when the
// answer is small.
func countBelow(keys []int64, x int64) int {
	end := 1
	for end < len(keys) && keys[end] < x {
		end *= 2
	}
	n, _ := slices.BinarySearch(keys[:min(end, len(keys))], x)
	return n
}

// combineSorted merges each shared group into the earliest state that has it. It then finishes every state separately,
// leaving out the groups that moved.
func combineSorted(ctx *exec.Context, states []*state, shared [][]overlap) ([]*column.Batch, error) {
	moved := make([][]uint32, len(states))
	for j, s := range slices.Backward(states) {
		for _, o := range shared[j] {
			moved[j] = append(moved[j], o.from...)
		}
		if len(moved[j]) == 0 {
			continue
		}
		b, err := s.export()
		if err != nil {
			return nil, err
		}
		taken := column.NewBatch(len(b.Columns))
		for i, o := range shared[j] {
			if len(o.from) == 0 {
				continue
			}
			taken.Take(b, o.from)
			if err := states[i].mergeInto(o.into, taken); err != nil {
				return nil, err
			}
		}
		s.accumulators.Abandon(moved[j])
	}
	outputs := make([][]*column.Batch, len(states))
	err := ctx.Parallel(len(states), func(i int) error {
		b, err := states[i].finish()
		if err != nil {
			return err
		}
		slices.Sort(moved[i])
		lo := 0
		for _, hi := range append(moved[i], uint32(b.Len)) {
			view := column.NewBatch(len(b.Columns))
			view.View(b, lo, int(hi))
			outputs[i], lo = append(outputs[i], view), int(hi)+1
		}
		return nil
	})
	return slices.Concat(outputs...), err
}
