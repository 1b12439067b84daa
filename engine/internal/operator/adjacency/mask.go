package adjacency

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// ScanRows is the batch size of ScanDomain. It is a multiple of 64, so that no two workers write to the same word of a
// Bitset.
const ScanRows = 4096

// ScanDomain visits every entity of a column's domain in parallel, deleted ones included. Each worker calls newVisitor
// once, and passes the result one-column batches of consecutive entities that start at first.
func ScanDomain(ctx *exec.Context, entity *bound.Column, newVisitor func() func(first uint32, b *column.Batch) error) error {
	morsels := exec.NewMorsels(entity.Domain.Size(), ScanRows)
	const morselsPerWorker = 8 // the minimum that justifies another worker
	return ctx.Parallel(min(ctx.Settings.Parallelism, 1+morsels.Count()/morselsPerWorker), func(int) error {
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

// BuildMask returns a Bitset of the entities in a column's domain that pass all the tests, or nil if there are no
// tests. It reserves the memory in the context's budget.
func BuildMask(ctx *exec.Context, entity *bound.Column, tests []*bound.Expr) (Bitset, error) {
	if len(tests) == 0 {
		return nil, nil
	}
	words := BitsetWords(entity.Domain.Size())
	if err := ctx.Memory.Reserve(int64(words) * 8); err != nil {
		return nil, err
	}
	mask := make(Bitset, words)
	return mask, ScanDomain(ctx, entity, func() func(uint32, *column.Batch) error {
		filter := eval.CompileFilter(tests, []*bound.Column{entity})
		return func(first uint32, b *column.Batch) error {
			passed, err := filter.Select(b)
			for _, row := range passed {
				mask.Set(first + row)
			}
			return err
		}
	})
}
