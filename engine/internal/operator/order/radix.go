package order

import (
	"math/bits"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

const (
	// digitBits is small enough for a pass's counters, and the cache lines that it writes to, to stay in the cache.
	digitBits = 11
	// maxInsertionSort is the maximum number of words that are sorted by insertion.
	maxInsertionSort = 24
)

// radixSorter is one worker's most-significant-digit radix sort. Each pass starts at the highest bit in which the words
// differ. Passes are stable, so a bucket whose words differ only in their row numbers is already sorted, and needs no
// further pass.
//
// For example, with 2-bit digits, the words 1110, 1001, 1100, 1000 all share the top bit. The digit is the next two
// bits, which gives the buckets [1001 1000], [], [1100] and [1110]. Only the first needs more sorting.
type radixSorter struct {
	run     *exec.Run
	counts  []uint32 // a stack, with a frame for each pass in progress
	work    int
	stopped bool
}

// cancelled reports whether the query has stopped. It checks only after every checkInterval units of work.
func (s *radixSorter) cancelled(work int) bool {
	const checkInterval = 1 << 16
	s.work += work
	if s.work > checkInterval {
		s.work, s.stopped = 0, s.run.Err() != nil
	}
	return s.stopped
}

// sort sorts words in place. scratch must be at least as long.
func (s *radixSorter) sort(words, scratch []uint64) {
	if len(words) <= maxInsertionSort {
		insertionSort(words)
		return
	}
	if s.cancelled(len(words)) || slices.IsSorted(words) {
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
	scatter(scratch, words, counts, shift)
	copy(words, scratch)
	s.sortBuckets(words, scratch, 0, counts)
	s.counts = s.counts[:frame]
}

// sortBuckets sorts consecutive buckets, of which the first starts at lo and the i-th ends at ends[i]. Adjacent small
// buckets are sorted together by one insertion sort.
func (s *radixSorter) sortBuckets(words, scratch []uint64, lo uint32, ends []uint32) {
	small, scratch := lo, scratch[lo:] // every bucket uses the same scratch, which stays in the cache
	for _, hi := range ends {
		if hi-lo > maxInsertionSort {
			insertionSort(words[small:lo])
			s.sort(words[lo:hi], scratch[:hi-lo])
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

// differing returns a mask of the bits in which any word differs from the word from.
func differing(words []uint64, from uint64) (diff uint64) {
	for _, word := range words {
		diff |= word ^ from
	}
	return diff
}

// digit chooses the next digit for n words: the highest bits of diff, enough for about one bucket per word.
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

// scatter copies words to their buckets in dst. It advances each of starts to its bucket's end.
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

// sortWords sorts in parallel: the workers partition the words by one digit together, and then sort the buckets
// separately. It returns the two slices that it was given, first the one that holds the result.
func (j *sortJob) sortWords(words, scratch []uint64) (_, _ []uint64, err error) {
	numTasks := j.numTasks(len(words))
	if numTasks == 1 {
		(&radixSorter{run: j.ctx.Run}).sort(words, scratch)
	}
	if numTasks == 1 || slices.IsSorted(words) {
		return words, scratch, j.ctx.Err()
	}
	ends, err := j.partition(scratch, words, numTasks)
	if err != nil {
		return nil, nil, err
	}
	words, scratch = scratch, words
	// Group the buckets into tasks of similar size. A bucket that is too large for one worker is sorted afterwards by
	// all of them.
	type task struct {
		lo   uint32
		ends []uint32
	}
	var tasks, large []task
	share, first, start, lo := uint32(len(words)/numTasks), 0, uint32(0), uint32(0)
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
		(&radixSorter{run: j.ctx.Run}).sortBuckets(words, scratch, tasks[i].lo, tasks[i].ends)
		return nil
	})
	for _, t := range large {
		if lo, hi := t.lo, t.ends[0]; err == nil {
			var bucket []uint64
			bucket, _, err = j.sortWords(words[lo:hi], scratch[lo:hi])
			copy(words[lo:hi], bucket)
		}
	}
	return words, scratch, err
}

// partition copies words to buckets in dst by their highest differing digit, and returns the buckets' ends.
func (j *sortJob) partition(dst, words []uint64, numTasks int) ([]uint32, error) {
	each := func(task func(i int, slice []uint64)) error {
		return j.ctx.Parallel(numTasks, func(i int) error {
			task(i, words[len(words)*i/numTasks:len(words)*(i+1)/numTasks])
			return nil
		})
	}
	diffs := make([]uint64, numTasks)
	// Packed keys start at the top bit, so a sample usually shows that this bit differs, which saves a full pass.
	if diffs[0] = differing(words[:1<<digitBits], words[0]); diffs[0]>>63 == 0 {
		if err := each(func(i int, slice []uint64) { diffs[i] = differing(slice, words[0]) }); err != nil {
			return nil, err
		}
	}
	shift, size := digit(slices.Max(diffs), len(words))
	counts := make([]uint32, numTasks*size)
	if err := each(func(i int, slice []uint64) { count(counts[i*size:][:size], slice, shift) }); err != nil {
		return nil, err
	}
	var at uint32
	for bucket := range size {
		for i := bucket; i < len(counts); i += size {
			counts[i], at = at, at+counts[i]
		}
	}
	return counts[len(counts)-size:], each(func(i int, slice []uint64) { scatter(dst, slice, counts[i*size:][:size], shift) })
}

// eachTie calls visit for each run of sorted words that have equal keys, even a run of one. visit may modify the words
// of its run.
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

// inTieAlignedRanges runs task in parallel on ranges of the sorted words. No run of equal keys is split between ranges.
func (j *sortJob) inTieAlignedRanges(p permutation, task func(s *radixSorter, lo, hi int)) error {
	cuts, step := []int{0}, len(p.words)/j.numTasks(len(p.words))
	for at := 0; at < len(p.words); {
		at = tieEnd(p.words, p.rowBits, min(at+step, len(p.words)-1))
		cuts = append(cuts, at)
	}
	return j.each(len(cuts)-1, func(i int) error {
		task(&radixSorter{run: j.ctx.Run}, cuts[i], cuts[i+1])
		return nil
	})
}
