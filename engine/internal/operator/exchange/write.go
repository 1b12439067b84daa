package exchange

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/spill"
)

var outputType = column.Of(column.Uint32)

// Start implements exec.Node.
func (w *Write) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	newRouter, err := w.routers(ctx)
	if err != nil {
		return nil, err
	}
	input, err := ctx.Start(w.Input)
	if err != nil {
		return nil, err
	}
	if w.Outputs == 1 {
		return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator { return &passThrough{Operator: input} }), nil
	}
	types := bound.Types(w.Input.Info().Schema)
	file, partitioners := spill.NewFile(ctx, types), make([]*partitioner, ctx.Workers(input))
	if input.Ordered {
		partitioners = partitioners[:1] // so that each output keeps the order
	}
	for i := range partitioners {
		partitioners[i] = &partitioner{
			ctx: ctx, route: newRouter(), types: types, buckets: make([]bucket, w.Outputs), rows: make([][]uint32, w.Outputs),
			writer: file.NewWriter(), held: memory.Reservation{Budget: ctx.Memory},
		}
	}
	err = ctx.Drain(input, len(partitioners), func(w *exec.Worker, b *column.Batch) error { return partitioners[w.Index].add(b) })
	if err != nil {
		return nil, err
	}
	reader := &bucketReader{reader: file.NewReader()}
	for output := range w.Outputs {
		for _, p := range partitioners {
			p.buckets[output].output = uint32(output)
			reader.buckets = append(reader.buckets, &p.buckets[output])
		}
	}
	return &exec.Pipeline{Workers: 1, New: func(*exec.Worker) exec.Operator { return reader }}, nil
}

// outputTagger appends the column of output numbers to a batch.
type outputTagger struct {
	numbers column.Vector
	out     column.Batch
}

func (t *outputTagger) tag(b *column.Batch, output uint32) *column.Batch {
	t.numbers.Reset(outputType, b.Len)
	for i, numbers := 0, column.Values[uint32](&t.numbers); i < len(numbers); i++ {
		numbers[i] = output
	}
	t.out.Len, t.out.Columns = b.Len, append(append(t.out.Columns[:0], b.Columns...), &t.numbers)
	return &t.out
}

// passThrough streams all rows to the one output.
type passThrough struct {
	exec.Operator
	outputTagger
}

func (p *passThrough) Next() (*column.Batch, error) {
	b, err := p.Operator.Next()
	if b == nil {
		return nil, err
	}
	return p.tag(b, 0), nil
}

// bucket is one worker's rows for one output: first those on disk, then those in memory.
type bucket struct {
	output  uint32
	spilled spill.Run
	batches []*column.Batch
}

// partitioner divides one worker's rows among buckets, one per output, and spills them all when they take half as much
// as the free memory.
type partitioner struct {
	ctx     *exec.Context
	route   router
	types   []*column.Type
	buckets []bucket
	rows    [][]uint32
	writer  *spill.Writer
	held    memory.Reservation
}

func (p *partitioner) add(b *column.Batch) error {
	for i := range p.rows {
		p.rows[i] = p.rows[i][:0]
	}
	if err := p.route(b, p.rows); err != nil {
		return err
	}
	size := p.held.Size()
	for i, rows := range p.rows {
		if len(rows) > 0 {
			last := p.batchWithRoom(&p.buckets[i], len(rows))
			size -= 2 * last.Size() // vectors grow by doubling
			last.AppendRows(b, rows)
			size += 2 * last.Size()
		}
	}
	p.held.Force(size)
	if size < p.ctx.Memory.Free()/2 {
		return nil
	}
	return p.spill()
}

// batchWithRoom returns the bucket's last batch if the given number of rows fit in it, and otherwise appends a new one.
func (p *partitioner) batchWithRoom(bucket *bucket, rows int) *column.Batch {
	if n := len(bucket.batches); n > 0 && bucket.batches[n-1].Len+rows <= p.ctx.Settings.BatchSize {
		return bucket.batches[n-1]
	}
	b := column.EmptyBatch(p.types)
	bucket.batches = append(bucket.batches, b)
	return b
}

func (p *partitioner) spill() error {
	p.ctx.Count(exec.Spills, 1)
	for i := range p.buckets {
		bucket := &p.buckets[i]
		for _, b := range bucket.batches {
			if err := p.writer.Write(&bucket.spilled, b); err != nil {
				return err
			}
		}
		bucket.batches = nil
	}
	p.held.Release()
	return nil
}

// bucketReader emits the rows of one bucket after another, tagged with their output number.
type bucketReader struct {
	buckets []*bucket
	reader  *spill.Reader
	outputTagger
}

func (*bucketReader) Open() error { return nil }

func (r *bucketReader) Close() { r.reader.Release() }

func (r *bucketReader) Next() (b *column.Batch, err error) {
	for ; len(r.buckets) > 0; r.buckets = r.buckets[1:] {
		switch bucket := r.buckets[0]; {
		case len(bucket.spilled) > 0:
			if b, err = r.reader.Read(bucket.spilled[0]); err != nil {
				return nil, err
			}
			bucket.spilled = bucket.spilled[1:]
		case len(bucket.batches) > 0:
			b, bucket.batches[0] = bucket.batches[0], nil
			bucket.batches = bucket.batches[1:]
		default:
			continue
		}
		return r.tag(b, r.buckets[0].output), nil
	}
	return nil, nil
}
