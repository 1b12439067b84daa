package step

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Count multiplies each row's weights by the number of matches of a branch, without listing them, and drops the rows
// whose factor is 0. With no Weights it only filters, as a semi or anti step.
type Count struct {
	Input   exec.Node
	Branch  *bound.Branch
	Weights []bound.Weight
	// Output holds columns of the input and weights, in any order.
	Output []*bound.Column
	// Rows is the estimated number of input rows.
	Rows float64
}

// Info implements exec.Node.
func (c *Count) Info() exec.Info {
	return exec.Info{
		Name: expandName(c.Branch.Link), Category: exec.Expand, Inputs: []exec.Node{c.Input}, Schema: c.Output,
		Capabilities: exec.Stateless | exec.UsesAdjacency | exec.TakesProjections | exec.Repeatable | exec.ForwardsColumns,
	}
}

// Detail implements exec.Node.
func (c *Count) Detail() string {
	if len(c.Weights) == 0 {
		return c.Branch.String()
	}
	return "count " + c.Branch.String()
}

// Distribute implements exec.Node.
func (c *Count) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(c.Input) }

// Start implements exec.Node.
func (c *Count) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(c.Input)
	if err != nil {
		return nil, err
	}
	b, err := openBranch(ctx, c.Branch, c.Rows)
	if err != nil {
		return nil, err
	}
	layout := c.Input.Info().Schema
	spec := c.Branch
	shared := count{ctx: ctx, branch: b, positions: locateEndpoints(layout, spec.Link, spec.From, spec.Into, spec.Avoid)}
	probes, err := openProbes(spec.Probes, layout, c.Rows)
	if err != nil {
		return nil, err
	}
	for _, out := range c.Output {
		i := slices.IndexFunc(c.Weights, func(w bound.Weight) bool { return w.Out == out })
		if i >= 0 {
			out = c.Weights[i].In
		}
		shared.sources = append(shared.sources, countSource{slices.Index(layout, out), i >= 0})
	}
	return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		op := shared
		op.Operator, op.owned = input, column.NewBatch(len(c.Output))
		if len(probes) > 0 {
			op.probe, op.size = &slices.Clone(probes)[0], spec.Link.Other(spec.From).Domain.Size()
		}
		op.out.Columns = slices.Clone(op.owned.Columns)
		return &op
	}), nil
}

// countSource says how to make an output column. position is its source in the input, which is multiplied by the row's
// factor if weighted is set. A position of -1 means a new weight, which is the factor itself.
type countSource struct {
	position int
	weighted bool
}

type count struct {
	exec.Operator
	ctx       *exec.Context
	branch    *branch
	positions endpointPositions
	size      int // size of the far end's domain, for the probe's bitset
	sources   []countSource

	counter
	kept  []uint32
	owned *column.Batch
	out   column.Batch
}

func (c *count) Open() error {
	if c.probe != nil {
		if err := c.probe.open(c.ctx, c.size); err != nil {
			return err
		}
	}
	return c.Operator.Open()
}

// keepPositive moves the non-zero factors to the front, writes their row numbers to kept, and returns how many there
// are.
func keepPositive(kept []uint32, factors []int64) (n int) {
	if n = slices.Index(factors, 0); n < 0 {
		return len(column.CountFrom(kept, 0))
	}
	column.CountFrom(kept[:n], 0)
	for row := n; row < len(factors); row++ {
		factor := factors[row]
		kept[n], factors[n] = uint32(row), factor
		n += int(uint64(-factor) >> 63)
	}
	return n
}

func (c *count) Next() (*column.Batch, error) {
	for {
		batch, err := c.Operator.Next()
		if batch == nil {
			return nil, err
		}
		if c.probe != nil {
			c.probe.read(batch)
		}
		factors := c.factors(c.branch, c.endpointsOf(batch, c.positions))
		c.kept = column.Resize(c.kept, batch.Len)
		if n := keepPositive(c.kept, factors); n > 0 {
			c.kept = c.kept[:n]
			return c.write(batch, factors[:n]), nil
		}
	}
}

func (c *count) write(batch *column.Batch, factors []int64) *column.Batch {
	c.out.Len = len(factors)
	for i, source := range c.sources {
		v := c.owned.Columns[i]
		switch {
		case source.position < 0:
			v.Reset(column.Of(column.Int64), len(factors))
			copy(column.Values[int64](v), factors)
		case source.weighted:
			v.Reset(column.Of(column.Int64), len(factors))
			weights, earlier := column.Values[int64](v), column.Values[int64](batch.Columns[source.position])
			for j, row := range c.kept {
				weights[j] = multiplyCounts(earlier[row], factors[j])
			}
		case len(factors) == batch.Len:
			v = batch.Columns[source.position]
		default:
			v.Take(batch.Columns[source.position], c.kept)
		}
		c.out.Columns[i] = v
	}
	return &c.out
}
