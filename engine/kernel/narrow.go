package kernel

import (
	"math/bits"

	"grism/engine/column"
)

// Narrow does "add", "sub" or "mul" of two vectors of signed 64-bit values into dst, as int64. It reports whether
// every result is surely exact; it may doubt some that are.
func Narrow(op string, dst, a, b *column.Vector) bool {
	begin[int64](dst, column.Of(column.Int64), max(a.Len, b.Len), a, b)
	return narrowInto(op, dst, a, b)
}

func narrowInto(op string, dst, a, b *column.Vector) bool {
	if dst.Len == 0 || dst.Len != max(a.Len, b.Len) {
		return false
	}
	out := column.Values[int64](dst)
	xs, ys := column.Values[int64](a), column.Values[int64](b)
	var left, right uint64
	switch {
	case len(xs) < len(ys):
		left, right = magnitude(xs[0]), withConstant(op, out, xs[0], ys)
	case len(ys) < len(xs) && op == "sub":
		left, right = withConstant("add", out, -ys[0], xs), magnitude(ys[0])
	case len(ys) < len(xs):
		left, right = withConstant(op, out, ys[0], xs), magnitude(ys[0])
	default:
		left, right = pairwise(op, out, xs, ys)
	}
	if op == "mul" {
		return bits.Len64(left)+bits.Len64(right) <= 62
	}
	return bits.Len64(left|right) <= 61
}

// magnitude has n bits only if x lies between -2^n and 2^n.
func magnitude(x int64) uint64 { return uint64(x ^ x>>63) }

// withConstant computes x op y for each y, and gives the union of their magnitudes.
func withConstant(op string, out []int64, x int64, ys []int64) (seen uint64) {
	factor := int64(1)
	switch op {
	case "sub":
		factor = -1
	case "mul":
		x, factor = 0, x
	}
	out = out[:len(ys)]
	for i, y := range ys {
		out[i], seen = x+factor*y, seen|magnitude(y)
	}
	return seen
}

func pairwise(op string, out, xs, ys []int64) (left, right uint64) {
	out, ys = out[:len(xs)], ys[:len(xs)]
	if op == "mul" {
		for i, x := range xs {
			y := ys[i]
			out[i], left, right = x*y, left|magnitude(x), right|magnitude(y)
		}
		return left, right
	}
	sign := 1 - 2*int64(bitOf(op == "sub"))
	for i, x := range xs {
		y := ys[i]
		out[i], left = x+sign*y, left|magnitude(x)|magnitude(y)
	}
	return left, left
}

// WidenAll gives dst the 64-bit values of src as a wide decimal type, unscaled as they are.
func WidenAll(dst, src *column.Vector, t *column.Type) {
	out := begin[int128](dst, t, src.Len, src)
	for i, x := range column.Values[int64](src)[:len(out)] {
		out[i] = Widen(x)
	}
}
