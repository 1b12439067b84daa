package runtimefilter

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// JoinKeys makes the filter of a join that runs in a later stage, for the sieves in its Input, whose rows it gives.
type JoinKeys struct {
	// Keys gives rows among which Key has every value that the join's build side has.
	Input, Keys exec.Node
	Key         *bound.Expr
	Filter      *exec.Channel[Filter]
	// Tests is about how many rows will be sifted.
	Tests float64
}

// Info implements exec.Node.
func (r *JoinKeys) Info() exec.Info {
	return exec.Info{
		Name: "JoinKeysExec", Category: exec.Binary, Capabilities: exec.Blocks,
		Inputs: []exec.Node{r.Input, r.Keys}, Schema: r.Input.Info().Schema,
	}
}

// Detail implements exec.Node.
func (r *JoinKeys) Detail() string { return r.Filter.Name }

// Start implements exec.Node. It does without a filter that takes too much memory.
func (r *JoinKeys) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	const share = 4 // the rest is for the stage's own work
	own := *ctx
	own.Memory = memory.NewBudget(ctx.Memory, max(ctx.Memory.Room()/share, 1))
	filter, err := r.build(ctx, &own)
	switch {
	case err == nil:
		r.Filter.Publish(ctx.Run, filter)
	case fault.KindOf(err) == fault.MemoryLimit && ctx.Err() == nil:
		own.Memory.ReleaseAll()
	default:
		return nil, err
	}
	return ctx.Start(r.Input)
}

// build reserves what it keeps in own.
func (r *JoinKeys) build(ctx, own *exec.Context) (*Filter, error) {
	rows, err := ctx.Start(r.Keys)
	if err != nil {
		return nil, err
	}
	key, keys := eval.Compile(r.Key, r.Keys.Info().Schema), column.New(r.Key.Type, 0)
	var full error // kept from Drain, which would fail the run
	err = ctx.Drain(rows, 1, func(_ *exec.Worker, b *column.Batch) error {
		if full != nil {
			return nil
		}
		values, err := key.Eval(b)
		if err == nil {
			before := keys.Size()
			keys.Append(values)
			full = own.Memory.Reserve(2 * (keys.Size() - before)) // vectors grow by doubling
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if full != nil {
		return nil, full
	}
	filter, err := Build(own, keys, r.Tests)
	if err != nil {
		return nil, err
	}
	return filter, filter.AddBloom(own)
}
