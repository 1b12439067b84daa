package kernel

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

// The routines take n values, a positive multiple of four. Each step is the bytes from one four to the next: 32, or 0
// to read the same four again. They add to seen the magnitudes of what they read.

//go:noescape
func multiplyAVX2(out, xs, ys *int64, xStep, yStep, n int, seen *[8]uint64)

// addAVX2 subtracts if negate is -1, and adds if it is 0.
//
//go:noescape
func addAVX2(out, xs, ys *int64, xStep, yStep, n int, negate int64, seen *[8]uint64)

// sumFourAVX2 gives four subtotals for each of the groups first to first+3.
//
//go:noescape
func sumFourAVX2(sums *[4][4]int64, groups *uint32, values *int64, n int, first int64, seen *[8]uint64)

// narrowVectors does some of narrowPlain's work, from the start, and says how much.
func narrowVectors(op Operator, out, xs, ys []int64) (done int, left, right uint64) {
	if done = len(out) &^ 3; done == 0 || !hasAVX2 {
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

// sumVectors does some of sumPlain's work, from the start, and says how much.
func sumVectors(cells [][Lanes]int64, groups []uint32, values []int64) (done int, size uint64) {
	const mostGroups = 8 // each four take a pass over the values, and a third costs what the plain loop does
	count := len(cells) - 1
	if done = len(values) &^ 3; done == 0 || count == 0 || count > mostGroups || !hasAVX2 {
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
