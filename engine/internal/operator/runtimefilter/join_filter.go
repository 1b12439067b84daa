package runtimefilter

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// JoinFilter drops the rows of its input that fail its probes. Directly over a source, or with no probes, it is merged
// with its input: EXPLAIN and the metrics show the two as one operator.
type JoinFilter struct {
	Input  exec.Node
	Probes []Probe
}

func (f *JoinFilter) merged(input exec.Info) bool {
	return input.Category == exec.Source || len(f.Probes) == 0
}

// Info implements exec.Node.
func (f *JoinFilter) Info() exec.Info {
	info := f.Input.Info()
	if f.merged(info) {
		return info
	}
	return exec.Info{
		Name: "JoinFilterExec", Category: exec.Unary, Capabilities: exec.Stateless | exec.Repeatable | exec.ForwardsColumns, Inputs: []exec.Node{f.Input}, Schema: info.Schema,
	}
}

// Detail implements exec.Node.
func (f *JoinFilter) Detail() string {
	if len(f.Probes) == 0 {
		return f.Input.Detail()
	}
	if f.Input.Info().Category == exec.Source {
		return f.Input.Detail() + ", join filter: " + Describe(f.Probes)
	}
	return Describe(f.Probes)
}

// RemoveProbes implements Consumer.
func (f *JoinFilter) RemoveProbes(remove func(Probe) bool) {
	f.Probes = slices.DeleteFunc(slices.Clone(f.Probes), remove)
}

// Unwrap returns the input of a JoinFilter, whose Info may hide it, and any other node as it is.
func Unwrap(node exec.Node) exec.Node {
	if filter, ok := node.(*JoinFilter); ok {
		return filter.Input
	}
	return node
}

// Distribute implements exec.Node.
func (f *JoinFilter) Distribute(d exec.Distributor) exec.Partitioning { return d.Distribute(f.Input) }

// Start implements exec.Node.
func (f *JoinFilter) Start(ctx *exec.Context) (p *exec.Pipeline, err error) {
	input := f.Input
	probes := Published(ctx.Run, f.Probes)
	if source, ok := input.(Seeker); ok {
		if input, probes, err = seek(ctx, source, probes); err != nil {
			return nil, err
		}
	}
	info := input.Info()
	if f.merged(info) {
		p, err = input.Start(ctx)
	} else {
		p, err = ctx.Start(input)
	}
	if err != nil {
		return nil, err
	}
	for _, probe := range probes {
		p = p.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
			test := probe.Compile(ctx.Run, info.Schema)
			return &joinFilter{Operator: input, ctx: ctx, test: test, out: column.NewBatch(len(info.Schema))}
		})
	}
	return p, nil
}

// Seeker is a source that can look rows up by key instead of reading them all.
type Seeker interface {
	exec.Node
	// Seek returns a source of just those rows whose value of key is in keys, which may hold duplicates and nulls.
	// It returns nil if there is no index on key, or if a full scan is cheaper.
	Seek(ctx *exec.Context, key *bound.Expr, keys *column.Vector) (exec.Node, error)
}

// seek turns the first probe that the source can look up into a look-up. It returns the node to run, and the probes
// that remain to be applied.
func seek(ctx *exec.Context, source Seeker, probes []Probe) (exec.Node, []Probe, error) {
	for i, probe := range probes {
		node, err := source.Seek(ctx, probe.Key, probe.Filter.Read(ctx.Run).Keys)
		if err != nil {
			return nil, nil, err
		}
		if node != nil {
			return node, slices.Delete(probes, i, i+1), nil
		}
	}
	return source, probes, nil
}

type joinFilter struct {
	exec.Operator
	ctx  *exec.Context
	test Predicate
	out  *column.Batch
}

func (f *joinFilter) Next() (*column.Batch, error) {
	for f.ctx.Err() == nil {
		b, err := f.Operator.Next()
		if b == nil || err != nil || f.test.Skip(b.Len) {
			return b, err
		}
		switch rows, err := f.test.Select(b); {
		case err != nil:
			return nil, err
		case len(rows) == b.Len:
			return b, nil
		case len(rows) > 0:
			f.out.Take(b, rows)
			return f.out, nil
		}
	}
	return nil, f.ctx.Err()
}
