package kernel

import (
	"math"

	"grism/engine/internal/column"
)

// setBits lists, for each byte, the places of the bits that are set in it.
//
//nolint:unused // the assembly reads it
var setBits = func() (table [256][8]uint8) {
	for mask := range table {
		n := 0
		for place := range 8 {
			table[mask][n] = uint8(place)
			n += mask >> place & 1
		}
	}
	return table
}()

// The routines test n values, a positive multiple of eight, write the positions that pass, and count them. A value is
// within a span if it is at most width above low. flip is 0, or 255 to choose the others.

//go:noescape
func select32AVX2(rows *uint32, values *int32, n int, low, width, flip uint64) int

//go:noescape
func select64AVX2(rows *uint32, values *int64, n int, low, width, flip uint64) int

//go:noescape
func selectBitsAVX2(rows *uint32, values *int64, n int, low, width uint64, bitmap *uint64) int

// selectVectors does some of Select's work, from the start. It says how much, and how many rows passed.
func (s Interval) selectVectors(rows []uint32, v *column.Vector) (done, n int) {
	if done = v.Len &^ 7; done == 0 || !hasAVX2 {
		return 0, 0
	}
	first, flip := &rows[:done][0], 255*uint64(s.outside)
	switch v.Type.Representation() {
	case column.AsInt64, column.AsUint64:
		return done, select64AVX2(first, &column.Values[int64](v)[0], done, s.low.Lo, s.high.Lo-s.low.Lo, flip)
	case column.AsInt32:
		if low, high := max(int64(s.low.Lo), math.MinInt32), min(int64(s.high.Lo), math.MaxInt32); low <= high {
			return done, select32AVX2(first, &column.Values[int32](v)[0], done, uint64(low), uint64(high-low), flip)
		}
	}
	return 0, 0
}

func selectBitsVectors(rows []uint32, values []int64, low, high int64, bitmap []uint64) (done, n int) {
	if done = len(values) &^ 7; done == 0 || !hasAVX2 {
		return 0, 0
	}
	width := uint64(high - low)
	return done, selectBitsAVX2(&rows[:done][0], &values[0], done, uint64(low), width, &bitmap[:width/64+1][0])
}
