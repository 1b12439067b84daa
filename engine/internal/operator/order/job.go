package order

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// parallelRows is the fewest rows whose sort takes clearly longer than waking a worker.
const parallelRows = 1 << 15

// job is one sort of rows in memory: its workers, and the scratch memory that it uses.
type job struct {
	ctx      *exec.Context
	rows     int
	reserved atomic.Int64

	// pile has reserved what the sort was expected to need.
	pile *pile
	mu   sync.Mutex
}

// reserve counts scratch memory, and checks for cancellation. What the pile did not foresee is taken even from a full
// budget, since to finish the sort is the way to free memory.
func (j *job) reserve(bytes int64) error {
	need := j.pile.bytes + j.reserved.Add(bytes)
	j.mu.Lock()
	j.pile.held.Force(max(need, j.pile.held.Size()))
	j.mu.Unlock()
	return j.ctx.Err()
}

func (j *job) keepOnly(bytes int64) { j.reserved.Store(bytes) }

// each runs n tasks, in parallel if the job is large.
func (j *job) each(n int, task func(i int) error) error {
	if j.rows >= parallelRows {
		return j.ctx.Parallel(n, task)
	}
	for i := range n {
		if err := task(i); err != nil {
			return err
		}
	}
	return j.ctx.Err()
}

// parts is how many tasks to cut n rows into: several a worker, so that uneven ones balance.
func (j *job) parts(n int) int {
	if n < parallelRows || j.ctx.Settings.Parallelism == 1 {
		return 1
	}
	return min(4*j.ctx.Settings.Parallelism, 4*n/parallelRows)
}

// makeWords makes count arrays of n words. Workers share the cost of clearing them.
func (j *job) makeWords(count, n int) ([][]uint64, error) {
	if err := j.reserve(8 * int64(count) * int64(n)); err != nil {
		return nil, err
	}
	arrays := make([][]uint64, count)
	return arrays, j.each(count, func(i int) error {
		arrays[i] = make([]uint64, n)
		return nil
	})
}

// permutation is an order of rows: each word has a row's number in its low bits.
type permutation struct {
	words   []uint64
	rowBits uint
}

func rowBitsFor(rows int) uint { return uint(bits.Len(uint(max(rows, 1) - 1))) }

// rows writes the numbers of the rows at positions lo to hi over dst.
func (p permutation) rows(dst []uint32, lo, hi int) []uint32 {
	dst = column.Resize(dst, hi-lo)
	mask := uint64(1)<<p.rowBits - 1
	for i, word := range p.words[lo:hi] {
		dst[i] = uint32(word & mask)
	}
	return dst
}
