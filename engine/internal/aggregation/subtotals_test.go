package aggregation

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func TestSubtotalsAgreeWithWideAddition(t *testing.T) {
	r, taken := rand.New(rand.NewPCG(8, 8)), 0
	for range 500 {
		rows, bits, sign := 1+r.IntN(300), 50+r.IntN(13), int64(1-2*r.IntN(2))
		in := &input{numGroups: 1 + r.IntN(3), groups: make([]uint32, rows), value: column.New(int64Type, rows)}
		if r.IntN(3) == 0 {
			in.value.MakeNulls()[r.IntN(rows)] = true
		}
		for i := range rows {
			in.groups[i], column.Values[int64](in.value)[i] = uint32(r.IntN(in.numGroups)), sign*(1<<bits-r.Int64N(9))
		}
		got, want := make([]column.Int128, in.numGroups), make([]column.Int128, in.numGroups+1)
		addNarrow[int64](want, in)
		if !new(subtotals).sum(in, func(g int, x int64) { got[g] = kernel.Widen(x) }) {
			continue
		}
		taken++
		if !slices.Equal(got, want[:in.numGroups]) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
	if taken < 50 {
		t.Fatalf("subtotals were used %d times", taken)
	}
}
