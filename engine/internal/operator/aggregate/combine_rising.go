package aggregate

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// overlap lists groups of one state, and those with the same keys in an earlier one.
type overlap struct{ from, into []uint32 }

// overlaps gives, for each state and each before it, the groups that it is the first to share. It gives nil unless
// every state's keys rose and few are shared, as where workers read different parts of sorted data.
func overlaps(states []*state) [][]overlap {
	const groupsPerShared = 256 // each shared group cuts the output, whose batches should stay long
	if len(states) < 2 || slices.ContainsFunc(states, func(s *state) bool { return s.table == nil || !s.table.Rising() }) {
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
					a += below(early[a:], late[b])
				case early[a] > late[b]:
					b += below(late[b:], early[a])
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

// below counts the sorted keys that are less than x, sooner if they are few.
func below(keys []int64, x int64) int {
	end := 1
	for end < len(keys) && keys[end] < x {
		end *= 2
	}
	n, _ := slices.BinarySearch(keys[:min(end, len(keys))], x)
	return n
}

// combineRising moves each shared group to the first state that has it, and leaves all the others where they are.
func combineRising(ctx *exec.Context, states []*state, shared [][]overlap) ([]*column.Batch, error) {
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
		for _, a := range s.accumulators {
			if sums, ok := a.(summer); ok {
				sums.reset(moved[j]) // only the whole of a sum must fit its type
			}
		}
	}
	parts := make([][]*column.Batch, len(states))
	err := ctx.Parallel(len(states), func(i int) error {
		b, err := states[i].finish()
		if err != nil {
			return err
		}
		slices.Sort(moved[i])
		lo := 0
		for _, hi := range append(moved[i], uint32(b.Len)) {
			part := column.NewBatch(len(b.Columns))
			part.View(b, lo, int(hi))
			parts[i], lo = append(parts[i], part), int(hi)+1
		}
		return nil
	})
	return slices.Concat(parts...), err
}
