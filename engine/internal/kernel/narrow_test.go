package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
)

func randomInts(r *rand.Rand, n int) []int64 {
	values, shift := make([]int64, n), r.UintN(64)
	for i := range values {
		values[i] = int64(r.Uint64()) >> shift
	}
	return values
}

func TestNarrowLoopsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 9))
	for range 3000 {
		op, n := []Operator{Add, Subtract, Multiply}[r.IntN(3)], 1+r.IntN(20)
		args := [2][]int64{randomInts(r, n), randomInts(r, n)}
		if constant := r.IntN(3); constant < 2 {
			args[constant] = args[constant][:1]
		}
		for _, loop := range []func(Operator, []int64, []int64, []int64) (uint64, uint64){narrowFastest, narrowPortable} {
			out := make([]int64, n)
			left, right := loop(op, out, args[0], args[1])
			var wantLeft, wantRight uint64
			for i := range out {
				x, y := args[0][i%len(args[0])], args[1][i%len(args[1])]
				wantLeft, wantRight = wantLeft|magnitude(x), wantRight|magnitude(y)
				if want, _ := integerResult(op, Widen(x), Widen(y)); out[i] != int64(want.Lo) {
					t.Fatalf("%s(%d, %d) gave %d", op, x, y, out[i])
				}
			}
			if left != wantLeft || right != wantRight {
				t.Fatalf("%s of %v saw %x and %x", op, args, left, right)
			}
		}
	}
}

func TestWideComparisonsAgreeWithTheOrder(t *testing.T) {
	r, wide := rand.New(rand.NewPCG(11, 11)), column.DecimalOf(38, 0)
	for range 1000 {
		x, y := randomInteger(r, wide), randomInteger(r, wide)
		for _, y := range []int128{x, y, {Lo: y.Lo, Hi: x.Hi}} {
			for relation := Less; relation < Less|Equal|Greater; relation++ {
				var out [1]uint8
				compareWide(out[:], relation, column.FromValues(wide, x), column.FromValues(wide, y))
				if out[0] != relation.Holds(Compare128(x, y)) {
					t.Fatalf("relation %03b of %v and %v gave %d", relation, x, y, out[0])
				}
			}
		}
	}
}

func TestSumLoopsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(10, 10))
	for range 1000 {
		count, values := 1+r.IntN(10), randomInts(r, r.IntN(40))
		groups, got, want := make([]uint32, len(values)), make([][Lanes]int64, count+1), make([][Lanes]int64, count+1)
		for i := range groups {
			groups[i] = uint32(r.IntN(count + 1))
		}
		if sumFastest(got, groups, values) != sumPortable(want, groups, values) || !slices.Equal(got[:count], want[:count]) {
			t.Fatalf("%v by %v: got %v, want %v", values, groups, got, want)
		}
	}
}
