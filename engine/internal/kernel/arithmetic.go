package kernel

import (
	"math"
	"math/big"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// Operator is a binary arithmetic operator.
type Operator uint8

// The operators.
const (
	Add Operator = iota
	Subtract
	Multiply
	Divide // of floats only
	FloorQuotient
	Modulo
	Power
)

// String returns the operator's symbol.
func (op Operator) String() string { return [...]string{"+", "-", "*", "/", "//", "%", "**"}[op] }

// Arithmetic returns the kernel of an operator whose result has the fixed-width type t. Integers and decimals first
// run a fast loop that ignores nulls and only detects that some row overflowed or divided by zero. If one did, the
// batch is computed again row by row, which skips the nulls and names the row that fails.
func Arithmetic(op Operator, t *column.Type) Func {
	switch t.Kind {
	case column.Float32:
		return floatArithmetic[float32](op, t)
	case column.Float64:
		return floatArithmetic[float64](op, t)
	default:
	}
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		a, b := args[0], args[1]
		Begin[byte](dst, t, n, a, b)
		if fastArithmetic(op, dst, a, b) {
			return nil
		}
		return exactArithmetic(op, dst, a, b)
	}
}

// exactArithmetic computes each non-null row in 128 bits, and returns an error for the first one that fails.
func exactArithmetic(op Operator, dst, a, b *column.Vector) error {
	p, q := RowMask(a), RowMask(b)
	bad := MapIntegers(dst, func(i int) (int128, bool) { return integerResult(op, Int128At(a, i&p), Int128At(b, i&q)) })
	if bad < 0 {
		return nil
	}
	cause := "overflow of " + dst.Type.String()
	if y := Int128At(b, bad&q); y == (int128{}) {
		cause = "division by zero"
	} else if op == Power && y.Hi < 0 {
		cause = "a negative power of an integer (cast it to float64)"
	}
	return fault.New(fault.Execution, "%s in %s %s %s", cause, Format(a, bad&p), op, Format(b, bad&q))
}

func integerResult(op Operator, x, y int128) (int128, bool) {
	switch op {
	case Add:
		return Add128(x, y)
	case Subtract:
		return Add128(x, Neg128(y))
	case Multiply:
		return Mul128(x, y)
	case Power:
		return integerPower(x, y)
	}
	if y == (int128{}) {
		return y, false
	}
	quotient, rest := FloorDivide128(x, y)
	if op == Modulo {
		return rest, true
	}
	return quotient, true
}

// FloorDivide128 is FloorDivide for 128 bits.
func FloorDivide128(x, y int128) (quotient, rest int128) {
	if size := Abs128(y); size.Hi == 0 {
		quotient, rest.Lo = divide128(Abs128(x), size.Lo)
	} else {
		var a, b, r big.Int
		a.QuoRem(toBig(&a, Abs128(x)), toBig(&b, size), &r)
		quotient, rest = fromBig(&a), fromBig(&r)
	}
	if x.Hi < 0 {
		rest = Neg128(rest)
	}
	if x.Hi^y.Hi < 0 {
		quotient = Neg128(quotient)
		if rest != (int128{}) {
			quotient, _ = Add128(quotient, Widen(-1))
			rest, _ = Add128(rest, y)
		}
	}
	return quotient, rest
}

func integerPower(x, y int128) (int128, bool) {
	result, ok := Widen(1), y.Hi >= 0
	for bits := y.Lo; bits > 0 && ok; bits >>= 1 {
		if bits&1 == 1 {
			result, ok = Mul128(result, x)
		}
		if bits > 1 && ok {
			x, ok = Mul128(x, x)
		}
	}
	return result, ok
}

// fastArithmetic computes every row, null or not, into dst. It returns false if some row may have overflowed or divided
// by zero, or if there is no fast loop for the operator and types. dst's values are then arbitrary.
func fastArithmetic(op Operator, dst, a, b *column.Vector) bool {
	t, narrow := dst.Type, a.Type.Width() == 8 && b.Type.Width() == 8
	switch {
	case t.Width() == 16:
		return fastWide(op, dst, a, b)
	case !narrow || t.Kind == column.Uint64:
		return false
	case (op == Add || op == Subtract || op == Multiply) && narrowInto(op, dst, a, b):
		return true
	}
	out, xs, ys := column.Values[int64](dst), column.Values[int64](a), column.Values[int64](b)
	p, q := RowMask(a), RowMask(b)
	var failed int64 // the sign bit is set once any row fails
	switch op {
	case Add:
		for i := range out {
			x, y := xs[i&p], ys[i&q]
			out[i] = x + y
			failed |= (x ^ (x + y)) & (y ^ (x + y))
		}
	case Subtract:
		for i := range out {
			x, y := xs[i&p], ys[i&q]
			out[i] = x - y
			failed |= (x ^ y) & (x ^ (x - y))
		}
	case Multiply:
		for i := range out {
			product := Mul64(xs[i&p], ys[i&q])
			out[i] = int64(product.Lo)
			failed |= -int64(BitOf(!FitsInt64(product)))
		}
	case FloorQuotient, Modulo:
		wantRest := op == Modulo
		for i := range out {
			x, y := xs[i&p], ys[i&q]
			if y == 0 || (y == -1 && x == math.MinInt64) {
				failed |= -int64(BitOf(!dst.IsNull(i)))
				continue
			}
			quotient, rest := FloorDivide(x, y)
			if wantRest {
				out[i] = rest
			} else {
				out[i] = quotient
			}
		}
	default:
		return false
	}
	return failed >= 0
}

// fastWide is fastArithmetic for a result that is a 128-bit decimal. It checks only against 38 digits, because a
// smaller precision was chosen by the binder to hold every possible result.
func fastWide(op Operator, dst, a, b *column.Vector) bool {
	if op == Multiply && a.Type.Width() < b.Type.Width() {
		a, b = b, a
	}
	out, p, q, fits := column.Values[int128](dst), RowMask(a), RowMask(b), true
	switch {
	case op == Multiply && a.Type.Width() == 8:
		xs, ys := column.Values[int64](a), column.Values[int64](b)
		for i := range out {
			out[i] = Mul64(xs[i&p], ys[i&q])
		}
		return true
	case op == Multiply && b.Type.Width() == 8:
		xs, ys := column.Values[int128](a), column.Values[int64](b)
		for i := range out {
			if x, y := xs[i&p], ys[i&q]; FitsInt64(x) {
				out[i] = Mul64(int64(x.Lo), y) // below 2^63 * 10^18, so within 38 digits
			} else {
				product, ok := Mul128(x, Widen(y))
				out[i], fits = product, fits && ok && Fits(product, column.MaxDigits)
			}
		}
		return fits
	case op == Add || op == Subtract:
		xs, ys, subtract := column.Values[int128](a), column.Values[int128](b), op == Subtract
		safeHi := powersOfTen[column.MaxDigits].Hi - 1
		for i := range out {
			y := ys[i&q]
			if subtract {
				y = Neg128(y)
			}
			sum, ok := Add128(xs[i&p], y)
			out[i], fits = sum, fits && ok && -safeHi < sum.Hi && sum.Hi < safeHi
		}
		return fits
	}
	return false
}

func floatArithmetic[T float](op Operator, t *column.Type) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out, xs, ys := Begin[T](dst, t, n, args...), column.Values[T](args[0]), column.Values[T](args[1])
		p, q := RowMask(args[0]), RowMask(args[1])
		switch op {
		case Add:
			for i := range out {
				out[i] = xs[i&p] + ys[i&q]
			}
		case Subtract:
			for i := range out {
				out[i] = xs[i&p] - ys[i&q]
			}
		case Multiply:
			for i := range out {
				out[i] = xs[i&p] * ys[i&q]
			}
		case Divide:
			for i := range out {
				out[i] = xs[i&p] / ys[i&q]
			}
		default:
			f := math.Pow
			switch op {
			case Modulo:
				f = floatModulo
			case FloorQuotient:
				f = floatQuotient
			}
			for i := range out {
				out[i] = T(f(float64(xs[i&p]), float64(ys[i&q])))
			}
		}
		return nil
	}
}

// floatModulo returns the remainder of x/y with the sign of y, as Python's % does.
func floatModulo(x, y float64) float64 {
	rest := math.Mod(x, y)
	if rest == 0 {
		return math.Copysign(0, y)
	}
	if (rest < 0) != (y < 0) {
		return rest + y
	}
	return rest
}

// floatQuotient returns x // y, consistent with floatModulo. Flooring the rounded x/y would not be: 1 / 0.1 rounds to
// 10, but 1 // 0.1 is 9, with a remainder just under 0.1.
func floatQuotient(x, y float64) float64 {
	rest := math.Mod(x, y)
	if math.IsNaN(rest) {
		return x / y
	}
	quotient := math.Round((x - rest) / y)
	if rest != 0 && (rest < 0) != (y < 0) {
		return quotient - 1
	}
	return math.Copysign(quotient, x/y)
}
