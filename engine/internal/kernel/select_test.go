package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
)

func TestSelectAgreesWithTheOrder(t *testing.T) {
	r := rand.New(rand.NewPCG(12, 12))
	for range 2000 {
		typ := column.Of([]column.Kind{column.Int32, column.Date, column.Int64, column.Uint64}[r.IntN(4)])
		v, low := column.New(typ, 1+r.IntN(40)), r.IntN(2) == 0
		minimum, maximum := Limits(typ)
		MapIntegers(v, func(int) (int128, bool) {
			if r.IntN(8) == 0 {
				return map[bool]int128{true: minimum, false: maximum}[low], true
			}
			return randomInteger(r, typ), true
		})
		at := r.IntN(v.Len)
		for relation := Less; relation < Less|Equal|Greater; relation++ {
			var want []uint32
			for i := range v.Len {
				if relation.Holds(CompareRows(v, i, v, at)) == 1 {
					want = append(want, uint32(i))
				}
			}
			if interval, ok := IntervalOf(relation, v.Slice(at, at+1)); ok && !slices.Equal(interval.Select(make([]uint32, v.Len), v), want) {
				t.Fatalf("relation %03b to %s of %s is wrong", relation, Format(v, at), typ)
			}
		}
	}
}

func TestSelectBitsLoopsAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 13))
	for range 2000 {
		low, size, values := randomInts(r, 1)[0]/2, 1+r.Int64N(300), randomInts(r, r.IntN(50))
		bitmap := make([]uint64, size/64+1)
		for at := range size {
			bitmap[at/64] |= r.Uint64N(2) << (at % 64)
		}
		for i := range values {
			if r.IntN(4) > 0 {
				values[i] = low - 3 + r.Int64N(size+6)
			}
		}
		got, want := make([]uint32, len(values)), make([]uint32, len(values))
		got, want = got[:SelectBits(got, values, low, low+size-1, bitmap)], want[:selectBitsPortable(want, values, low, low+size-1, bitmap, 0, 0)]
		if !slices.Equal(got, want) {
			t.Fatalf("of %v: got %v, want %v", values, got, want)
		}
	}
}
