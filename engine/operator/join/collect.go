package join

import (
	"slices"

	"grism/engine/bound"
	"grism/engine/column"
	"grism/engine/eval"
	"grism/engine/exec"
	"grism/engine/fault"
	"grism/engine/memory"
)

// mostRows leaves column.None free, and is what a group.Table can number.
const mostRows = 1<<31 - 1<<23

// pile is the rows that one worker has collected.
type pile struct {
	values *eval.Projection
	rows   *column.Batch
	memory memory.Reservation
}

// add copies rows, sharing the columns among some workers.
func (p *pile) add(ctx *exec.Context, b *column.Batch, workers int) error {
	if p.rows.Len += b.Len; p.rows.Len > mostRows {
		return fault.New(fault.Execution, "the build side has more than %d rows; filter it, or build the other", mostRows)
	}
	columns := p.rows.Columns
	workers = max(1, min(workers, len(columns)))
	err := ctx.Parallel(workers, func(worker int) error {
		for i := worker; i < len(columns); i += workers {
			columns[i].Append(b.Columns[i])
		}
		return nil
	})
	if err != nil {
		return err
	}
	return p.memory.Resize(2 * p.rows.Size()) // vectors grow by doubling
}

// collect runs the build side on every worker, and gives its keys and stored columns, flat.
func collect(ctx *exec.Context, side exec.Node, keys []*bound.Expr, stored []*bound.Column) ([]*column.Vector, *column.Batch, error) {
	input, err := ctx.Start(side)
	if err != nil {
		return nil, nil, err
	}
	exprs, layout := slices.Concat(keys, bound.Refs(stored)), side.Info().Schema
	piles := make([]pile, ctx.Workers(input))
	for i := range piles {
		piles[i] = pile{eval.CompileAll(exprs, layout), column.NewBatch(len(exprs)), memory.Reservation{Budget: ctx.Memory}}
		for c, e := range exprs {
			piles[i].rows.Columns[c].Reset(e.Type, 0)
		}
	}
	err = ctx.Drain(input, len(piles), func(w *exec.Worker, b *column.Batch) error {
		values, err := piles[w.Index].values.Eval(b)
		if err != nil {
			return err
		}
		return piles[w.Index].add(ctx, values, 1)
	})
	for i := 1; i < len(piles) && err == nil; i++ {
		err = piles[0].add(ctx, piles[i].rows, workersFor(ctx, piles[i].rows.Len))
		piles[i].rows = nil
		piles[i].memory.Release()
	}
	all := piles[0].rows
	return all.Columns[:len(keys)], &column.Batch{Len: all.Len, Columns: all.Columns[len(keys):]}, err
}
