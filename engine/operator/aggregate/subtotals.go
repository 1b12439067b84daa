package aggregate

import (
	"math/bits"

	"grism/engine/column"
)

// lanes is how many subtotals a group has, so that neighbouring rows of one group do not wait for each other.
const lanes = 4

// subtotals adds up one batch in 64 bits, where its groups are few.
type subtotals struct{ cells [][lanes]int64 }

// sum passes each group's total of some signed 64-bit values to add. It does nothing, and says so, if there are too
// many groups for that to pay or a total might not fit.
func (s *subtotals) sum(in *input, add func(group int, total int64)) bool {
	const rowsPerGroup = 32 // clearing and passing on a group's lanes costs what a few rows do
	if in.count*rowsPerGroup > len(in.groups) {
		return false
	}
	s.cells = column.Resize(s.cells, in.count+1)
	clear(s.cells)
	if seen := addLanes(s.cells, in.targets(), column.Values[int64](in.value)); bits.Len64(seen)+bits.Len(uint(len(in.groups))) > 63 {
		return false
	}
	for g, c := range s.cells[:in.count] {
		add(g, c[0]+c[1]+c[2]+c[3])
	}
	return true
}

// addLanes gives the union of the values' magnitudes.
func addLanes(cells [][lanes]int64, groups []uint32, values []int64) (seen uint64) {
	for ; len(groups) >= lanes && len(values) >= lanes; groups, values = groups[lanes:], values[lanes:] {
		a, b, c, d := values[0], values[1], values[2], values[3]
		cells[groups[0]][0] += a
		cells[groups[1]][1] += b
		cells[groups[2]][2] += c
		cells[groups[3]][3] += d
		seen |= uint64(a^a>>63) | uint64(b^b>>63) | uint64(c^c>>63) | uint64(d^d>>63)
	}
	for i, x := range values {
		cells[groups[i]][0] += x
		seen |= uint64(x ^ x>>63)
	}
	return seen
}
