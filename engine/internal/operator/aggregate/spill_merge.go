package aggregate

import (
	"errors"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// maxDepth limits recursive partitioning. By this depth the splits have used all 64 bits of the hash, so another would
// not separate any keys.
const maxDepth = 11

var errTooLarge = errors.New("the partition must be split")

// emit returns a pipeline of the node's output. Each partition is read from disk only when its rows are pulled.
func (p *partitions) emit(ordered bool) *exec.Pipeline {
	return &exec.Pipeline{Workers: spill.Fanout, Ordered: ordered, New: func(w *exec.Worker) exec.Operator {
		if p.layout.node.Phase == Partial {
			return &stateReader{from: p, worker: w, reader: p.file.NewReader()}
		}
		return &partitionMerger{stack: []*partitions{p}, slicer: slicer{size: p.ctx.Settings.BatchSize}}
	}}
}

// claim returns the next partition that no worker has taken, or false if none is left.
func (p *partitions) claim() (int, bool) {
	i := int(p.claimed.Add(1)) - 1
	return i, i < spill.Fanout
}

// slicer cuts a large batch into batches of at most size rows.
type slicer struct {
	size, at   int
	whole, out *column.Batch
}

// next returns the next slice. At the end it returns nil and drops its references to the batch.
func (s *slicer) next() *column.Batch {
	if s.whole == nil || s.at == s.whole.Len {
		*s = slicer{size: s.size}
		return nil
	}
	if s.out == nil {
		s.out = column.NewBatch(len(s.whole.Columns))
	}
	s.out.View(s.whole, s.at, min(s.at+s.size, s.whole.Len))
	s.at += s.out.Len
	return s.out
}

// partitionMerger is an operator that merges one spilled partition at a time in memory, and emits its results. A
// partition that does not fit is split into smaller ones.
type partitionMerger struct {
	slicer
	// stack[0] is the partitions that all workers share. Each later entry is this worker's split of one partition of
	// the entry before it.
	stack []*partitions
	// state holds the memory reservation for the rows being emitted.
	state *state
}

func (*partitionMerger) Open() error { return nil }

func (m *partitionMerger) Close() {
	if m.state != nil {
		m.state.release()
		m.state = nil
	}
}

func (m *partitionMerger) Next() (*column.Batch, error) {
	for len(m.stack) > 0 {
		if b := m.next(); b != nil {
			return b, nil
		}
		m.Close()
		p := m.stack[len(m.stack)-1]
		i, ok := p.claim()
		if !ok {
			m.stack = m.stack[:len(m.stack)-1]
			continue
		}
		if run := p.runs[i]; len(run) > 0 {
			err := m.finish(p, run)
			if errors.Is(err, errTooLarge) {
				err = m.split(p, run)
			}
			if err != nil {
				return nil, err
			}
		}
		p.drop(i)
	}
	return nil, nil
}

// finish merges one partition and puts its results in the slicer. It returns errTooLarge if the partition should be
// split instead.
func (m *partitionMerger) finish(p *partitions, run spill.Run) error {
	s := newState(p.ctx, p.layout)
	m.state = s
	headroom, large := finishHeadroom*min(p.ctx.Settings.Parallelism, spill.Fanout), false
	err := p.read(run, func(b *column.Batch) error {
		if err := s.merge(b); err != nil {
			return err
		}
		if large = large || shouldSpill(p.ctx, s.totalSize(), headroom); !large {
			return nil
		}
		if s.groups > 1 && p.depth < maxDepth {
			return errTooLarge
		}
		// Below maxDepth, a second group would still cause a split, so the run can be treated as one group's.
		if p.depth < maxDepth {
			s.accumulators.LeaveOnDisk(func(visit func([]*column.Vector)) error {
				return p.read(run, func(b *column.Batch) error {
					visit(b.Columns[len(p.layout.keyTypes):])
					return nil
				})
			})
		}
		// Nothing more can be spilled, so the state must fit in memory. A small state may overcommit, so that it does
		// not fail because of memory that other operators hold.
		const minSize, maxSize = 64 << 10, 1 << 20 // minSize is about what spill buffers take anyway
		s.strict = s.totalSize() > min(max(p.ctx.Memory.Limit()/2, minSize), maxSize)
		return s.reserveCopies(1)
	})
	if err == nil {
		m.whole, err = s.finish()
	}
	return err
}

// split repartitions a run at the next depth, and pushes the new partitions on the stack.
func (m *partitionMerger) split(p *partitions, run spill.Run) error {
	m.Close()
	p.ctx.Count(exec.Spills, 1)
	smaller := newPartitions(p.ctx, p.layout, p.depth+1)
	m.stack = append(m.stack, smaller)
	return smaller.write(func(add consumer) error { return p.read(run, add) })
}

// stateReader is an operator that emits a Partial node's spilled states unmerged, since the Final node merges them
// anyway.
type stateReader struct {
	slicer
	from   *partitions
	worker *exec.Worker
	reader *spill.Reader
	// left is the unread chunks of partition worker.Morsel. begun is set while this worker has claimed that partition.
	left  spill.Run
	begun bool
}

func (r *stateReader) Open() error {
	r.size = r.from.ctx.Settings.BatchSize
	return nil
}

func (r *stateReader) Close() { r.reader.Release() }

func (r *stateReader) Next() (_ *column.Batch, err error) {
	if b := r.next(); b != nil {
		return b, nil
	}
	for len(r.left) == 0 {
		if r.begun {
			r.from.drop(r.worker.Morsel)
		}
		var i int
		i, r.begun = r.from.claim()
		if !r.begun {
			return nil, nil
		}
		r.worker.Morsel, r.left = i, r.from.runs[i]
	}
	if r.whole, err = r.reader.Read(r.left[0]); err != nil {
		return nil, err
	}
	r.left = r.left[1:]
	return r.next(), nil
}
