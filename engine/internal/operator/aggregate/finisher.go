package aggregate

import (
	"errors"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// maxDepth is where splits have used up a hash, so that keys which are still together will stay so.
const maxDepth = 11

var errTooLarge = errors.New("the partition must be split")

// serve gives the rows of the partitions, each of which is finished only when its rows are wanted.
func (p *partitions) serve(ordered bool) *exec.Pipeline {
	return &exec.Pipeline{Workers: spill.Fanout, Ordered: ordered, New: func(w *exec.Worker) exec.Operator {
		if p.recipe.node.Phase == Partial {
			return &relay{from: p, worker: w, reader: p.file.NewReader()}
		}
		return &finisher{stack: []*partitions{p}, slicer: slicer{size: p.ctx.Settings.BatchSize}}
	}}
}

// take deals out the next run, or gives false.
func (p *partitions) take() (int, bool) {
	i := int(p.taken.Add(1)) - 1
	return i, i < spill.Fanout
}

// slicer cuts a batch into those of an operator.
type slicer struct {
	size, at   int
	whole, out *column.Batch
}

// next gives nil once the batch is used up, and then keeps nothing of it.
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

// finisher merges one partition at a time.
type finisher struct {
	slicer
	// stack holds the partitions that all workers share, and then those that this one has split.
	stack []*partitions
	// state holds the reservation of the rows being served.
	state *state
}

func (*finisher) Open() error { return nil }

func (f *finisher) Close() {
	if f.state != nil {
		f.state.release()
		f.state = nil
	}
}

func (f *finisher) Next() (*column.Batch, error) {
	for len(f.stack) > 0 {
		if b := f.next(); b != nil {
			return b, nil
		}
		f.Close()
		p := f.stack[len(f.stack)-1]
		i, ok := p.take()
		if !ok {
			f.stack = f.stack[:len(f.stack)-1]
			continue
		}
		if run := p.runs[i]; len(run) > 0 {
			err := f.finish(p, run)
			if errors.Is(err, errTooLarge) {
				err = f.split(p, run)
			}
			if err != nil {
				return nil, err
			}
		}
		p.drop(i)
	}
	return nil, nil
}

func (f *finisher) finish(p *partitions, run spill.Run) error {
	s := newState(p.ctx, p.recipe)
	f.state = s
	times, large := roomToFinish*min(p.ctx.Settings.Parallelism, spill.Fanout), false
	err := p.read(run, func(b *column.Batch) error {
		if err := s.merge(b); err != nil {
			return err
		}
		if large = large || crowded(p.ctx, s.held(), times); !large {
			return nil
		}
		if s.groups > 1 && p.depth < maxDepth {
			return errTooLarge
		}
		if p.depth < maxDepth { // so a second group would still split the partition
			s.leaveMediansOnDisk(p, run)
		}
		// Nothing more can be spilled, so what is left must fit. A small group is not failed for what others hold.
		const least, most = 64 << 10, 1 << 20 // from what the buffers of a spill take anyway
		s.strict = s.held() > min(max(p.ctx.Memory.Limit()/2, least), most)
		return s.reserve(1)
	})
	if err == nil {
		f.whole, err = s.finish()
	}
	return err
}

func (f *finisher) split(p *partitions, run spill.Run) error {
	f.Close()
	p.ctx.Count(exec.Spills, 1)
	parts := newPartitions(p.ctx, p.recipe, p.depth+1)
	f.stack = append(f.stack, parts)
	return parts.write(func(add sink) error { return p.read(run, add) })
}

// relay passes a Partial node's states on as they were spilled, since the Final node merges them anyway.
type relay struct {
	slicer
	from   *partitions
	worker *exec.Worker
	reader *spill.Reader
	// left is the rest of the run that worker.Morsel numbers, if one is begun.
	left  spill.Run
	begun bool
}

func (r *relay) Open() error {
	r.size = r.from.ctx.Settings.BatchSize
	return nil
}

func (r *relay) Close() { r.reader.Release() }

func (r *relay) Next() (_ *column.Batch, err error) {
	if b := r.next(); b != nil {
		return b, nil
	}
	for len(r.left) == 0 {
		if r.begun {
			r.from.drop(r.worker.Morsel)
		}
		var i int
		if i, r.begun = r.from.take(); !r.begun {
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
