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

// Node calls an external function, the body, and emits the rows that it returns. The body is called once per input
// batch; or once with the whole input, if Spec.Blocking is set; or once with no batch, if Input is nil.
type Node struct {
	// Input's columns are Spec.In.
	Input exec.Node
	Spec  *bound.Custom
}

// Info implements exec.Node.
func (n *Node) Info() exec.Info {
	info := exec.Info{Name: n.Spec.Name, Category: exec.Source, Capabilities: exec.Experimental, Schema: n.Spec.Out}
	if n.Spec.Search != "" {
		info.Capabilities = exec.NeedsDriver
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

// Distribute implements exec.Node.
func (n *Node) Distribute(d exec.Distributor) exec.Partitioning {
	switch {
	case n.Input == nil:
		return exec.Single
	case n.Spec.NeedsGlobalView:
		return exec.InOneTask(d, &n.Input)
	}
	return exec.SplitIf(!d.Distribute(n.Input).IsSingle())
}

// Start implements exec.Node.
func (n *Node) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	c, err := n.newCaller(ctx)
	if err != nil {
		return nil, err
	}
	if n.Input == nil {
		return c.callOnce(nil)
	}
	input, err := ctx.Start(n.Input)
	if err != nil {
		return nil, err
	}
	if input.Ordered && (n.Spec.Blocking || !n.Spec.Stateless) {
		input.Workers = 1 // the body must see the rows in order
	}
	if !n.Spec.Blocking {
		return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
			return &mapper{caller: c, input: input, result: c.newResult(), out: column.NewBatch(len(n.Spec.Out))}
		}), nil
	}
	all, held := column.EmptyBatch(bound.Types(n.Spec.In)), memory.Reservation{Budget: ctx.Memory}
	defer held.Release()
	var mu sync.Mutex
	err = ctx.Drain(input, ctx.Workers(input), func(_ *exec.Worker, b *column.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		all.Append(b)
		const copies = 2 // the body receives a second copy, in Arrow's layout
		return held.Resize(copies * all.Size())
	})
	if err != nil {
		return nil, err
	}
	return c.callOnce(all)
}

// caller calls the body during one run of the plan. All workers share it.
type caller struct {
	ctx       *exec.Context
	spec      *bound.Custom
	schema    *arrow.Schema
	allocator arrowmem.Allocator
	body      bound.Body
	// mu serializes calls to a stateful Go body. The host serializes its own calls.
	mu sync.Mutex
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

// call runs the body on b, which is nil for a source, and replaces the contents of into with the rows that it returns.
func (c *caller) call(b *column.Batch, into *result) error {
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
		c.mu.Lock()
		defer c.mu.Unlock()
	}
	into.clear()
	if err := c.body(c.ctx.Outside(), batch, into.append); err != nil {
		return c.ctx.Blame(c.spec.Subject, err)
	}
	return nil
}

// callOnce calls the body immediately, and returns an ordered pipeline of its rows.
func (c *caller) callOnce(b *column.Batch) (*exec.Pipeline, error) {
	r := c.newResult()
	if err := c.call(b, r); err != nil {
		return nil, err
	}
	return exec.ServeBatch(c.ctx.Track(exec.NewMorsels(r.rows.Len, c.ctx.Settings.BatchSize)), r.rows), nil
}

// mapper is the operator that calls the body on each input batch.
type mapper struct {
	*caller
	input   exec.Operator
	result  *result
	emitted int // rows of result that Next has returned
	out     *column.Batch
}

func (m *mapper) Open() error { return m.input.Open() }

func (m *mapper) Close() {
	m.input.Close()
	m.result.held.Release()
}

func (m *mapper) Next() (*column.Batch, error) {
	for m.emitted == m.result.rows.Len {
		b, err := m.input.Next()
		if b == nil || err != nil {
			return nil, err
		}
		m.emitted = 0
		if err := m.call(b, m.result); err != nil {
			return nil, err
		}
	}
	lo := m.emitted
	m.emitted = min(lo+m.ctx.Settings.BatchSize, m.result.rows.Len)
	m.out.View(m.result.rows, lo, m.emitted)
	return m.out, nil
}
