package operator

import (
	"slices"

	"grism/engine/column"
	"grism/engine/exec"
)

// Deal gathers its input and hands it out again in small batches. It shares out rows that each lead to much work,
// where a filter may have left them all with one worker.
type Deal struct {
	Input exec.Node
	// Rows is the most in a batch.
	Rows int
}

// Info implements exec.Node.
func (d *Deal) Info() exec.Info {
	return exec.Info{Name: "DealExec", Category: exec.Blocking, Capabilities: exec.Blocks, Inputs: []exec.Node{d.Input}, Schema: d.Input.Info().Schema}
}

// Detail implements exec.Node.
func (*Deal) Detail() string { return "" }

// Start implements exec.Node.
func (d *Deal) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(d.Input)
	if err != nil {
		return nil, err
	}
	gathered := make([][]*column.Batch, ctx.Workers(input))
	err = ctx.Drain(input, len(gathered), func(w *exec.Worker, b *column.Batch) error {
		if err := ctx.Memory.Reserve(b.Size()); err != nil {
			return err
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
			hands = append(hands, hand{b, lo, min(lo+size, b.Len)})
		}
	}
	morsels, columns := exec.NewMorsels(len(hands), 1), len(d.Info().Schema)
	return &exec.Pipeline{Workers: len(hands), New: func(w *exec.Worker) exec.Operator {
		return &dealer{worker: w, morsels: morsels, hands: hands, out: column.NewBatch(columns)}
	}}, nil
}

type hand struct {
	batch  *column.Batch
	lo, hi int
}

type dealer struct {
	worker  *exec.Worker
	morsels *exec.Morsels
	hands   []hand
	out     *column.Batch
}

func (*dealer) Open() error { return nil }

func (*dealer) Close() {}

func (d *dealer) Next() (*column.Batch, error) {
	at, end := d.morsels.Next(d.worker)
	if at == end {
		return nil, nil
	}
	d.out.View(d.hands[at].batch, d.hands[at].lo, d.hands[at].hi)
	return d.out, nil
}
