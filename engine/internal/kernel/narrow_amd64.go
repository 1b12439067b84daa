package kernel

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

// The assembly routines process n values, a positive multiple of four. xStep and yStep are the bytes to advance after
// each four: 32 for a column, or 0 for a constant. The routines OR the magnitudes of their inputs into seen.

//go:noescape
func multiplyAVX2(out, xs, ys *int64, xStep, yStep, n int, seen *[8]uint64)

// addAVX2 subtracts if negate is -1, and adds if it is 0.
//
//go:noescape
func addAVX2(out, xs, ys *int64, xStep, yStep, n int, negate int64, seen *[8]uint64)

// sumFourAVX2 writes to sums the four subtotals of each of the groups first to first+3.
//
//go:noescape
func sumFourAVX2(sums *[4][4]int64, groups *uint32, values *int64, n int, first int64, seen *[8]uint64)

// narrowSIMD is narrowPortable for the first done rows, a multiple of four. done is 0 without AVX2.
func narrowSIMD(op Operator, out, xs, ys []int64) (done int, left, right uint64) {
	done = len(out) &^ 3
	if done == 0 || !hasAVX2 {
		return 0, 0, 0
	}
	x, y, xStep, yStep := &xs[0], &ys[0], 32, 32
	var constant [4]int64
	if len(xs) == 1 {
		constant, x, xStep = [4]int64{*x, *x, *x, *x}, &constant[0], 0
	} else if len(ys) == 1 {
		constant, y, yStep = [4]int64{*y, *y, *y, *y}, &constant[0], 0
	}
	var seen [8]uint64
	if op == Multiply {
		multiplyAVX2(&out[0], x, y, xStep, yStep, done, &seen)
	} else {
		addAVX2(&out[0], x, y, xStep, yStep, done, -int64(BitOf(op == Subtract)), &seen)
	}
	return done, seen[0] | seen[1] | seen[2] | seen[3], seen[4] | seen[5] | seen[6] | seen[7]
}

// sumSIMD is sumPortable for the first done rows, a multiple of four. done is 0 without AVX2, or for many groups.
func sumSIMD(cells [][Lanes]int64, groups []uint32, values []int64) (done int, size uint64) {
	const maxGroups = 8 // every four groups take one pass, and three passes cost as much as the portable loop
	count := len(cells) - 1
	done = len(values) &^ 3
	if done == 0 || count == 0 || count > maxGroups || !hasAVX2 {
		return 0, 0
	}
	var seen [8]uint64
	var sums [4][Lanes]int64
	for first := 0; first < count; first += 4 {
		sumFourAVX2(&sums, &groups[:done][0], &values[0], done, int64(first), &seen)
		copy(cells[first:], sums[:])
	}
	return done, seen[0] | seen[1] | seen[2] | seen[3]
}
