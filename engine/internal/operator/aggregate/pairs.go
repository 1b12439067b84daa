package aggregate

import (
	"cmp"
	"math/bits"
	"slices"

	"grism/engine/internal/column"
)

const (
	// maxBitmap is 4 MB of words, beyond which a bitmap misses the cache more than stamps do.
	maxBitmap = 1 << 19
	// Each row pays for clearing this many words of bitmap, or stamps.
	wordsPerRow, stampsPerRow = 2, 16
	// settleFrom is the shortest list that is worth clearing of repeats before the end.
	settleFrom = 1 << 20
)

type pair struct{ group, code uint32 }

// pairSet is a set of pairs, kept as a list behind a filter. A bitmap of all possible pairs stops every repeat. Where
// that is too large, stamps stop those within a run of one group, and only groups that come in several runs are
// cleared later. Until there are rows enough to pay for either, there is no filter.
type pairSet struct {
	pairs  []pair
	groups int
	// rows counts the pairs offered. chosen is what it was when the filter last changed.
	rows, chosen int
	// settled is the list's length when it was last cleared.
	settled int

	// bitmap has stride words for each group.
	bitmap []uint64
	stride int

	// stamps holds, for each code, the latest group that had it, plus one.
	stamps []uint32
	// runs counts each group's runs, up to 2. current is the stamp of the run at hand.
	runs    []uint8
	current uint32
	split   bool
}

func (s *pairSet) size() int64 {
	return int64(8*(cap(s.pairs)+cap(s.bitmap)+s.groups) + 4*cap(s.stamps) + cap(s.runs))
}

// add adds pairs whose codes are below domain, which never shrinks.
func (s *pairSet) add(groups, codes []uint32, domain int) {
	if len(groups) == 0 {
		return
	}
	s.rows += len(groups)
	from := len(s.pairs)
	if s.choose(domain) {
		from = 0
	}
	s.pairs = column.Extend(s.pairs, len(groups))
	added, codes := s.pairs[len(s.pairs)-len(groups):], codes[:len(groups)]
	for i, g := range groups {
		added[i] = pair{g, codes[i]}
	}
	switch {
	case s.bitmap != nil:
		s.pairs = s.pairs[:from+s.filterByBitmap(s.pairs[from:])]
	case s.stamps != nil:
		s.pairs = s.pairs[:from+s.filterByStamps(s.pairs[from:])]
		if len(s.pairs) > max(settleFrom, 4*s.settled) {
			s.settle()
		}
	}
}

// choose fits the filter to the groups and the domain, and reports whether it is a new one, which has seen no pairs.
func (s *pairSet) choose(domain int) (fresh bool) {
	stride := 1 << bits.Len(uint(domain-1)/64)
	words := stride * s.groups
	switch {
	case words <= min(maxBitmap, wordsPerRow*s.rows) && (s.bitmap != nil || s.rows >= 2*s.chosen):
		if fresh = s.bitmap == nil || stride != s.stride; fresh {
			s.bitmap, s.stride, s.stamps, s.runs, s.split = nil, stride, nil, nil, false
		}
		s.bitmap = zeroExtend(s.bitmap, words)
	case domain <= stampsPerRow*s.rows:
		fresh = s.stamps == nil
		if s.bitmap = nil; fresh {
			s.current = 0
		}
		s.stamps, s.runs = zeroExtend(s.stamps, domain), zeroExtend(s.runs, s.groups)
	default:
		s.bitmap = nil
	}
	if fresh {
		s.chosen = s.rows
	}
	return fresh
}

// zeroExtend lengthens to n a slice that has never been shortened.
func zeroExtend[T any](s []T, n int) []T { return column.Extend(s, n-len(s)) }

// filterByBitmap moves the new pairs to the front, and counts them.
func (s *pairSet) filterByBitmap(pairs []pair) (n int) {
	bitmap, stride := s.bitmap, s.stride
	for _, p := range pairs {
		word, bit := &bitmap[int(p.group)*stride+int(p.code/64)], p.code%64
		pairs[n] = p
		n += int(^*word >> bit & 1)
		*word |= 1 << bit
	}
	return n
}

// filterByStamps moves the pairs that may be new to the front, and counts them.
func (s *pairSet) filterByStamps(pairs []pair) (n int) {
	stamps, current := s.stamps, s.current
	for _, p := range pairs {
		if p.group+1 != current {
			current = p.group + 1
			s.split = s.split || s.runs[p.group] > 0
			s.runs[p.group] = min(s.runs[p.group]+1, 2)
		}
		pairs[n] = p
		if stamps[p.code] != current {
			n++
		}
		stamps[p.code] = current
	}
	s.current = current
	return n
}

// settle removes the repeats that the filter let through. With a filter, each group's codes keep their order.
func (s *pairSet) settle() {
	switch {
	case s.bitmap == nil && s.stamps == nil:
		slices.SortFunc(s.pairs, func(a, b pair) int { return cmp.Or(cmp.Compare(a.group, b.group), cmp.Compare(a.code, b.code)) })
		s.pairs = slices.Compact(s.pairs)
	case s.split:
		s.settleSplit()
	}
	s.settled = len(s.pairs)
}

// settleSplit brings each split group's pairs together, as one run that the stamps clear.
func (s *pairSet) settleSplit() {
	offsets := make([]int64, s.groups+2)
	for _, p := range s.pairs {
		if s.runs[p.group] > 1 {
			offsets[p.group+2]++
		}
	}
	next := accumulate(offsets)
	codes, n := make([]uint32, next[s.groups]), 0
	for _, p := range s.pairs {
		if s.runs[p.group] > 1 {
			codes[next[p.group]] = p.code
			next[p.group]++
		} else {
			s.pairs[n] = p
			n++
		}
	}
	clear(s.stamps)
	for g, runs := range s.runs {
		stamp := uint32(g + 1)
		for _, code := range codes[offsets[g]:offsets[g+1]] {
			s.pairs[n] = pair{uint32(g), code}
			if s.stamps[code] != stamp {
				n++
			}
			s.stamps[code] = stamp
		}
		s.runs[g] = min(runs, 1)
	}
	s.pairs, s.current, s.split = s.pairs[:n], 0, false
}

// bucket gives the codes of each group in turn, and where each group's start.
func bucket(pairs []pair, groups int) (offsets []int64, codes []uint32) {
	offsets, codes = make([]int64, groups+2), make([]uint32, len(pairs))
	for _, p := range pairs {
		offsets[p.group+2]++
	}
	next := accumulate(offsets)
	for _, p := range pairs {
		codes[next[p.group]] = p.code
		next[p.group]++
	}
	return offsets[:groups+1], codes
}
