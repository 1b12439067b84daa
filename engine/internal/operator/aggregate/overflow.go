package aggregate

import (
	"slices"
	"sync"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/operator/spill"
)

// overflow is what a node's workers have spilled. The values of a count_distinct are kept apart from their group, as
// pairs of key and value, so that one group's values spread over all partitions.
type overflow struct {
	ctx    *exec.Context
	recipe *recipe

	open   sync.Once
	groups *partitions
	// pairs has an entry for each part, which is nil unless its values are kept apart.
	pairs []*partitions
}

// prepare lays out the files. In groups, a count takes the place of each part that is kept as pairs.
func (o *overflow) prepare() {
	merged := *o.recipe
	merged.node, merged.parts = &Node{Phase: o.recipe.node.Phase}, slices.Clone(merged.parts)
	o.pairs = make([]*partitions, len(merged.parts))
	for i, p := range merged.parts {
		if p.name == "distinct" && !p.listed && merged.node.Phase != Partial {
			o.pairs[i] = newPartitions(o.ctx, &recipe{node: new(Node), keyTypes: slices.Concat(merged.keyTypes, types(p.states[0].Elem))}, 0)
			merged.parts[i] = part{name: "count", states: types(int64Type), make: func(*exec.Context) accumulator { return new(counter) }}
		}
	}
	o.groups = newPartitions(o.ctx, &merged, 0)
}

// write adds a state, which is of no use afterwards.
func (o *overflow) write(s *state) error {
	o.open.Do(o.prepare)
	o.ctx.Count(exec.Spills, 1)
	for i, pairs := range o.pairs {
		d, ok := s.accumulators[i].(*distinct)
		if !ok || pairs == nil {
			continue
		}
		if err := pairs.write(func(add sink) error { return d.listPairs(s.keyColumns(), trifle(o.ctx), add) }); err != nil {
			return err
		}
		d.release()
		s.accumulators[i] = new(counter)
		s.accumulators[i].grow(s.groups)
	}
	b, err := s.export()
	if err != nil {
		return err
	}
	return o.groups.write(func(add sink) error { return inChunks(b, add) })
}

// countPairs clears the pairs of repeats, and adds how many each key has to the groups.
func (o *overflow) countPairs() error {
	workers := min(o.ctx.Settings.Parallelism, spill.Fanout)
	for i, pairs := range o.pairs {
		if pairs == nil {
			continue
		}
		count := func(s *state, b *column.Batch) error {
			if err := s.number(b); err != nil {
				return err
			}
			if err := s.accumulators[i].update(&input{groups: s.numbers, count: s.groups}); err != nil {
				return err
			}
			return s.reserve(1)
		}
		err := o.ctx.Parallel(workers, func(int) error {
			g := &grouper{state: newState(o.ctx, o.groups.recipe), overflow: o, workers: workers}
			err := exec.Pull(pairs.serve(false), new(exec.Worker), func(_ *exec.Worker, b *column.Batch) error { return g.add(b, count) })
			if err != nil {
				return err
			}
			return g.retire()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// sink takes rows.
type sink = func(*column.Batch) error

func inChunks(b *column.Batch, add sink) error {
	view := column.NewBatch(len(b.Columns))
	for lo := 0; lo < b.Len; lo += chunk {
		view.View(b, lo, min(lo+chunk, b.Len))
		if err := add(view); err != nil {
			return err
		}
	}
	return nil
}

// partitions is exported states on disk, split by the hash of their keys. Each keeps the order of its rows.
type partitions struct {
	ctx    *exec.Context
	recipe *recipe
	depth  int
	file   *spill.File

	mu   sync.Mutex
	runs [spill.Fanout]spill.Run
	// taken counts the runs that were dealt out, and done those that are needed no more.
	taken, done atomic.Int32
}

func newPartitions(ctx *exec.Context, r *recipe, depth int) *partitions {
	columns := slices.Clone(r.keyTypes)
	for _, p := range r.parts {
		columns = append(columns, p.states...)
	}
	return &partitions{ctx: ctx, recipe: r, depth: depth, file: spill.NewFile(ctx, columns)}
}

// write adds the rows that produce gives. Workers may call it at once.
func (p *partitions) write(produce func(add sink) error) error {
	scatter := p.file.NewScatter(spill.Fanout)
	defer scatter.Release()
	var (
		hashers = make([]kernel.Hasher, len(p.recipe.keyTypes))
		hashes  []uint64
		numbers []uint32
	)
	err := produce(func(b *column.Batch) error {
		hashes = column.Resize(hashes, b.Len) // without keys they stay zero
		for i := range hashers {
			hashers[i].Hash(hashes, b.Columns[i], i == 0)
		}
		numbers = spill.Partitions(numbers, hashes, p.depth)
		return scatter.Add(b, numbers)
	})
	if err == nil {
		err = scatter.Flush()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, run := range scatter.Runs {
		p.runs[i] = append(p.runs[i], run...)
	}
	return err
}

// read passes a run's batches to add.
func (p *partitions) read(run spill.Run, add sink) error {
	reader := p.file.NewReader()
	defer reader.Release()
	for _, chunk := range run {
		b, err := reader.Read(chunk)
		if err == nil {
			err = add(b)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// drop says that a run is needed no more. The file goes with the last.
func (p *partitions) drop(run int) {
	if p.runs[run] = nil; p.done.Add(1) == spill.Fanout {
		p.file.Close()
	}
}
