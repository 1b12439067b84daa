package aggregate

import (
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// subtotals adds up one batch in 64 bits, where its groups are few.
type subtotals struct{ cells [][kernel.Lanes]int64 }

// sum passes each group's total of some signed 64-bit values to add. It does nothing, and says so, if there are too
// many groups for that to pay or a total might not fit.
func (s *subtotals) sum(in *input, add func(group int, total int64)) bool {
	const rowsPerGroup = 32 // clearing and passing on a group's lanes costs what a few rows do
	if in.count*rowsPerGroup > len(in.groups) {
		return false
	}
	s.cells = column.Resize(s.cells, in.count+1)
	if !kernel.SumByGroup(s.cells, in.targets(), column.Values[int64](in.value)) {
		return false
	}
	for g, c := range s.cells[:in.count] {
		add(g, c[0]+c[1]+c[2]+c[3])
	}
	return true
}
