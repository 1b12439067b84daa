// Package custom runs code from outside the engine as an operator: a registered Go function, or a call to the host.
package custom

import (
	"context"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// Node gives the rows that a body makes of each batch, of all rows as one batch, or with no Input of nothing.
type Node struct {
	// Input's columns are Spec.In.
	Input exec.Node
	Spec  *bound.Custom
}

// Info implements exec.Node.
func (n *Node) Info() exec.Info {
	info := exec.Info{Name: n.Spec.Name, Category: exec.Source, Capabilities: exec.Experimental, Schema: n.Spec.Out}
	if n.Spec.Search != "" {
		info.Capabilities = 0
	}
	if n.Input != nil {
		info.Category, info.Inputs = exec.Unary, []exec.Node{n.Input}
	}
	if n.Spec.Blocking {
		info.Category, info.Capabilities = exec.Blocking, info.Capabilities|exec.Blocks
	}
	if n.Spec.NeedsGlobalView {
		info.Capabilities |= exec.NeedsGlobalView
	}
	if n.Spec.Stateless {
		info.Capabilities |= exec.Stateless
	}
	return info
}

// Detail implements exec.Node.
func (n *Node) Detail() string {
	if n.Spec.Search != "" {
		return n.Spec.Search
	}
	if n.Spec.Blocking {
		return "blocking: " + bound.List(bound.Refs(n.Spec.Out))
	}
	return bound.List(bound.Refs(n.Spec.Out))
}

// Start implements exec.Node.
func (n *Node) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	c, err := n.newCaller(ctx)
	if err != nil {
		return nil, err
	}
	if n.Input == nil {
		return c.once(nil)
	}
	input, err := ctx.Start(n.Input)
	if err != nil {
		return nil, err
	}
	if input.Ordered && (n.Spec.Blocking || !n.Spec.Stateless) {
		input.Workers = 1 // the body meets the rows in their order
	}
	if !n.Spec.Blocking {
		return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
			return &mapper{caller: c, input: input, answer: c.newAnswer(), out: column.NewBatch(len(n.Spec.Out))}
		}), nil
	}
	all, held := column.EmptyBatch(bound.Types(n.Spec.In)), memory.Reservation{Budget: ctx.Memory}
	defer held.Release()
	var mu sync.Mutex
	err = ctx.Drain(input, ctx.Workers(input), func(_ *exec.Worker, b *column.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		all.Append(b)
		const copies = 2 // the body is given a second one, in Arrow's layout
		return held.Resize(copies * all.Size())
	})
	if err != nil {
		return nil, err
	}
	return c.once(all)
}

// caller is the body of one run.
type caller struct {
	ctx       *exec.Context
	spec      *bound.Custom
	schema    *arrow.Schema
	allocator arrowmem.Allocator
	body      bound.Body
	// turn keeps a registered body that has state to one worker at a time. A host keeps its own order.
	turn sync.Mutex
}

func (n *Node) newCaller(ctx *exec.Context) (*caller, error) {
	c := &caller{ctx: ctx, spec: n.Spec, schema: bound.ArrowSchema(n.Spec.In), allocator: arrowmem.DefaultAllocator}
	switch host := ctx.Settings.Host; {
	case n.Spec.Start != nil:
		c.body = n.Spec.Start()
	case host == nil:
		return nil, fault.New(fault.Plan, "the plan names a function of its host, and runs without one")
	default:
		c.allocator = host.Allocator()
		c.body = func(ctx context.Context, batch arrow.RecordBatch, take func(array.RecordReader) error) error {
			return host.Call(ctx, n.Spec.Handle, n.Spec.Arguments, batch, take)
		}
	}
	return c, nil
}

// call replaces an answer with what the body makes of a batch.
func (c *caller) call(b *column.Batch, into *answer) error {
	var batch arrow.RecordBatch
	if b != nil {
		records, err := column.Export(b, c.schema, c.allocator)
		for _, record := range records {
			defer record.Release()
		}
		if err != nil {
			return err
		}
		if len(records) != 1 {
			return fault.New(fault.Execution, "the rows for %s do not fit one Arrow batch: a column is over 2 GB", c.spec.Subject)
		}
		batch = records[0]
	}
	if c.spec.Start != nil && !c.spec.Stateless {
		c.turn.Lock()
		defer c.turn.Unlock()
	}
	into.clear()
	if err := c.body(c.ctx.Outside(), batch, into.take); err != nil {
		return c.ctx.Blame(c.spec.Subject, err)
	}
	return nil
}

// once calls the body now, and deals out its rows in order.
func (c *caller) once(b *column.Batch) (*exec.Pipeline, error) {
	a := c.newAnswer()
	if err := c.call(b, a); err != nil {
		return nil, err
	}
	return exec.ServeBatch(c.ctx.Track(exec.NewMorsels(a.rows.Len, c.ctx.Settings.BatchSize)), a.rows), nil
}

type mapper struct {
	*caller
	input  exec.Operator
	answer *answer
	given  int // of the answer's rows
	out    *column.Batch
}

func (m *mapper) Open() error { return m.input.Open() }

func (m *mapper) Close() {
	m.input.Close()
	m.answer.held.Release()
}

func (m *mapper) Next() (*column.Batch, error) {
	for m.given == m.answer.rows.Len {
		b, err := m.input.Next()
		if b == nil || err != nil {
			return nil, err
		}
		m.given = 0
		if err := m.call(b, m.answer); err != nil {
			return nil, err
		}
	}
	lo := m.given
	m.given = min(lo+m.ctx.Settings.BatchSize, m.answer.rows.Len)
	m.out.View(m.answer.rows, lo, m.given)
	return m.out, nil
}
