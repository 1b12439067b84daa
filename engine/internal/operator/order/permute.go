package order

import (
	"math"
	"math/bits"
)

// The normalized keys of a row are packed into a 64-bit word, from the top bit down, with the row number in the lowest
// bits. Sorting the words as integers then sorts the rows stably. Each key takes only the bits that its range needs.
//
// For example, take four rows sorted by a ascending and b descending. a is in 10..12, so a-10 takes two bits; b is in
// 5..6, so 6-b takes one:
//
//	row   a  b   word
//	  0  12  5   10 1 0...0 00
//	  1  10  6   00 0 0...0 01
//	  2  12  6   10 0 0...0 10
//	  3  11  5   01 1 0...0 11
//
// The sorted words end in the row numbers 1, 3, 2, 0. Keys that do not fit one word continue in further arrays of
// words, called levels.

// placement assigns some bits of a normalized key to one level of words.
type placement struct {
	key   *normalizedKey
	level int
	bitSlice
}

// permute returns the stable sort order of the batches' rows. It sorts the first level of words, and uses each later
// level only to break the remaining ties.
func (j *sortJob) permute(batches []bufferedBatch, keys []sortKey) (permutation, error) {
	p := permutation{rowBits: rowBitsFor(j.rows)}
	var normalized []normalizedKey
	for _, k := range keys {
		more, err := j.normalize(k, batches)
		if err != nil {
			return p, err
		}
		normalized = append(normalized, more...)
	}
	if err := j.computeBounds(normalized, len(batches)); err != nil {
		return p, err
	}
	placements, depth := placeBits(normalized, p.rowBits)
	arrays, err := j.makeWords(depth+1, j.rows)
	if err != nil {
		return p, err
	}
	levels, scratch := arrays[:depth], arrays[depth]
	if err := j.pack(levels, placements, batches); err != nil {
		return p, err
	}
	if p.words, scratch, err = j.sortWords(levels[0], scratch); err != nil || depth == 1 {
		return p, err
	}
	return p, j.inTieAlignedRanges(p, func(s *radixSorter, lo, hi int) {
		s.breakTies(p.words[lo:hi], scratch[lo:hi], p.rowBits, levels[1:])
	})
}

func (j *sortJob) computeBounds(normalized []normalizedKey, batches int) error {
	bounds := make([][2]uint64, len(normalized)*batches)
	err := j.each(len(bounds), func(i int) error {
		bounds[i][0], bounds[i][1] = normalized[i/batches].segments[i%batches].bounds()
		return nil
	})
	for i := range normalized {
		n := &normalized[i]
		n.lo = math.MaxUint64
		for _, b := range bounds[i*batches:][:batches] {
			n.lo, n.hi = min(n.lo, b[0]), max(n.hi, b[1])
		}
	}
	return err
}

// placeBits lays the keys' bits end to end, above the row number, in as many levels as they need. A constant key takes
// no bits.
func placeBits(normalized []normalizedKey, rowBits uint) (placements []placement, levels int) {
	level, top := 0, uint(64)
	for i := range normalized {
		n := &normalized[i]
		if n.lo >= n.hi {
			continue
		}
		s := bitSlice{base: n.lo}
		if n.descending {
			s.flip, s.base = math.MaxUint64, ^n.hi
		}
		for left := uint(bits.Len64(n.hi - n.lo)); left > 0; {
			if top == rowBits {
				level, top = level+1, 64
			}
			width := min(left, top-rowBits)
			left, top = left-width, top-width
			s.rightShift, s.leftShift, s.mask = left, top, 1<<width-1
			placements = append(placements, placement{n, level, s})
		}
	}
	return placements, level + 1
}

func (j *sortJob) pack(levels [][]uint64, placements []placement, batches []bufferedBatch) error {
	starts := make([]int, len(batches)+1)
	for i, b := range batches {
		starts[i+1] = starts[i] + b.Len
	}
	return j.each(len(batches), func(i int) error {
		lo, hi := starts[i], starts[i+1]
		for _, level := range levels {
			words := level[lo:hi]
			for row := range words {
				words[row] = uint64(lo + row)
			}
		}
		for _, p := range placements {
			p.key.segments[i].pack(levels[p.level][lo:hi], p.bitSlice)
		}
		return nil
	})
}

// breakTies sorts each run of words with equal keys by the remaining levels, which are indexed by row number.
func (s *radixSorter) breakTies(words, scratch []uint64, rowBits uint, levels [][]uint64) {
	next, mask := levels[0], uint64(1)<<rowBits-1
	eachTie(words, rowBits, func(lo, hi int) {
		if hi-lo == 1 || s.cancelled(hi-lo) {
			return
		}
		tie := words[lo:hi]
		for i, word := range tie {
			tie[i] = next[word&mask]
		}
		s.sort(tie, scratch[lo:hi])
		if len(levels) > 1 {
			s.breakTies(tie, scratch[lo:hi], rowBits, levels[1:])
		}
	})
}
