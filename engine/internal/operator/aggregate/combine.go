package aggregate

import (
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

const (
	// manyGroups is the number of groups from which merging is slow enough to be worth doing in parallel.
	manyGroups = 1 << 14
	// maxPartitions follows from the 8 bits of the hash that group.Table leaves for partitioning.
	maxPartitions = 256
)

// combine merges the workers' states in memory, and returns the node's output as one or more batches. In the Partial
// phase it exports them unmerged, since the Final node merges them.
func combine(ctx *exec.Context, l *layout, states []*state, phase Phase) ([]*column.Batch, error) {
	if len(states) == 0 {
		states = append(states, newState(ctx, l))
	}
	if phase == Partial {
		results := make([]*column.Batch, len(states))
		return results, ctx.Parallel(len(states), func(i int) (err error) {
			results[i], err = states[i].finish()
			return err
		})
	}
	if shared := findOverlaps(states); shared != nil {
		return combineSorted(ctx, states, shared)
	}
	slices.SortFunc(states, func(a, b *state) int { return b.groups - a.groups })
	// A partitioned merge reinserts the groups of every state. With only two states, each worker would then do as much
	// work as merging the smaller into the larger.
	if len(states) > 2 && states[1].groups >= manyGroups {
		return combinePartitions(ctx, l, states)
	}
	for _, other := range states[1:] {
		b, err := other.export()
		if err != nil {
			return nil, err
		}
		if err := forEachSlice(b, states[0].merge); err != nil {
			return nil, err
		}
		other.release()
	}
	b, err := states[0].finish()
	return []*column.Batch{b}, err
}

// partitioned is an exported state, with the row numbers that belong to each hash partition.
type partitioned struct {
	batch  *column.Batch
	rows   [][]uint32
	memory memory.Reservation
}

func (p *partitioned) fill(s *state, partitions int) error {
	hashes, err := s.table.Hashes()
	if err != nil {
		return err
	}
	p.memory.Budget = s.ctx.Memory
	p.memory.Force(8 * int64(len(hashes))) // emitResults checked that there is room
	p.rows = make([][]uint32, partitions)
	for row, hash := range hashes {
		i := int(uint8(hash>>24)) * partitions / maxPartitions
		p.rows[i] = append(p.rows[i], uint32(row))
	}
	p.batch, err = s.export()
	return err
}

// combinePartitions splits each state's groups by hash, and merges the partitions in parallel. It returns a batch per
// partition.
func combinePartitions(ctx *exec.Context, l *layout, states []*state) ([]*column.Batch, error) {
	results, sources := make([]*column.Batch, min(len(states), maxPartitions)), make([]partitioned, len(states))
	if err := ctx.Parallel(len(states), func(i int) error { return sources[i].fill(states[i], len(results)) }); err != nil {
		return nil, err
	}
	err := ctx.Parallel(len(results), func(i int) (err error) {
		merged, taken := newState(ctx, l), column.NewBatch(len(sources[0].batch.Columns))
		for _, source := range sources {
			for rows := range slices.Chunk(source.rows[i], aggregation.MergeBatchSize) {
				taken.Take(source.batch, rows)
				if err := merged.merge(taken); err != nil {
					return err
				}
			}
		}
		results[i], err = merged.finish()
		return err
	})
	for i, s := range states {
		s.release()
		sources[i].memory.Release()
	}
	return results, err
}
