package store

import (
	"context"
	"math/rand/v2"
	"reflect"
	"testing"
)

func TestAnIndexBuiltLaterIsTheSame(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		sources, neighbours := make([]uint32, size(r)), []uint32{}
		for i := range sources {
			sources[i], neighbours = r.Uint32N(20), append(neighbours, r.Uint32N(20))
			if r.IntN(5) == 0 {
				sources[i], neighbours[i] = none, none
			}
		}
		build := func() (*CSR, error) { return NewCSR(context.Background(), sources, neighbours, nil, 7) }
		var empty *Index
		now, later := must(empty.With(must(build()))), must(empty.WithLater(sources, neighbours, build))
		counts := func(x *Index) [4]int { return [4]int{x.Entries, x.Sources, x.Longest, x.Loops} }
		if counts(later) != counts(now) || !reflect.DeepEqual(must(later.Segments()), must(now.Segments())) {
			t.Fatalf("seed %d: got %v, want %v", seed, counts(later), counts(now))
		}
	}
}
