package adjacency

import (
	"unsafe"

	"grism/engine/internal/column"
)

// ExpandSlack is how many values Expand may write past the last pair.
const ExpandSlack = 8

// Expand writes a pair of a row and an entry for each entry of the ranges, up to limit, which is at most the length of rows
// and entries less ExpandSlack. It returns their number, and what is left of the ranges.
//
// Most ranges are short, so it writes eight pairs for each without a branch, and the next range's overwrite the surplus.
func Expand(rows, entries []uint32, ranges []Range, limit int) (n int, rest []Range) {
	const ones, twos = 1<<32 | 1, 2<<32 | 2
	rowsAt, entriesAt := unsafe.Pointer(&rows[:limit+ExpandSlack][0]), unsafe.Pointer(&entries[:limit+ExpandSlack][0])
	for i, r := range ranges {
		end := min(n+int(r.Hi-r.Lo), limit)
		row, pair := uint64(r.Row)*ones, uint64(r.Lo)*ones+1<<32 // each holds two values
		for at := n; ; pair += 4 * twos {
			a, b := (*[4]uint64)(unsafe.Add(rowsAt, 4*at)), (*[4]uint64)(unsafe.Add(entriesAt, 4*at))
			a[0], a[1], a[2], a[3] = row, row, row, row
			b[0], b[1], b[2], b[3] = pair, pair+twos, pair+2*twos, pair+3*twos
			if at += ExpandSlack; at >= end {
				break
			}
		}
		if end == limit {
			return end, Advance(ranges, i, uint32(end-n))
		}
		n = end
	}
	return n, nil
}

// Advance drops the ranges before the i-th, and the first taken entries of that one.
func Advance(ranges []Range, i int, taken uint32) []Range {
	if ranges[i].Lo += taken; ranges[i].Lo == ranges[i].Hi {
		i++
	}
	return ranges[i:]
}

// Reserve sizes two buffers for Expand, and returns the limit to pass to it. They are only as large as the ranges need.
func Reserve(rows, entries *[]uint32, ranges []Range, limit int) int {
	if min(cap(*rows), cap(*entries)) < limit+ExpandSlack {
		need := 0
		for i := 0; i < len(ranges) && need < limit; i++ {
			need += int(ranges[i].Hi - ranges[i].Lo)
		}
		limit = min(limit, need)
	}
	*rows, *entries = column.Resize(*rows, limit+ExpandSlack), column.Resize(*entries, limit+ExpandSlack)
	return limit
}
