package step

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// bitset has a bit for each entity of a domain.
type bitset []uint64

func bitsetWords(size int) int { return (size + 63) / 64 }

func (b bitset) has(i uint32) bool { return b[i>>6]&(1<<(i&63)) != 0 }

func (b bitset) bit(i uint32) (set uint64) {
	if b.has(i) { // compiles to a bit test, with no branch
		set = 1
	}
	return set
}

func (b bitset) set(i uint32) { b[i>>6] |= 1 << (i & 63) }

func (b bitset) flip(i uint32) { b[i>>6] ^= 1 << (i & 63) }

// sweepRows is how many entities a pass over a domain takes at a time. It is a multiple of 64, so that no two
// workers share a word of a bitset.
const sweepRows = 4096

// sweep calls a visitor with every entity of a column's domain, a range at a time, in parallel.
func sweep(ctx *exec.Context, entity *bound.Column, newVisitor func() func(first uint32, b *column.Batch) error) error {
	morsels := exec.NewMorsels(entity.Domain.Size(), sweepRows)
	const worthAWorker = 8 // ranges
	return ctx.Parallel(min(ctx.Settings.Parallelism, 1+morsels.Count()/worthAWorker), func(int) error {
		visit, batch := newVisitor(), column.NewBatch(1)
		var w exec.Worker
		for lo, hi := morsels.Next(&w); lo < hi && ctx.Err() == nil; lo, hi = morsels.Next(&w) {
			batch.Len = hi - lo
			batch.Columns[0].Count(entity.Type, uint32(lo), hi-lo)
			if err := visit(uint32(lo), batch); err != nil {
				return err
			}
		}
		return nil
	})
}

// buildMask marks the entities of a column's domain that pass tests. It gives nil where there are no tests.
func buildMask(ctx *exec.Context, entity *bound.Column, tests []*bound.Expr) (bitset, error) {
	if len(tests) == 0 {
		return nil, nil
	}
	words := bitsetWords(entity.Domain.Size())
	if err := ctx.Memory.Reserve(int64(words) * 8); err != nil {
		return nil, err
	}
	mask := make(bitset, words)
	return mask, sweep(ctx, entity, func() func(uint32, *column.Batch) error {
		filter := eval.CompileFilter(tests, []*bound.Column{entity})
		return func(first uint32, b *column.Batch) error {
			passed, err := filter.Select(b)
			for _, row := range passed {
				mask.set(first + row)
			}
			return err
		}
	})
}

// pickMarked writes to entries those from lo to hi whose far end is marked, and gives how many.
// Where few are, a branch for each is predicted and costs less than a store.
func pickMarked(entries []uint32, marks bitset, to []uint32, lo, hi, base uint32, few bool) (n int) {
	if !few {
		return pickMany(entries, marks, to[lo:hi], lo, base)
	}
	for {
		if lo += skipUnmarked(marks, to[lo:hi], base); lo == hi {
			return n
		}
		entries[n] = lo
		n, lo = n+1, lo+1
	}
}

//go:noinline
func skipUnmarked(marks bitset, ends []uint32, base uint32) uint32 {
	rest := ends
	if base == 0 {
		for len(rest) >= 4 && !marks.has(rest[0]) && !marks.has(rest[1]) && !marks.has(rest[2]) && !marks.has(rest[3]) {
			rest = rest[4:]
		}
	}
	for len(rest) > 0 && !marks.has(rest[0]+base) {
		rest = rest[1:]
	}
	return uint32(len(ends) - len(rest))
}

//go:noinline
func pickMany(entries []uint32, marks bitset, ends []uint32, first, base uint32) (n int) {
	for i, end := range ends {
		entries[n] = first + uint32(i)
		n += int(marks.bit(end + base))
	}
	return n
}

//go:noinline
func countMarked(marks bitset, ends []uint32, base uint32) (n uint64) {
	for ; len(ends) >= 4 && base == 0; ends = ends[4:] {
		n += marks.bit(ends[0]) + marks.bit(ends[1]) + marks.bit(ends[2]) + marks.bit(ends[3])
	}
	for _, end := range ends {
		n += marks.bit(end + base)
	}
	return n
}

// keepMarked keeps the entries whose far end's bit differs from unwanted, and gives how many.
//
//go:noinline
func keepMarked(entries []uint32, marks bitset, to []uint32, base uint32, unwanted uint64) (n int) {
	for _, at := range entries {
		entries[n] = at
		n += int(marks.bit(to[at]+base) ^ unwanted)
	}
	return n
}
