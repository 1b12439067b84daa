package kernel

import (
	"math/bits"

	"grism/engine/internal/column"
)

// These loops compute in 64 bits without testing each row for overflow. They OR together the magnitudes of their
// inputs, which bounds the bits of the largest, and the caller tests that once a batch. For [5, -3] * [100, 7] the ORs
// are 5|2 = 7, of 3 bits, and 100|7 = 103, of 7 bits. No product can exceed 2^10, so all are exact.

// Narrow adds, subtracts or multiplies two vectors of signed 64-bit values, and writes int64s to dst. It returns true
// if no result can have overflowed. The test is conservative, so false does not mean that one did.
func Narrow(op Operator, dst, a, b *column.Vector) bool {
	Begin[int64](dst, column.Of(column.Int64), max(a.Len, b.Len), a, b)
	return narrowInto(op, dst, a, b)
}

func narrowInto(op Operator, dst, a, b *column.Vector) bool {
	if dst.Len == 0 || dst.Len != max(a.Len, b.Len) {
		return false
	}
	left, right := narrowFastest(op, column.Values[int64](dst), column.Values[int64](a), column.Values[int64](b))
	if op == Multiply {
		return bits.Len64(left)+bits.Len64(right) <= 62
	}
	return bits.Len64(left|right) <= 61
}

func narrowFastest(op Operator, out, xs, ys []int64) (left, right uint64) {
	done, left, right := narrowSIMD(op, out, xs, ys)
	if done == len(out) {
		return left, right
	}
	rest := func(values []int64) []int64 { return values[min(done, len(values)-1):] }
	x, y := narrowPortable(op, out[done:], rest(xs), rest(ys))
	return left | x, right | y
}

// narrowPortable computes xs op ys with wrap-around, and returns the OR of the magnitudes of each argument. Either
// argument may be a constant, of length 1.
func narrowPortable(op Operator, out, xs, ys []int64) (left, right uint64) {
	switch {
	case len(xs) < len(ys):
		return magnitude(xs[0]), withConstant(op, out, xs[0], ys)
	case len(ys) < len(xs) && op == Subtract:
		return withConstant(Add, out, -ys[0], xs), magnitude(ys[0])
	case len(ys) < len(xs):
		return withConstant(op, out, ys[0], xs), magnitude(ys[0])
	}
	return pairwise(op, out, xs, ys)
}

// magnitude returns x, or -x-1 if x is negative. If the result has n bits, then -2^n <= x < 2^n.
func magnitude(x int64) uint64 { return uint64(x ^ x>>63) }

// withConstant computes x op y for each y, and returns the OR of the magnitudes of ys.
func withConstant(op Operator, out []int64, x int64, ys []int64) (seen uint64) {
	factor := int64(1)
	switch op {
	case Subtract:
		factor = -1
	case Multiply:
		x, factor = 0, x
	}
	out = out[:len(ys)]
	for i, y := range ys {
		out[i], seen = x+factor*y, seen|magnitude(y)
	}
	return seen
}

func pairwise(op Operator, out, xs, ys []int64) (left, right uint64) {
	out, ys = out[:len(xs)], ys[:len(xs)]
	if op == Multiply {
		for i, x := range xs {
			y := ys[i]
			out[i], left, right = x*y, left|magnitude(x), right|magnitude(y)
		}
		return left, right
	}
	sign := 1 - 2*int64(BitOf(op == Subtract))
	for i, x := range xs {
		y := ys[i]
		out[i], left, right = x+sign*y, left|magnitude(x), right|magnitude(y)
	}
	return left, right
}

// WidenAll sign-extends the 64-bit values of src into dst, as the 128-bit decimal type t. It does not rescale them.
func WidenAll(dst, src *column.Vector, t *column.Type) {
	out := Begin[int128](dst, t, src.Len, src)
	for i, x := range column.Values[int64](src)[:len(out)] {
		out[i] = Widen(x)
	}
}

// Lanes is the number of subtotals for each group. Neighbouring rows add to different ones, so that the processor can
// overlap their additions.
const Lanes = 4

// SumByGroup sums values[i] into cells[groups[i]], after clearing cells. It returns true if neither a subtotal nor a
// group's total can have overflowed. The last cell is the group of rows to ignore, and is left arbitrary.
func SumByGroup(cells [][Lanes]int64, groups []uint32, values []int64) bool {
	clear(cells)
	return bits.Len64(sumFastest(cells, groups, values))+bits.Len(uint(len(values))) <= 63
}

func sumFastest(cells [][Lanes]int64, groups []uint32, values []int64) uint64 {
	done, seen := sumSIMD(cells, groups, values)
	return seen | sumPortable(cells, groups[done:], values[done:])
}

// sumPortable adds the values to their groups' subtotals, and returns the OR of their magnitudes.
func sumPortable(cells [][Lanes]int64, groups []uint32, values []int64) (seen uint64) {
	for ; len(groups) >= Lanes && len(values) >= Lanes; groups, values = groups[Lanes:], values[Lanes:] {
		a, b, c, d := values[0], values[1], values[2], values[3]
		cells[groups[0]][0] += a
		cells[groups[1]][1] += b
		cells[groups[2]][2] += c
		cells[groups[3]][3] += d
		seen |= magnitude(a) | magnitude(b) | magnitude(c) | magnitude(d)
	}
	for i, x := range values {
		cells[groups[i]][0] += x
		seen |= magnitude(x)
	}
	return seen
}
