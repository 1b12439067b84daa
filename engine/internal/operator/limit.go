package operator

import (
	"fmt"
	"math"
	"sync/atomic"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Limit skips Offset rows and emits the next Count. Neither is negative.
type Limit struct {
	Input         exec.Node
	Count, Offset int64
}

// Info implements exec.Node.
func (l *Limit) Info() exec.Info {
	return exec.Info{
		Name: "LimitExec", Category: exec.Unary, Capabilities: exec.NeedsGlobalView | exec.ForwardsColumns,
		Inputs: []exec.Node{l.Input}, Schema: l.Input.Info().Schema,
	}
}

// Detail implements exec.Node.
func (l *Limit) Detail() string {
	if l.Offset == 0 {
		return fmt.Sprint(l.Count)
	}
	return fmt.Sprintf("%d, offset %d", l.Count, l.Offset)
}

// Distribute implements exec.Node.
func (l *Limit) Distribute(d exec.Distributor) exec.Partitioning {
	return exec.InTwoPhases(d, l, &l.Input, func(local *Limit) {
		local.Count, local.Offset = l.Count+min(l.Offset, math.MaxInt64-l.Count), 0
	})
}

// Start implements exec.Node.
func (l *Limit) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	if l.Count == 0 {
		return exec.NoRows(), nil
	}
	p, err := ctx.Start(l.Input)
	if err != nil {
		return nil, err
	}
	seen, end := new(atomic.Int64), l.Offset+min(l.Count, math.MaxInt64-l.Offset)
	p = p.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		return &limiter{unary: unary{input}, seen: seen, first: l.Offset, end: end}
	})
	if p.Ordered {
		p.Workers = 1 // a row's position is known only once all the rows before it are counted
	}
	return p, nil
}

type limiter struct {
	unary
	seen       *atomic.Int64 // input rows counted so far by all workers
	first, end int64
	slice      *column.Batch
}

func (l *limiter) Next() (*column.Batch, error) {
	for l.seen.Load() < l.end {
		b, err := l.input.Next()
		if b == nil || err != nil {
			return nil, err
		}
		n := int64(b.Len)
		at := l.seen.Add(n) - n
		lo, hi := max(l.first-at, 0), min(l.end-at, n)
		if lo >= hi {
			continue
		}
		if hi-lo == n {
			return b, nil
		}
		if l.slice == nil {
			l.slice = column.NewBatch(len(b.Columns))
		}
		l.slice.View(b, int(lo), int(hi))
		return l.slice, nil
	}
	return nil, nil
}
