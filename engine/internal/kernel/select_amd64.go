package kernel

import (
	"math"

	"grism/engine/internal/column"
)

// setBits lists, for each byte, the positions of its set bits: setBits[0b1010] starts with 1, 3.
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

// The assembly routines test n values, a positive multiple of eight. They write the positions of those that pass to
// rows, and return their number. A value x is in range if x-low <= width, compared as unsigned. flip is 0, or 255 to
// select the values that are out of range.

//go:noescape
func select32AVX2(rows *uint32, values *int32, n int, low, width, flip uint64) int

//go:noescape
func select64AVX2(rows *uint32, values *int64, n int, low, width, flip uint64) int

//go:noescape
func selectBitsAVX2(rows *uint32, values *int64, n int, low, width uint64, bitmap *uint64) int

// selectSIMD tests the first done values of v, a multiple of eight, ignoring nulls. n of them passed. done is 0 without
// AVX2, or for a type that has no routine.
func (s Interval) selectSIMD(rows []uint32, v *column.Vector) (done, n int) {
	done = v.Len &^ 7
	if done == 0 || !hasAVX2 {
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

func selectBitsSIMD(rows []uint32, values []int64, low, high int64, bitmap []uint64) (done, n int) {
	done = len(values) &^ 7
	if done == 0 || !hasAVX2 {
		return 0, 0
	}
	width := uint64(high - low)
	return done, selectBitsAVX2(&rows[:done][0], &values[0], done, uint64(low), width, &bitmap[:width/64+1][0])
}
