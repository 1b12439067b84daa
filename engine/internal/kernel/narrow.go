package kernel

import (
	"math/bits"

	"grism/engine/internal/column"
)

// Narrow does Add, Subtract or Multiply of two vectors of signed 64-bit values into dst, as int64. It reports whether
// every result is surely exact; it may doubt some that are.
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
	done, left, right := narrowVectors(op, out, xs, ys)
	if done == len(out) {
		return left, right
	}
	rest := func(values []int64) []int64 { return values[min(done, len(values)-1):] }
	x, y := narrowPlain(op, out[done:], rest(xs), rest(ys))
	return left | x, right | y
}

// narrowPlain computes with wrapping, and gives the union of each argument's magnitudes. Either may be one value for all.
func narrowPlain(op Operator, out, xs, ys []int64) (left, right uint64) {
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

// magnitude has n bits only if x lies between -2^n and 2^n.
func magnitude(x int64) uint64 { return uint64(x ^ x>>63) }

// withConstant computes x op y for each y, and gives the union of their magnitudes.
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

// WidenAll gives dst the 64-bit values of src as a wide decimal type, unscaled as they are.
func WidenAll(dst, src *column.Vector, t *column.Type) {
	out := Begin[int128](dst, t, src.Len, src)
	for i, x := range column.Values[int64](src)[:len(out)] {
		out[i] = Widen(x)
	}
}

// Lanes is how many subtotals a group has, so that neighbouring rows of one group do not wait for each other.
const Lanes = 4

// SumByGroup sets each group's subtotals of some values, and reports whether they and their totals are exact. The last
// of cells is for rows that do not count, and is left arbitrary.
func SumByGroup(cells [][Lanes]int64, groups []uint32, values []int64) bool {
	clear(cells)
	return bits.Len64(sumFastest(cells, groups, values))+bits.Len(uint(len(values))) <= 63
}

func sumFastest(cells [][Lanes]int64, groups []uint32, values []int64) uint64 {
	done, seen := sumVectors(cells, groups, values)
	return seen | sumPlain(cells, groups[done:], values[done:])
}

// sumPlain gives the union of the values' magnitudes.
func sumPlain(cells [][Lanes]int64, groups []uint32, values []int64) (seen uint64) {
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
