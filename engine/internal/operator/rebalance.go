package operator

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// Rebalance buffers its whole input and redistributes it among the workers in small batches. It goes before an operator
// that does much work per row, where a filter may have left all the rows with one worker.
type Rebalance struct {
	Input exec.Node
	// Rows is the maximum number of rows in an output batch.
	Rows int
}

// Info implements exec.Node.
func (r *Rebalance) Info() exec.Info {
	return exec.Info{
		Name: "RebalanceExec", Category: exec.Blocking, Capabilities: exec.Blocks | exec.Repeatable | exec.ForwardsColumns,
		Inputs: []exec.Node{r.Input}, Schema: r.Input.Info().Schema,
	}
}

// Detail implements exec.Node.
func (*Rebalance) Detail() string { return "" }

// Distribute implements exec.Node.
func (r *Rebalance) Distribute(d exec.Distributor) exec.Partitioning {
	d.Distribute(r.Input)
	return d.Exchange(&r.Input, exec.RoundRobin, nil)
}

// Start implements exec.Node.
func (r *Rebalance) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(r.Input)
	if err != nil {
		return nil, err
	}
	types := bound.Types(r.Info().Schema)
	file, gathered := spill.NewFile(ctx, types), make([][]*column.Batch, ctx.Workers(input))
	spilled := make([]spill.Run, len(gathered))
	err = ctx.Drain(input, len(gathered), func(w *exec.Worker, b *column.Batch) error {
		// Spill unless this many times the buffered size stays free, since the work downstream needs the memory more.
		const headroom = 7
		if size := b.Size(); ctx.Memory.Used()+size > ctx.Memory.Free()/headroom || ctx.Memory.Reserve(size) != nil {
			return r.spill(file, &spilled[w.Index], b)
		}
		gathered[w.Index] = append(gathered[w.Index], b.Clone())
		return nil
	})
	if err != nil {
		return nil, err
	}
	batches, rows := slices.Concat(gathered...), 0
	for _, b := range batches {
		rows += b.Len
	}
	size := max(1, min(r.Rows, rows/ctx.Settings.Parallelism))
	var queue []rebalanceMorsel
	for _, b := range batches {
		for lo := 0; lo < b.Len; lo += size {
			queue = append(queue, rebalanceMorsel{batch: b, lo: lo, hi: min(lo+size, b.Len)})
		}
	}
	chunks := slices.Concat(spilled...)
	if len(chunks) > 0 {
		ctx.Count(exec.Spills, 1)
	}
	for _, chunk := range chunks {
		queue = append(queue, rebalanceMorsel{chunk: chunk})
	}
	morsels := exec.NewMorsels(len(queue), 1)
	return &exec.Pipeline{Workers: len(queue), New: func(w *exec.Worker) exec.Operator {
		return &rebalancer{worker: w, morsels: morsels, queue: queue, reader: file.NewReader(), out: column.NewBatch(len(types))}
	}}, nil
}

// spill writes a batch to disk as chunks of at most Rows rows, each of which becomes a morsel.
func (r *Rebalance) spill(file *spill.File, run *spill.Run, b *column.Batch) error {
	writer, slice := file.NewWriter(), column.NewBatch(len(b.Columns))
	defer writer.Release()
	for lo := 0; lo < b.Len; lo += r.Rows {
		slice.View(b, lo, min(lo+r.Rows, b.Len))
		if err := writer.Write(run, slice); err != nil {
			return err
		}
	}
	return nil
}

// rebalanceMorsel is the rows of batch from lo up to hi or, if batch is nil, a spilled chunk.
type rebalanceMorsel struct {
	batch  *column.Batch
	chunk  spill.Chunk
	lo, hi int
}

type rebalancer struct {
	worker  *exec.Worker
	morsels *exec.Morsels
	queue   []rebalanceMorsel
	reader  *spill.Reader
	out     *column.Batch
}

func (*rebalancer) Open() error { return nil }

func (r *rebalancer) Close() { r.reader.Release() }

func (r *rebalancer) Next() (*column.Batch, error) {
	at, end := r.morsels.Next(r.worker)
	if at == end {
		return nil, nil
	}
	if r.queue[at].batch == nil {
		return r.reader.Read(r.queue[at].chunk)
	}
	r.out.View(r.queue[at].batch, r.queue[at].lo, r.queue[at].hi)
	return r.out, nil
}
