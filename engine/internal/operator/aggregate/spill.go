package aggregate

import (
	"slices"
	"sync"
	"sync/atomic"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/operator/spill"
)

// spillFiles holds the states that a node's workers have spilled, partitioned by the hash of the group key.
//
// The values of a count_distinct are spilled separately, as (key, value) pairs partitioned by the hash of both, so that
// one huge group need not fit in memory. For example, if one worker spills a: {1, 2} and another a: {2, 3}, the pairs
// are (a, 1), (a, 2), (a, 2), (a, 3). countPairs removes the duplicate, and adds a count of 3 for a to groups.
type spillFiles struct {
	ctx    *exec.Context
	layout *layout

	once   sync.Once
	groups *partitions
	// pairs has an entry for each accumulator, which is nil unless its values are spilled as pairs.
	pairs []*partitions
}

// prepare creates the partitions. In the layout of groups, a counter replaces each accumulator that is spilled as
// pairs.
func (f *spillFiles) prepare() {
	merged := &layout{Layout: f.layout.Layout, node: &Node{Phase: f.layout.node.Phase}, keyTypes: f.layout.keyTypes}
	if merged.node.Phase != Partial {
		var valueTypes []*column.Type
		merged.Layout, valueTypes = merged.WithPairsCounted()
		f.pairs = make([]*partitions, len(valueTypes))
		for i, t := range valueTypes {
			if t != nil {
				keyTypes := append(slices.Clip(merged.keyTypes), t)
				f.pairs[i] = newPartitions(f.ctx, &layout{Layout: aggregation.NewLayout(nil), node: new(Node), keyTypes: keyTypes}, 0)
			}
		}
	}
	f.groups = newPartitions(f.ctx, merged, 0)
}

// write spills a state, which must not be used afterwards.
func (f *spillFiles) write(s *state) error {
	f.once.Do(f.prepare)
	f.ctx.Count(exec.Spills, 1)
	for i, pairs := range f.pairs {
		// A state of countPairs has another layout, with no pairs. It must not touch their files, which are being read.
		if pairs == nil || s.layout != f.layout {
			continue
		}
		err := pairs.write(func(add consumer) error {
			return s.accumulators.SpillPairs(i, s.keyColumns(), minSpillSize(f.ctx), add)
		})
		if err != nil {
			return err
		}
	}
	b, err := s.export()
	if err != nil {
		return err
	}
	return f.groups.write(func(add consumer) error { return forEachSlice(b, add) })
}

// countPairs removes duplicates from the spilled pairs, counts the remaining pairs of each key, and spills those counts
// to groups.
func (f *spillFiles) countPairs() error {
	workers := min(f.ctx.Settings.Parallelism, spill.Fanout)
	for i, pairs := range f.pairs {
		if pairs == nil {
			continue
		}
		count := func(s *state, b *column.Batch) error {
			if err := s.assignGroups(b); err != nil {
				return err
			}
			if err := s.accumulators.CountPairs(i, s.rowGroups); err != nil {
				return err
			}
			return s.reserveCopies(1)
		}
		err := f.ctx.Parallel(workers, func(int) error {
			local := &localState{state: newState(f.ctx, f.groups.layout), files: f, workers: workers}
			err := exec.Pull(pairs.emit(false), new(exec.Worker), func(_ *exec.Worker, b *column.Batch) error { return local.add(b, count) })
			if err != nil {
				return err
			}
			return local.spillAndRelease()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// consumer is a callback that receives batches.
type consumer = func(*column.Batch) error

// forEachSlice passes a batch to add in slices of at most aggregation.MergeBatchSize rows.
func forEachSlice(b *column.Batch, add consumer) error {
	view := column.NewBatch(len(b.Columns))
	for lo := 0; lo < b.Len; lo += aggregation.MergeBatchSize {
		view.View(b, lo, min(lo+aggregation.MergeBatchSize, b.Len))
		if err := add(view); err != nil {
			return err
		}
	}
	return nil
}

// partitions is a spill file of exported states, split into runs by the hash of their keys. Each run keeps its rows in
// the order in which they were written.
type partitions struct {
	ctx    *exec.Context
	layout *layout
	depth  int
	file   *spill.File

	mu   sync.Mutex
	runs [spill.Fanout]spill.Run
	// claimed counts the runs that workers have claimed, and done those that they have dropped.
	claimed, done atomic.Int32
}

func newPartitions(ctx *exec.Context, l *layout, depth int) *partitions {
	return &partitions{ctx: ctx, layout: l, depth: depth, file: spill.NewFile(ctx, slices.Concat(l.keyTypes, l.StateTypes()))}
}

// write appends the batches that produce passes to add. Workers may call it concurrently.
func (p *partitions) write(produce func(add consumer) error) error {
	scatter := p.file.NewScatter(spill.Fanout)
	defer scatter.Release()
	var (
		hashers = make([]kernel.Hasher, len(p.layout.keyTypes))
		hashes  []uint64
		numbers []uint32
	)
	err := produce(func(b *column.Batch) error {
		hashes = column.Resize(hashes, b.Len) // without keys, all hashes stay zero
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
func (p *partitions) read(run spill.Run, add consumer) error {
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

// drop marks a run as no longer needed, and closes the file after the last one.
func (p *partitions) drop(run int) {
	p.runs[run] = nil
	if p.done.Add(1) == spill.Fanout {
		p.file.Close()
	}
}
