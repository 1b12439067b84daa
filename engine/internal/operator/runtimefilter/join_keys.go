package runtimefilter

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// JoinKeys builds and publishes the runtime filter of a join that runs in a later stage, so that the probes within
// Input can use it. It emits the rows of Input unchanged.
type JoinKeys struct {
	// Key, evaluated over the rows of Keys, yields at least every key of the join's build side.
	Input, Keys exec.Node
	Key         *bound.Expr
	Filter      *exec.Channel[Filter]
	// Tests is the estimated number of rows that will be probed.
	Tests float64
}

// Info implements exec.Node.
func (j *JoinKeys) Info() exec.Info {
	return exec.Info{
		Name: "JoinKeysExec", Category: exec.Binary, Capabilities: exec.Blocks | exec.Repeatable | exec.ForwardsColumns,
		Inputs: []exec.Node{j.Input, j.Keys}, Schema: j.Input.Info().Schema,
	}
}

// Detail implements exec.Node.
func (j *JoinKeys) Detail() string { return j.Filter.Name }

// Distribute implements exec.Node. It is not called, since the node is added to a plan that is distributed already.
func (j *JoinKeys) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(j.Input) }

// Start implements exec.Node. If the filter would take too much memory, Input runs without it.
func (j *JoinKeys) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	const share = 4 // the filter may use a quarter of the room, which leaves the rest for the stage's own work
	own := *ctx
	own.Memory = memory.NewBudget(ctx.Memory, max(ctx.Memory.Free()/share, 1))
	filter, err := j.build(ctx, &own)
	switch {
	case err == nil:
		j.Filter.Publish(ctx.Run, filter)
	case fault.KindOf(err) == fault.MemoryLimit && ctx.Err() == nil:
		own.Memory.ReleaseAll()
	default:
		return nil, err
	}
	return ctx.Start(j.Input)
}

// build reads the keys and returns their filter. It reserves the filter's memory in the budget of own.
func (j *JoinKeys) build(ctx, own *exec.Context) (*Filter, error) {
	rows, err := ctx.Start(j.Keys)
	if err != nil {
		return nil, err
	}
	key, keys := eval.Compile(j.Key, j.Keys.Info().Schema), column.New(j.Key.Type, 0)
	var overBudget error // not returned to Drain, where it would fail the whole run
	err = ctx.Drain(rows, 1, func(_ *exec.Worker, b *column.Batch) error {
		if overBudget != nil {
			return nil
		}
		values, err := key.Eval(b)
		if err == nil {
			before := keys.Size()
			keys.Append(values)
			overBudget = own.Memory.Reserve(2 * (keys.Size() - before)) // twice, since vectors grow by doubling
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if overBudget != nil {
		return nil, overBudget
	}
	filter, err := Build(own, keys, j.Tests)
	if err != nil {
		return nil, err
	}
	return filter, filter.AddBloom(own)
}
