package aggregation

import (
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// subtotals is a fast path for sums with few groups. It adds up one batch in 64 bits, so that the wider accumulator is
// updated once per group instead of once per row.
type subtotals struct{ cells [][kernel.Lanes]int64 }

// sum calls add with each group's total of the batch's int64 values. It returns false, without calling add, if there
// are too many groups for this to be faster or if a total might overflow.
func (s *subtotals) sum(in *input, add func(group int, total int64)) bool {
	const rowsPerGroup = 32 // each group has a fixed cost of a few rows
	if in.numGroups*rowsPerGroup > len(in.groups) {
		return false
	}
	s.cells = column.Resize(s.cells, in.numGroups+1)
	if !kernel.SumByGroup(s.cells, in.targetCells(), column.Values[int64](in.value)) {
		return false
	}
	for g, c := range s.cells[:in.numGroups] {
		add(g, c[0]+c[1]+c[2]+c[3])
	}
	return true
}
