package pattern

import "math/bits"

// setSize is enough for the columns of maxSteps steps, each with at most two entities, two slots, a role and a binding.
const setSize = 256

// set is a bitset of the integers below setSize. It is a value type, so the search can copy states cheaply.
type set [setSize / 64]uint64

func (s set) has(i int) bool { return s[i>>6&3]>>(i&63)&1 != 0 }

func (s set) with(i int) set {
	s[i>>6&3] |= 1 << (i & 63)
	return s
}

func (s set) union(o set) set { return set{s[0] | o[0], s[1] | o[1], s[2] | o[2], s[3] | o[3]} }

func (s set) minus(o set) set { return set{s[0] &^ o[0], s[1] &^ o[1], s[2] &^ o[2], s[3] &^ o[3]} }

func (s set) intersect(o set) set { return set{s[0] & o[0], s[1] & o[1], s[2] & o[2], s[3] & o[3]} }

func (s set) overlaps(o set) bool { return s.intersect(o) != set{} }

func (s set) within(o set) bool { return s.minus(o) == set{} }

func (s set) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s set) all(yield func(int) bool) {
	for w, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(w*64 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

func (s set) complement() set { return set{^s[0], ^s[1], ^s[2], ^s[3]} }
