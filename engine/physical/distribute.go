package physical

import (
	"cmp"
	"math"
	"slices"

	"grism/engine/bound"
	"grism/engine/exec"
	"grism/engine/operator"
	"grism/engine/operator/aggregate"
	"grism/engine/operator/custom"
	"grism/engine/operator/exchange"
	"grism/engine/operator/join"
	"grism/engine/operator/order"
	"grism/engine/operator/scan"
	"grism/engine/operator/step"
)

// spread is how a node's rows lie among the tasks of its stage.
type spread struct {
	// kind is Gather where there is one task, and RoundRobin where nothing is known.
	kind exchange.Kind
	// keys is set for Hash.
	keys []*bound.Expr
}

var single, anyhow = spread{kind: exchange.Gather}, spread{kind: exchange.RoundRobin}

func (s spread) isSingle() bool { return s.kind == exchange.Gather }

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
	case *order.Best:
		inTwoPhases(p, n, &n.Input, func(local *order.Best) { local.Output = n.Input.Info().Schema })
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
	case *operator.Deal:
		p.place(n.Input)
		return p.exchange(&n.Input, exchange.RoundRobin, nil)
	case *step.Apply:
		return p.place(n.Input) // its inner pipeline runs wherever its rows are
	case *scan.Sift:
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
			s.keys = append(s.keys, key.Expr)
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
	out := spread{kind: exchange.Hash}
	for _, key := range in.keys {
		if at := slices.IndexFunc(n.Keys, key.Equal); at >= 0 {
			out.keys = append(out.keys, n.KeyColumns[at].Ref())
		}
	}
	switch {
	case in.kind == exchange.Hash && len(out.keys) == len(in.keys):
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
		inTwoPhases(p, n, &n.Input, func(local *order.Sort) { local.Output = n.Input.Info().Schema })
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

func (p *Plan) placeJoin(n *join.Hash) spread {
	sides := [2]spread{p.place(n.Sides[0]), p.place(n.Sides[1])}
	if sides[0].isSingle() && sides[1].isSingle() && n.Strategy != "shuffle" {
		return single
	}
	keyed := len(n.Keys[0]) > 0 && !slices.ContainsFunc(slices.Concat(n.Keys[:]...), (*bound.Expr).Volatile)
	placed := func(side int) bool {
		return sides[side].kind == exchange.Hash && slices.EqualFunc(sides[side].keys, n.Keys[side], (*bound.Expr).Equal)
	}
	// A row that is given alone must meet every match in one task, so its side cannot be copied to several.
	if n.Alone(n.Build) && !n.Alone(1-n.Build) && (!keyed || n.Strategy == "broadcast") {
		n.Build, n.Filters = 1-n.Build, nil
	}
	build, probe := n.Build, 1-n.Build
	wanted := n.Strategy == "broadcast" || (n.Strategy != "shuffle" && (!placed(0) || !placed(1)) && p.worthBroadcast(n))
	switch {
	case (wanted || !keyed) && sides[probe].isSingle():
		p.gather(&n.Sides[build], sides[build])
		return single
	case (wanted || !keyed) && !n.Alone(build):
		p.exchange(&n.Sides[build], exchange.Broadcast, nil)
		if sides[probe].kind == exchange.Hash {
			return sides[probe]
		}
		return anyhow
	case !keyed:
		p.gather(&n.Sides[0], sides[0])
		p.gather(&n.Sides[1], sides[1])
		return single
	}
	out := anyhow
	for side := range slices.Backward(sides[:]) {
		if !placed(side) {
			sides[side] = p.shuffle(&n.Sides[side], n.Keys[side])
		}
		if !n.Kind.Pads(side) && (side == bound.Left || n.Kind.Pairs()) {
			out = sides[side]
		}
	}
	return out
}

// worthBroadcast reports whether a copy of the build side for each task moves less than a shuffle of both, which
// would also keep the join's filter from the probe side's scan.
func (p *Plan) worthBroadcast(n *join.Hash) bool {
	const mostBytes = 256 << 20 // that every task holds
	size := func(side int) float64 { return p.estimate(n.Sides[side]) * rowBytes(n.Sides[side].Info().Schema) }
	build := size(n.Build)
	return build < mostBytes && build*float64(p.partitions) <= 2*(build+size(1-n.Build))
}

func rowBytes(schema []*bound.Column) (bytes float64) {
	const usualText = 32
	for _, c := range schema {
		bytes += float64(cmp.Or(c.Type.Width(), usualText))
	}
	return max(bytes, 1)
}
