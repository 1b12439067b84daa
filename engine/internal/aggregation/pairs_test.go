package aggregation

import (
	"math/rand/v2"
	"testing"
)

func TestPairSetAgreesWithAMap(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 200 {
		set, want := pairSet{}, map[pair]bool{}
		domain, growth, length := 1+r.IntN(1<<r.IntN(16)), 1+r.IntN(1<<r.IntN(9)), 1+r.IntN(40)
		for range 20 {
			set.groups += r.IntN(growth) + 1
			groups, codes, g := make([]uint32, 100), make([]uint32, 100), 0
			for i := range groups {
				if r.IntN(length) == 0 {
					g = r.IntN(set.groups)
				}
				groups[i], codes[i] = uint32(g), uint32(r.IntN(30)*977%domain)
				want[pair{groups[i], codes[i]}] = true
			}
			set.add(groups, codes, domain)
			if r.IntN(8) == 0 {
				set.dedup()
			}
		}
		set.dedup()
		for _, p := range set.pairs {
			if !want[p] {
				t.Fatalf("%v is repeated or was never added", p)
			}
			delete(want, p)
		}
		if len(want) > 0 {
			t.Fatalf("%d pairs were lost", len(want))
		}
	}
}
