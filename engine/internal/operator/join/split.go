package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/spill"
)

// widest is the most partitions of one split.
const widest = spill.Fanout

// part is some of one side's rows, on disk.
type part struct {
	file *spill.File
	run  spill.Run
}

// splitter writes a side's rows to partitions by their keys. Rows with a null key match nothing, and go to one more.
type splitter struct {
	ctx    *exec.Context
	layout *layout
	// ways is the number of partitions, a power of two.
	depth, ways int
	file        *spill.File
	lanes       []*lane
}

// lane is one worker's share of a splitter.
type lane struct {
	scatter *spill.Scatter
	hashers []kernel.Hasher
	hashes  []uint64
	numbers []uint32
	memory  memory.Reservation
}

// newSplitter takes no memory until rows are added.
func newSplitter(ctx *exec.Context, l *layout, workers, depth, ways int) *splitter {
	if len(l.keys) == 0 {
		ways = 1
	}
	return &splitter{ctx: ctx, layout: l, depth: depth, ways: ways, file: spill.NewFile(ctx, bound.Types(l.columns)), lanes: make([]*lane, workers)}
}

func (s *splitter) add(worker int, b *column.Batch) error {
	if s.lanes[worker] == nil {
		s.lanes[worker] = &lane{
			scatter: s.file.NewScatter(s.ways + 1), hashers: make([]kernel.Hasher, len(s.layout.keys)),
			memory: memory.Reservation{Budget: s.ctx.Memory},
		}
	}
	l, cached := s.lanes[worker], int64(0)
	l.hashes = column.Resize(l.hashes, b.Len)
	for i, at := range s.layout.keys {
		l.hashers[i].Hash(l.hashes, b.Columns[at], i == 0)
		cached += l.hashers[i].Size()
	}
	l.memory.Force(cached)
	l.numbers = spill.Partitions(l.numbers, l.hashes, s.depth)
	for i := range l.numbers {
		l.numbers[i] &= uint32(s.ways - 1)
	}
	for _, at := range s.layout.keys {
		for i, null := range b.Columns[at].Nulls {
			if null {
				l.numbers[i] = uint32(s.ways)
			}
		}
	}
	if err := l.scatter.Add(b, l.numbers); err != nil {
		return err
	}
	return s.ctx.Err()
}

// finish gives the partitions, and last the rows that have a null key. It frees the buffers.
func (s *splitter) finish() ([]part, error) {
	parts := make([]part, s.ways+1)
	for i := range parts {
		parts[i].file = s.file
	}
	for _, l := range s.lanes {
		if l == nil {
			continue
		}
		if err := l.scatter.Flush(); err != nil {
			return nil, err
		}
		for i, run := range l.scatter.Runs {
			parts[i].run = append(parts[i].run, run...)
		}
		l.scatter.Release()
		l.memory.Release()
	}
	clear(s.lanes)
	return parts, nil
}

// each visits the part's chunks in order.
func (p part) each(visit func(*column.Batch) error) error {
	reader := p.file.NewReader()
	defer reader.Release()
	for _, chunk := range p.run {
		b, err := reader.Read(chunk)
		if err != nil {
			return err
		}
		if err := visit(b); err != nil {
			return err
		}
	}
	return nil
}

// replay is the operator that gives a part's rows. Each replay of a part gives the same batches.
type replay struct {
	reader *spill.Reader
	run    spill.Run
	size   int
	chunk  *column.Batch
	at     int
	out    *column.Batch
}

func (p part) replay(columns, size int) *replay {
	return &replay{reader: p.file.NewReader(), run: p.run, size: size, chunk: new(column.Batch), out: column.NewBatch(columns)}
}

func (*replay) Open() error { return nil }

func (r *replay) Close() { r.reader.Release() }

func (r *replay) Next() (_ *column.Batch, err error) {
	if r.at == r.chunk.Len {
		if len(r.run) == 0 {
			return nil, nil
		}
		if r.chunk, err = r.reader.Read(r.run[0]); err != nil {
			return nil, err
		}
		r.run, r.at = r.run[1:], 0
	}
	r.out.View(r.chunk, r.at, min(r.at+r.size, r.chunk.Len))
	r.at += r.out.Len
	return r.out, nil
}
