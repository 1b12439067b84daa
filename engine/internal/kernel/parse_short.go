package kernel

import "grism/engine/internal/column"

// This file parses the short, plain numbers that most text holds. parse.go has the general rules, and agrees with it.

// ExactDigits is the number of decimal digits that a float64 always holds exactly.
const ExactDigits = 15

// ShortDecimal parses an optional minus and up to 18 characters, digits with an optional decimal mark, as n / 10^scale.
// For example, "-12.50" is n = -1250 and scale = 2.
func ShortDecimal(v []byte, point byte) (n int64, scale int, ok bool) {
	negative := len(v) > 1 && v[0] == '-'
	if negative {
		v = v[1:]
	}
	for i, b := range v {
		switch {
		case b-'0' <= 9:
			n = 10*n + int64(b-'0')
		case b != point || scale > 0 || i == len(v)-1:
			return 0, 0, false
		default:
			scale = len(v) - 1 - i
		}
	}
	if negative {
		return -n, scale, n != 0 && len(v) <= 18 // n cannot represent the float -0
	}
	return n, scale, len(v) > 0 && len(v) <= 18
}

// ShortFloat parses what ShortDecimal does, if it has few enough digits that one division rounds it correctly.
func ShortFloat(v []byte, point byte) (x float64, ok bool) {
	const limit = 1 << 53
	n, scale, ok := ShortDecimal(v, point)
	if !ok || n > limit || n < -limit {
		return 0, false
	}
	return float64(n) / float64(powersOfTen[scale].Lo), true
}

// parseScaled is parseRows for an integer or decimal of up to 64 bits. It calls general for the rows that are not short.
func parseScaled[T integer](dst, src *column.Vector, general func(i int) (int128, bool)) int {
	to, out := dst.Type, column.Values[T](dst)
	low, high := Limits(to)
	least, greatest := int64(low.Lo), int64(min(high.Lo, 1<<63-1))
	for i := range out {
		if dst.IsNull(i) {
			continue
		}
		n, scale, ok := ShortDecimal(src.Bytes(i), '.')
		if ok && scale == to.Scale && n >= least && n <= greatest {
			out[i] = T(n)
			continue
		}
		var x int128
		if ok && scale < to.Scale && to.Scale <= column.NarrowDigits {
			x = Mul64(n, int64(powersOfTen[to.Scale-scale].Lo))
		} else if x, ok = general(i); !ok {
			return i
		}
		if Compare128(x, low) < 0 || Compare128(x, high) > 0 {
			return i
		}
		out[i] = T(x.Lo)
	}
	return -1
}
