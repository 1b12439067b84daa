package kernel

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"grism/engine/internal/column"
)

func randomInteger(r *rand.Rand, t *column.Type) int128 {
	low, high := Limits(t)
	for {
		z := toBig(new(big.Int), int128{Lo: r.Uint64(), Hi: int64(r.Uint64())})
		if x := fromBig(z.Rsh(z, r.UintN(130))); Compare128(low, x) <= 0 && Compare128(x, high) <= 0 {
			return x
		}
	}
}

func TestArithmeticAgreesWithBigIntegers(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	floor := func(z, x, y *big.Int) *big.Int {
		ratio := new(big.Rat).SetFrac(x, y)
		return z.Div(ratio.Num(), ratio.Denom())
	}
	for op, exact := range map[Operator]func(z, x, y *big.Int) *big.Int{
		Add: (*big.Int).Add, Subtract: (*big.Int).Sub, Multiply: (*big.Int).Mul, FloorQuotient: floor,
		Modulo: func(z, x, y *big.Int) *big.Int { return z.Sub(x, z.Mul(floor(z, x, y), y)) },
	} {
		for _, kind := range []*column.Type{column.Of(column.Int64), column.Of(column.Uint64), column.DecimalOf(38, 0)} {
			low, high := Limits(kind)
			for range 2000 {
				right := kind
				if op == Multiply && kind.Kind == column.Decimal && r.IntN(2) == 0 {
					right = column.DecimalOf(18, 0)
				}
				x, y := randomInteger(r, kind), randomInteger(r, right)
				if y == (int128{}) {
					continue
				}
				var dst column.Vector
				err := Arithmetic(op, kind)(&dst, []*column.Vector{column.FromValues(kind, x), column.FromValues(right, y)}, 1)
				want := exact(new(big.Int), toBig(new(big.Int), x), toBig(new(big.Int), y))
				fits := want.Cmp(toBig(new(big.Int), low)) >= 0 && want.Cmp(toBig(new(big.Int), high)) <= 0
				if fits != (err == nil) || (fits && Format(&dst, 0) != want.String()) {
					t.Fatalf("%s(%v, %v) of %s = %s, %v, want %s", op, x, y, kind, Format(&dst, 0), err, want)
				}
			}
		}
	}
}

func TestDecimalsSurviveText(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		x, scale := randomInteger(r, column.DecimalOf(38, 0)), r.IntN(39)
		text := string(appendDecimal(nil, x, scale))
		if back, ok := ParseDecimal(text, scale); !ok || back != x {
			t.Fatalf("%s came back as %v, %v", text, back, ok)
		}
		fewer := r.IntN(scale + 1)
		want, _ := ShiftDigits(x, fewer-scale, HalfEven)
		if got, _ := ParseDecimal(text, fewer); got != want {
			t.Fatalf("%s rounds to %d places as %v and as %v", text, fewer, got, want)
		}
	}
}
