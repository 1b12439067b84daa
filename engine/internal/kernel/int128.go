package kernel

import (
	"math/big"
	"math/bits"
	"strconv"

	"grism/engine/internal/column"
)

type int128 = column.Int128

// powersOfTen holds 10^0 to 10^38, which are all that fit an Int128.
var powersOfTen = func() (powers [column.MaxDigits + 1]int128) {
	powers[0] = Widen(1)
	for i := 1; i < len(powers); i++ {
		powers[i], _ = Mul128(powers[i-1], Widen(10))
	}
	return powers
}()

// Widen sign-extends x to an Int128.
func Widen(x int64) column.Int128 { return int128{Lo: uint64(x), Hi: x >> 63} }

// Add128 returns a+b, and whether it fits.
func Add128(a, b column.Int128) (column.Int128, bool) {
	lo, carry := bits.Add64(a.Lo, b.Lo, 0)
	hi := a.Hi + b.Hi + int64(carry)
	return int128{Lo: lo, Hi: hi}, (a.Hi^hi)&(b.Hi^hi) >= 0
}

// Neg128 returns -a.
func Neg128(a column.Int128) column.Int128 {
	lo, borrow := bits.Sub64(0, a.Lo, 0)
	return int128{Lo: lo, Hi: -a.Hi - int64(borrow)}
}

// Abs128 returns the magnitude of a.
func Abs128(a column.Int128) column.Int128 {
	if a.Hi < 0 {
		return Neg128(a)
	}
	return a
}

// FitsInt64 reports whether a is within the range of an int64.
func FitsInt64(a column.Int128) bool { return a.Hi == int64(a.Lo)>>63 }

// Mul64 returns the full 128-bit product of two int64s.
func Mul64(a, b int64) column.Int128 {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	return int128{Lo: lo, Hi: int64(hi) - a>>63&b - b>>63&a}
}

// Mul128 returns a*b, and whether it fits.
func Mul128(a, b column.Int128) (column.Int128, bool) {
	x, y := Abs128(a), Abs128(b)
	if y.Hi != 0 {
		x, y = y, x
	}
	hi, lo := bits.Mul64(x.Lo, y.Lo)
	over, cross := bits.Mul64(uint64(x.Hi), y.Lo)
	hi, carry := bits.Add64(hi, cross, 0)
	product := int128{Lo: lo, Hi: int64(hi)}
	if a.Hi^b.Hi < 0 {
		product = Neg128(product)
	}
	return product, uint64(y.Hi)|over|carry|hi>>63 == 0
}

// Compare128 returns -1, 0 or 1 as a is less than, equal to or greater than b.
func Compare128(a, b column.Int128) int {
	switch {
	case a == b:
		return 0
	case a.Hi < b.Hi || (a.Hi == b.Hi && a.Lo < b.Lo):
		return -1
	}
	return 1
}

// Fits reports whether x has at most precision digits.
func Fits(x column.Int128, precision int) bool {
	x = Abs128(x)
	return x.Hi >= 0 && Compare128(x, powersOfTen[precision]) < 0
}

// Float128 returns the float nearest to x / 10^scale.
func Float128(x column.Int128, scale int) float64 {
	const exact = 1 << 53 // both operands are exact below this, so the division rounds once
	if v := int64(x.Lo); FitsInt64(x) && -exact <= v && v <= exact && scale >= 0 && scale <= column.NarrowDigits {
		return float64(v) / float64(powersOfTen[scale].Lo)
	}
	var buffer [48]byte
	f, _ := strconv.ParseFloat(ViewText(appendDecimal(buffer[:0], x, scale)), 64)
	return f
}

// divide128 returns the quotient and remainder of a / by. a must not be negative.
func divide128(a int128, by uint64) (quotient int128, rest uint64) {
	lo, rest := bits.Div64(uint64(a.Hi)%by, a.Lo, by)
	return int128{Lo: lo, Hi: int64(uint64(a.Hi) / by)}, rest
}

// Rounding is a mode of rounding, for when digits are dropped.
type Rounding uint8

// The rounding modes.
const (
	HalfEven Rounding = iota
	TowardZero
	Floor
	Ceiling
)

// ShiftDigits returns x * 10^by, and whether it fits. A negative by drops digits, and rounds by mode: -125 shifted by
// -1 is -12 for HalfEven, TowardZero and Ceiling, and -13 for Floor.
func ShiftDigits(x int128, by int, mode Rounding) (int128, bool) {
	switch {
	case by == 0 || x == int128{}:
		return x, true
	case by > column.MaxDigits:
		return x, false
	case by > 0:
		return Mul128(x, powersOfTen[by])
	}
	// Drop all but the last of the digits first. sticky records whether any of those was not zero.
	size, sticky := Abs128(x), false
	for left := min(-by-1, column.MaxDigits+1); left > 0; left -= column.NarrowDigits {
		var rest uint64
		size, rest = divide128(size, powersOfTen[min(left, column.NarrowDigits)].Lo)
		sticky = sticky || rest != 0
	}
	size, digit := divide128(size, 10)
	away := (digit != 0 || sticky) && ((mode == Floor && x.Hi < 0) || (mode == Ceiling && x.Hi >= 0))
	if away || (mode == HalfEven && (digit > 5 || (digit == 5 && (sticky || size.Lo&1 == 1)))) {
		size, _ = Add128(size, Widen(1))
	}
	if x.Hi < 0 {
		return Neg128(size), true
	}
	return size, true
}

// Int128At returns row i of a vector that is stored as integers of any width, such as integers, booleans, times and
// unscaled decimals.
func Int128At(v *column.Vector, i int) column.Int128 {
	switch v.Type.Representation() {
	case column.AsUint8:
		return int128{Lo: uint64(v.Data[i])}
	case column.AsUint16:
		return int128{Lo: uint64(column.Values[uint16](v)[i])}
	case column.AsUint32:
		return int128{Lo: uint64(column.Values[uint32](v)[i])}
	case column.AsUint64:
		return int128{Lo: column.Values[uint64](v)[i]}
	case column.AsInt8:
		return Widen(int64(int8(v.Data[i])))
	case column.AsInt16:
		return Widen(int64(column.Values[int16](v)[i]))
	case column.AsInt32:
		return Widen(int64(column.Values[int32](v)[i]))
	case column.AsInt64:
		return Widen(column.Values[int64](v)[i])
	case column.AsInt128:
		return column.Values[int128](v)[i]
	}
	panic(unsupported(v.Type))
}

// MapIntegers sets each non-null row i of dst, which is stored as integers, to value(i). It stops at the first row for
// which value reports false or the result is outside the type's Limits, and returns that row. Otherwise it returns -1.
func MapIntegers(dst *column.Vector, value func(i int) (int128, bool)) int {
	low, high := Limits(dst.Type)
	checked := func(i int) (int128, bool) {
		x, ok := value(i)
		return x, ok && Compare128(low, x) <= 0 && Compare128(x, high) <= 0
	}
	switch dst.Type.Width() {
	case 1:
		return mapLow[uint8](dst, checked)
	case 2:
		return mapLow[uint16](dst, checked)
	case 4:
		return mapLow[uint32](dst, checked)
	case 8:
		return mapLow[uint64](dst, checked)
	}
	return mapRows(dst, checked)
}

func mapLow[T integer](dst *column.Vector, value func(i int) (int128, bool)) int {
	return mapRows(dst, func(i int) (T, bool) {
		x, ok := value(i)
		return T(x.Lo), ok
	})
}

// Limits returns the minimum and maximum valid values of a type that is stored as integers.
func Limits(t *column.Type) (low, high column.Int128) {
	spare := 64 - 8*min(t.Width(), 8)
	switch {
	case t.Kind == column.Decimal:
		high, _ = Add128(powersOfTen[t.Precision], Widen(-1))
		return Neg128(high), high
	case t.Kind == column.Bool || t.Kind == column.Null:
		return low, Widen(1)
	case t.Kind == column.Time:
		return low, Widen(SecondsPerDay*t.Unit.PerSecond() - 1)
	case t.Representation().IsUnsigned():
		return low, int128{Lo: ^uint64(0) >> spare}
	}
	maximum := int64(^uint64(0) >> (spare + 1))
	return Widen(-maximum - 1), Widen(maximum)
}

func toBig(z *big.Int, x int128) *big.Int {
	var low big.Int
	return z.Lsh(z.SetInt64(x.Hi), 64).Add(z, low.SetUint64(x.Lo))
}

// fromBig converts z, which must fit 128 bits. It overwrites z.
func fromBig(z *big.Int) int128 {
	var low big.Int
	lo := low.And(z, low.SetUint64(^uint64(0))).Uint64()
	z.Rsh(z, 64)
	return int128{Lo: lo, Hi: z.Int64()}
}
