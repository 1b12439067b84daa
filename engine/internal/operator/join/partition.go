package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/spill"
)

// maxFanout is the maximum number of partitions that one partitioner creates.
const maxFanout = spill.Fanout

// partition is some of one side's rows, on disk.
type partition struct {
	file *spill.File
	run  spill.Run
}

// partitioner writes one side's rows to partitions by the hash of their keys. Rows with a null key match nothing, and
// go to an extra partition.
type partitioner struct {
	ctx    *exec.Context
	layout *layout
	// depth is the level of recursive partitioning. fanout is the number of hash partitions, a power of two.
	depth, fanout int
	file          *spill.File
	writers       []*partitionWriter
}

// partitionWriter holds one worker's buffers in a partitioner.
type partitionWriter struct {
	scatter *spill.Scatter
	hashers []kernel.Hasher
	hashes  []uint64
	numbers []uint32
	memory  memory.Reservation
}

// newPartitioner returns a partitioner, which reserves no memory until rows are added.
func newPartitioner(ctx *exec.Context, l *layout, workers, depth, fanout int) *partitioner {
	if len(l.keys) == 0 {
		fanout = 1
	}
	return &partitioner{
		ctx: ctx, layout: l, depth: depth, fanout: fanout, file: spill.NewFile(ctx, bound.Types(l.columns)),
		writers: make([]*partitionWriter, workers),
	}
}

func (p *partitioner) add(worker int, b *column.Batch) error {
	if p.writers[worker] == nil {
		p.writers[worker] = &partitionWriter{
			scatter: p.file.NewScatter(p.fanout + 1), hashers: make([]kernel.Hasher, len(p.layout.keys)),
			memory: memory.Reservation{Budget: p.ctx.Memory},
		}
	}
	w, cached := p.writers[worker], int64(0)
	w.hashes = column.Resize(w.hashes, b.Len)
	for i, at := range p.layout.keys {
		w.hashers[i].Hash(w.hashes, b.Columns[at], i == 0)
		cached += w.hashers[i].Size()
	}
	w.memory.Force(cached)
	w.numbers = spill.Partitions(w.numbers, w.hashes, p.depth)
	for i := range w.numbers {
		w.numbers[i] &= uint32(p.fanout - 1)
	}
	for _, at := range p.layout.keys {
		for i, null := range b.Columns[at].Nulls {
			if null {
				w.numbers[i] = uint32(p.fanout)
			}
		}
	}
	if err := w.scatter.Add(b, w.numbers); err != nil {
		return err
	}
	return p.ctx.Err()
}

// finish flushes and frees the buffers, and returns the partitions. The last one holds the rows with a null key.
func (p *partitioner) finish() ([]partition, error) {
	partitions := make([]partition, p.fanout+1)
	for i := range partitions {
		partitions[i].file = p.file
	}
	for _, w := range p.writers {
		if w == nil {
			continue
		}
		if err := w.scatter.Flush(); err != nil {
			return nil, err
		}
		for i, run := range w.scatter.Runs {
			partitions[i].run = append(partitions[i].run, run...)
		}
		w.scatter.Release()
		w.memory.Release()
	}
	clear(p.writers)
	return partitions, nil
}

// each calls visit with each of the partition's batches, in order.
func (p partition) each(visit func(*column.Batch) error) error {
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

// partitionReader is an operator that emits a partition's rows. Every pass over a partition emits the same batches,
// which probeMatches relies on.
type partitionReader struct {
	reader *spill.Reader
	run    spill.Run
	size   int
	batch  *column.Batch
	at     int
	out    *column.Batch
}

func (p partition) newReader(columns, size int) *partitionReader {
	return &partitionReader{reader: p.file.NewReader(), run: p.run, size: size, batch: new(column.Batch), out: column.NewBatch(columns)}
}

func (*partitionReader) Open() error { return nil }

func (r *partitionReader) Close() { r.reader.Release() }

func (r *partitionReader) Next() (_ *column.Batch, err error) {
	if r.at == r.batch.Len {
		if len(r.run) == 0 {
			return nil, nil
		}
		if r.batch, err = r.reader.Read(r.run[0]); err != nil {
			return nil, err
		}
		r.run, r.at = r.run[1:], 0
	}
	r.out.View(r.batch, r.at, min(r.at+r.size, r.batch.Len))
	r.at += r.out.Len
	return r.out, nil
}
