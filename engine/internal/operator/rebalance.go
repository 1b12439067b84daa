package operator

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// Rebalance gathers its input and hands it out again in small batches. It shares out rows that each lead to much work,
// where a filter may have left them all with one worker.
type Rebalance struct {
	Input exec.Node
	// Rows is the most in a batch.
	Rows int
}

// Info implements exec.Node.
func (d *Rebalance) Info() exec.Info {
	return exec.Info{Name: "RebalanceExec", Category: exec.Blocking, Capabilities: exec.Blocks, Inputs: []exec.Node{d.Input}, Schema: d.Input.Info().Schema}
}

// Detail implements exec.Node.
func (*Rebalance) Detail() string { return "" }

// Start implements exec.Node.
func (d *Rebalance) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(d.Input)
	if err != nil {
		return nil, err
	}
	types := bound.Types(d.Info().Schema)
	file, gathered := spill.NewFile(ctx, types), make([][]*column.Batch, ctx.Workers(input))
	spilled := make([]spill.Run, len(gathered))
	err = ctx.Drain(input, len(gathered), func(w *exec.Worker, b *column.Batch) error {
		const others = 7 // times its own memory is left free, since the work that the rows lead to needs it more
		if size := b.Size(); ctx.Memory.Used()+size > ctx.Memory.Room()/others || ctx.Memory.Reserve(size) != nil {
			return d.spill(file, &spilled[w.Index], b)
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
	size := max(1, min(d.Rows, rows/ctx.Settings.Parallelism))
	var hands []hand
	for _, b := range batches {
		for lo := 0; lo < b.Len; lo += size {
			hands = append(hands, hand{batch: b, lo: lo, hi: min(lo+size, b.Len)})
		}
	}
	chunks := slices.Concat(spilled...)
	if len(chunks) > 0 {
		ctx.Count(exec.Spills, 1)
	}
	for _, chunk := range chunks {
		hands = append(hands, hand{chunk: chunk})
	}
	morsels := exec.NewMorsels(len(hands), 1)
	return &exec.Pipeline{Workers: len(hands), New: func(w *exec.Worker) exec.Operator {
		return &dealer{worker: w, morsels: morsels, hands: hands, reader: file.NewReader(), out: column.NewBatch(len(types))}
	}}, nil
}

// spill writes a batch as a chunk for each hand.
func (d *Rebalance) spill(file *spill.File, run *spill.Run, b *column.Batch) error {
	writer, part := file.NewWriter(), column.NewBatch(len(b.Columns))
	defer writer.Release()
	for lo := 0; lo < b.Len; lo += d.Rows {
		part.View(b, lo, min(lo+d.Rows, b.Len))
		if err := writer.Write(run, part); err != nil {
			return err
		}
	}
	return nil
}

// hand is some rows of a batch or, if that is nil, a chunk on disk.
type hand struct {
	batch  *column.Batch
	chunk  spill.Chunk
	lo, hi int
}

type dealer struct {
	worker  *exec.Worker
	morsels *exec.Morsels
	hands   []hand
	reader  *spill.Reader
	out     *column.Batch
}

func (*dealer) Open() error { return nil }

func (d *dealer) Close() { d.reader.Release() }

func (d *dealer) Next() (*column.Batch, error) {
	at, end := d.morsels.Next(d.worker)
	if at == end {
		return nil, nil
	}
	if d.hands[at].batch == nil {
		return d.reader.Read(d.hands[at].chunk)
	}
	d.out.View(d.hands[at].batch, d.hands[at].lo, d.hands[at].hi)
	return d.out, nil
}
