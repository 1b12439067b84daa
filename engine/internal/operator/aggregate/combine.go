package aggregate

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

const (
	// chunk is how many rows are merged at a time: enough to hide the calls, few enough to stay in the cache.
	chunk = 4096
	// manyGroups is where merging takes longer than starting workers for it.
	manyGroups = 1 << 14
	// maxPartitions is what the 8 bits of a hash that group.Table leaves for this can name.
	maxPartitions = 256
)

// combine gives the node's rows in one batch or more. It merges the workers' states, unless a Final node will.
func combine(ctx *exec.Context, r *recipe, states []*state, phase Phase) ([]*column.Batch, error) {
	if len(states) == 0 {
		states = append(states, newState(ctx, r))
	}
	if phase == Partial {
		results := make([]*column.Batch, len(states))
		return results, ctx.Parallel(len(states), func(i int) (err error) {
			results[i], err = states[i].finish()
			return err
		})
	}
	if shared := overlaps(states); shared != nil {
		return combineRising(ctx, states, shared)
	}
	slices.SortFunc(states, func(a, b *state) int { return b.groups - a.groups })
	// Partitions insert every state's groups anew, so with two states each worker would do as much as one does here.
	if len(states) > 2 && states[1].groups >= manyGroups {
		return combinePartitions(ctx, r, states)
	}
	for _, other := range states[1:] {
		b, err := other.export()
		if err != nil {
			return nil, err
		}
		if err := inChunks(b, states[0].merge); err != nil {
			return nil, err
		}
		other.release()
	}
	b, err := states[0].finish()
	return []*column.Batch{b}, err
}

// partitioned is an exported state, with the rows of each partition.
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
	p.memory.Force(8 * int64(len(hashes))) // conclude saw room for it
	p.rows = make([][]uint32, partitions)
	for row, hash := range hashes {
		i := int(uint8(hash>>24)) * partitions / maxPartitions
		p.rows[i] = append(p.rows[i], uint32(row))
	}
	p.batch, err = s.export()
	return err
}

func combinePartitions(ctx *exec.Context, r *recipe, states []*state) ([]*column.Batch, error) {
	results, sources := make([]*column.Batch, min(len(states), maxPartitions)), make([]partitioned, len(states))
	if err := ctx.Parallel(len(states), func(i int) error { return sources[i].fill(states[i], len(results)) }); err != nil {
		return nil, err
	}
	err := ctx.Parallel(len(results), func(i int) (err error) {
		merged, taken := newState(ctx, r), column.NewBatch(len(sources[0].batch.Columns))
		for _, source := range sources {
			for rows := range slices.Chunk(source.rows[i], chunk) {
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
