package order

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

const (
	// digitBits keeps a pass's counters, and the lines that it writes to, within the cache.
	digitBits = 11
	// fewWords is the most that are sorted by insertion.
	fewWords = 24
)

// sorter is one worker's radix sort. It goes from the highest bit that differs, and its passes are stable, so a
// bucket whose remaining bits already rise, as row numbers do, is finished at once.
type sorter struct {
	run     *exec.Run
	counts  []uint32 // a stack, with a frame for each pass in progress
	work    int
	stopped bool
}

// stop counts some work, and now and then looks whether the run has been cancelled.
func (s *sorter) stop(work int) bool {
	const between = 1 << 16
	if s.work += work; s.work > between {
		s.work, s.stopped = 0, s.run.Err() != nil
	}
	return s.stopped
}

// sort sorts words. spare is scratch of the same length.
func (s *sorter) sort(words, spare []uint64) {
	if len(words) <= fewWords {
		insertionSort(words)
		return
	}
	if s.stop(len(words)) || slices.IsSorted(words) {
		return
	}
	shift, size := digit(differing(words, words[0]), len(words))
	frame := len(s.counts)
	s.counts = column.Extend(s.counts, size)
	counts := s.counts[frame:]
	clear(counts)
	count(counts, words, shift)
	var at uint32
	for i, n := range counts {
		counts[i], at = at, at+n
	}
	scatter(spare, words, counts, shift)
	copy(words, spare)
	s.sortBuckets(words, spare, 0, counts)
	s.counts = s.counts[:frame]
}

// sortBuckets sorts the neighbouring buckets that start at lo. Stretches of small ones take one insertion sort.
func (s *sorter) sortBuckets(words, spare []uint64, lo uint32, ends []uint32) {
	small, spare := lo, spare[lo:] // every bucket uses the same scratch, which stays in the cache
	for _, hi := range ends {
		if hi-lo > fewWords {
			insertionSort(words[small:lo])
			s.sort(words[lo:hi], spare[:hi-lo])
			small = hi
		}
		lo = hi
	}
	insertionSort(words[small:lo])
}

func insertionSort(words []uint64) {
	for i := 1; i < len(words); i++ {
		word, at := words[i], i
		for ; at > 0 && words[at-1] > word; at-- {
			words[at] = words[at-1]
		}
		words[at] = word
	}
}

func differing(words []uint64, from uint64) (diff uint64) {
	for _, word := range words {
		diff |= word ^ from
	}
	return diff
}

// digit chooses the highest bits that differ, enough for about one bucket a word.
func digit(diff uint64, n int) (shift uint, buckets int) {
	top := bits.Len64(diff)
	width := min(top, digitBits, bits.Len(uint(n)))
	return uint(top - width), 1 << width
}

//go:noinline
func count(counts []uint32, words []uint64, shift uint) {
	mask := uint64(len(counts) - 1)
	for _, word := range words {
		counts[word>>(shift&63)&mask]++
	}
}

// scatter moves words to their buckets, whose starts become their ends.
//
//go:noinline
func scatter(dst, words []uint64, starts []uint32, shift uint) {
	mask := uint64(len(starts) - 1)
	for _, word := range words {
		next := &starts[word>>(shift&63)&mask]
		dst[*next] = word
		*next++
	}
}

// sortWords sorts on all workers: they partition by one digit together, then take buckets.
// It gives the two slices back, the one that holds the result first.
func (j *job) sortWords(words, spare []uint64) (_, _ []uint64, err error) {
	parts := j.parts(len(words))
	if parts == 1 {
		(&sorter{run: j.ctx.Run}).sort(words, spare)
	}
	if parts == 1 || slices.IsSorted(words) {
		return words, spare, j.ctx.Err()
	}
	ends, err := j.partition(spare, words, parts)
	if err != nil {
		return nil, nil, err
	}
	words, spare = spare, words
	// A task takes buckets until it has a fair share. One that is too large for a worker is sorted by all, later.
	type task struct {
		lo   uint32
		ends []uint32
	}
	var tasks, large []task
	share, first, start, lo := uint32(len(words)/parts), 0, uint32(0), uint32(0)
	for i, hi := range ends {
		if hi-lo > 4*share {
			tasks, large = append(tasks, task{start, ends[first:i]}), append(large, task{lo, ends[i : i+1]})
			first, start = i+1, hi
		} else if hi-start >= share/2 || i == len(ends)-1 {
			tasks = append(tasks, task{start, ends[first : i+1]})
			first, start = i+1, hi
		}
		lo = hi
	}
	err = j.ctx.Parallel(len(tasks), func(i int) error {
		(&sorter{run: j.ctx.Run}).sortBuckets(words, spare, tasks[i].lo, tasks[i].ends)
		return nil
	})
	for _, t := range large {
		if lo, hi := t.lo, t.ends[0]; err == nil {
			var bucket []uint64
			bucket, _, err = j.sortWords(words[lo:hi], spare[lo:hi])
			copy(words[lo:hi], bucket)
		}
	}
	return words, spare, err
}

// partition moves words to dst by their highest differing digit, and gives the buckets' ends.
func (j *job) partition(dst, words []uint64, parts int) ([]uint32, error) {
	each := func(task func(i int, part []uint64)) error {
		return j.ctx.Parallel(parts, func(i int) error {
			task(i, words[len(words)*i/parts:len(words)*(i+1)/parts])
			return nil
		})
	}
	diffs := make([]uint64, parts)
	// Packed keys start at the top bit, so a few words usually show that it differs, and spare a pass.
	if diffs[0] = differing(words[:1<<digitBits], words[0]); diffs[0]>>63 == 0 {
		if err := each(func(i int, part []uint64) { diffs[i] = differing(part, words[0]) }); err != nil {
			return nil, err
		}
	}
	shift, size := digit(slices.Max(diffs), len(words))
	counts := make([]uint32, parts*size)
	if err := each(func(i int, part []uint64) { count(counts[i*size:][:size], part, shift) }); err != nil {
		return nil, err
	}
	var at uint32
	for bucket := range size {
		for i := bucket; i < len(counts); i += size {
			counts[i], at = at, at+counts[i]
		}
	}
	return counts[len(counts)-size:], each(func(i int, part []uint64) { scatter(dst, part, counts[i*size:][:size], shift) })
}

// eachTie calls visit for each stretch of sorted words that differ in their rows alone. It may change them.
func eachTie(words []uint64, rowBits uint, visit func(lo, hi int)) {
	for lo := 0; lo < len(words); {
		hi := tieEnd(words, rowBits, lo)
		visit(lo, hi)
		lo = hi
	}
}

func tieEnd(words []uint64, rowBits uint, lo int) int {
	hi := lo + 1
	for hi < len(words) && (words[hi]^words[lo])>>(rowBits&63) == 0 {
		hi++
	}
	return hi
}

// betweenTies shares sorted words among the workers, in ranges that cut no tie.
func (j *job) betweenTies(p permutation, task func(s *sorter, lo, hi int)) error {
	cuts, step := []int{0}, len(p.words)/j.parts(len(p.words))
	for at := 0; at < len(p.words); {
		at = tieEnd(p.words, p.rowBits, min(at+step, len(p.words)-1))
		cuts = append(cuts, at)
	}
	return j.each(len(cuts)-1, func(i int) error {
		task(&sorter{run: j.ctx.Run}, cuts[i], cuts[i+1])
		return nil
	})
}
