package physical

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/aggregate"
	"grism/engine/internal/operator/apply"
	"grism/engine/internal/operator/custom"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/order"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/operator/scan"
)

// place puts an exchange wherever a node, or one below it, needs a partitioning that its input lacks. It changes
// the nodes, and gives the spread of the first one's rows.
func (p *Plan) place(node exec.Node) (s spread) {
	defer func() { p.spreads[node] = s }()
	switch n := node.(type) {
	case *aggregate.Node:
		return p.placeAggregate(n)
	case *join.Hash:
		return p.placeJoin(n)
	case *order.Sort:
		return p.placeSort(n)
	case *order.TopKByScore:
		inTwoPhases(p, n, &n.Input, func(local *order.TopKByScore) { local.Output = withKeys(n.Output, n.Score) })
		return single
	case *operator.Limit:
		inTwoPhases(p, n, &n.Input, func(local *operator.Limit) {
			local.Count, local.Offset = n.Count+min(n.Offset, math.MaxInt64-n.Count), 0
		})
		return single
	case *custom.Node:
		return p.placeCustom(n)
	case *operator.Union:
		return p.placeUnion(n)
	case *operator.Rebalance:
		p.place(n.Input)
		return p.exchange(&n.Input, exchange.RoundRobin, nil)
	case *operator.Project:
		return p.place(n.Input).through(n.Exprs, n.Output, false)
	case *apply.Apply:
		return p.place(n.Input) // its inner pipeline runs wherever its rows are
	case *runtimefilter.JoinFilter:
		return p.place(n.Input)
	case *scan.Entities:
		return splitIf(n.Entity.Domain.Size() > 1 && (n.Lookup == nil || len(n.Only) > 1))
	case *scan.Files:
		return splitIf(len(n.Scan.Table.Pieces) > 1)
	case *join.Links:
		return anyhow
	}
	if inputs := node.Info().Inputs; len(inputs) > 0 {
		return p.place(inputs[0])
	}
	return single
}

// withKeys adds the columns that keys read. They come last, since the output's own break ties between scores.
func withKeys(output []*bound.Column, keys ...bound.SortKey) []*bound.Column {
	output = slices.Clone(output)
	for _, key := range keys {
		output = key.Expr.Reads(output)
	}
	return output
}

func (p *Plan) placeCustom(n *custom.Node) spread {
	if n.Input == nil {
		return single
	}
	if s := p.place(n.Input); s.isSingle() || n.Spec.NeedsGlobalView {
		p.gather(&n.Input, s)
		return single
	}
	return anyhow
}

func splitIf(divisible bool) spread {
	if divisible {
		return anyhow
	}
	return single
}

// exchange ends a stage at the node in a place, and puts a read of it there.
func (p *Plan) exchange(place *exec.Node, kind exchange.Kind, keys []bound.SortKey) spread {
	read := &exchange.Read{From: &exchange.Write{Input: *place, Kind: kind, Keys: keys, Outputs: p.partitions}, Output: exchange.Own}
	s := spread{kind: kind}
	switch kind {
	case exchange.Gather, exchange.Broadcast:
		read.From.Outputs, read.Output = 1, 0
	case exchange.Sample:
		read.From.Outputs, read.Output, read.Task, s = 2, 0, exchange.Own, anyhow
	case exchange.Hash:
		for _, key := range keys {
			s.keys = append(s.keys, []*bound.Expr{key.Expr})
		}
	default:
	}
	p.spreads[read.From], p.spreads[read] = p.spreads[*place], s
	p.like(*place, read.From, read)
	*place = read
	return s
}

// like gives new nodes the estimate of another.
func (p *Plan) like(old exec.Node, nodes ...exec.Node) {
	for _, node := range nodes {
		p.estimates = append(p.estimates, estimate{node, p.estimate(old)})
	}
}

func (p *Plan) gather(place *exec.Node, s spread) {
	if !s.isSingle() {
		p.exchange(place, exchange.Gather, nil)
	}
}

func (p *Plan) shuffle(place *exec.Node, keys []*bound.Expr) spread {
	sortKeys := make([]bound.SortKey, len(keys))
	for i, key := range keys {
		sortKeys[i].Expr = key
	}
	return p.exchange(place, exchange.Hash, sortKeys)
}

// inTwoPhases runs a copy of a node, once adapted, in each task, and the node itself on what they all give.
func inTwoPhases[T any, N interface {
	*T
	exec.Node
}](p *Plan, node N, input *exec.Node, adapt func(local N)) {
	if s := p.place(*input); !s.isSingle() {
		local := N(new(*node))
		adapt(local)
		p.like(node, local)
		p.spreads[local], *input = s, local
		p.gather(input, s)
	}
}

func (p *Plan) placeAggregate(n *aggregate.Node) spread {
	in := p.place(n.Input)
	if in.isSingle() {
		return single
	}
	// Rows that are hashed by some of the keys have each group in one task.
	switch out := in.through(n.Keys, n.KeyColumns, true); {
	case out.kind == exchange.Hash:
		return out
	case n.Phase == aggregate.Partial:
		return anyhow
	case n.Phase == aggregate.Complete:
		partial, final := n.Split()
		p.like(n, partial)
		*n, p.spreads[partial] = *final, anyhow
	}
	if len(n.Keys) == 0 {
		p.gather(&n.Input, in)
		return single
	}
	return p.shuffle(&n.Input, n.Keys)
}

func (p *Plan) placeSort(n *order.Sort) spread {
	if n.Limit >= 0 {
		inTwoPhases(p, n, &n.Input, func(local *order.Sort) { local.Output = withKeys(n.Output, n.Keys...) })
		return single
	}
	if p.place(n.Input).isSingle() {
		return single
	}
	p.exchange(&n.Input, exchange.Sample, nil)
	samples := &exchange.Read{From: n.Input.(*exchange.Read).From, Output: 1}
	p.like(n, samples)
	s := p.exchange(&n.Input, exchange.Range, n.Keys)
	n.Input.(*exchange.Read).From.Samples = samples
	return s
}

func (p *Plan) placeUnion(n *operator.Union) spread {
	spreads := make([]spread, len(n.Inputs))
	for i, arm := range n.Inputs {
		spreads[i] = p.place(arm)
	}
	if !slices.ContainsFunc(spreads, func(s spread) bool { return !s.isSingle() }) {
		return single
	}
	for i, s := range spreads {
		if s.isSingle() { // or every task would give its rows
			p.exchange(&n.Inputs[i], exchange.RoundRobin, nil)
		}
	}
	return anyhow
}
