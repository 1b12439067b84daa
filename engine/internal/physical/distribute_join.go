package physical

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/custom"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/operator/scan"
)

const (
	mostCopied = 256 << 20 // bytes of rows that every task may be given
	keyCost    = 2         // of a filter's key, in rows sifted, for each task that reads it
)

func (p *Plan) placeJoin(n *join.Hash) spread {
	defer p.offerFilters(n)
	sides := [2]spread{p.place(n.Sides[0]), p.place(n.Sides[1])}
	if sides[0].isSingle() && sides[1].isSingle() && n.Strategy != "shuffle" {
		return single
	}
	keyed := len(n.Keys[0]) > 0 && !slices.ContainsFunc(slices.Concat(n.Keys[:]...), (*bound.Expr).Volatile)
	// A row that is given alone must meet every match in one task, so its side cannot be copied to several.
	if n.Alone(n.Build) && !n.Alone(1-n.Build) && (!keyed || n.Strategy == "broadcast") {
		n.Build, n.Filters = 1-n.Build, nil
	}
	build, probe := n.Build, 1-n.Build
	hashed, moves := p.planShuffle(n, sides)
	wanted := !keyed || n.Strategy == "broadcast" || (n.Strategy != "shuffle" && p.worthBroadcast(n, moves))
	switch {
	case wanted && sides[probe].isSingle():
		p.gather(&n.Sides[build], sides[build])
		return single
	case wanted && !n.Alone(build):
		p.exchange(&n.Sides[build], exchange.Broadcast, nil)
		return joined(n, probe, sides[probe])
	case !keyed:
		p.gather(&n.Sides[0], sides[0])
		p.gather(&n.Sides[1], sides[1])
		return single
	}
	for side := range sides {
		if moves[side] {
			keys := make([]*bound.Expr, len(hashed))
			for i, at := range hashed {
				keys[i] = n.Keys[side][at]
			}
			sides[side] = p.shuffle(&n.Sides[side], keys)
		}
	}
	if n.Kind.Pads(bound.Left) {
		return joined(n, bound.Right, sides[bound.Right])
	}
	return joined(n, bound.Left, sides[bound.Left])
}

// joined gives the spread of a join's rows, which stay in the tasks of one side's.
func joined(n *join.Hash, side int, s spread) spread {
	switch {
	case s.kind != exchange.Hash || n.Kind.Pads(side):
		return anyhow
	case n.Kind == bound.InnerJoin:
		return s.knowing(n.Keys[side], n.Keys[1-side])
	}
	return s
}

// planShuffle gives the places of the keys that a shuffle would hash, and which sides it would move. A side that is
// already hashed by some of its keys stays, or the larger if the two disagree.
func (p *Plan) planShuffle(n *join.Hash, sides [2]spread) (hashed []int, moves [2]bool) {
	places := [2][]int{sides[0].among(n.Keys[0]), sides[1].among(n.Keys[1])}
	if hashed = places[0]; hashed == nil || (places[1] != nil && p.bytes(n.Sides[1]) > p.bytes(n.Sides[0])) {
		hashed = places[1]
	}
	if hashed == nil {
		for i := range n.Keys[0] {
			hashed = append(hashed, i)
		}
	}
	return hashed, [2]bool{!slices.Equal(places[0], hashed), !slices.Equal(places[1], hashed)}
}

// worthBroadcast reports whether a copy of the build side for each task moves no more than a shuffle.
func (p *Plan) worthBroadcast(n *join.Hash, moves [2]bool) bool {
	build, shuffled := p.bytes(n.Sides[n.Build]), 0.0
	for side, moved := range moves {
		if moved {
			shuffled += p.bytes(n.Sides[side])
		}
	}
	if p.estimate(n.Sides[1-n.Build]) > keyCost*p.estimate(n.Sides[n.Build]) && moves[1-n.Build] && slices.ContainsFunc(n.Filters, isSet) {
		shuffled *= 2 // a broadcast is sure to keep the filter, which also saves reading
	}
	// A build side that is filtered last of all has its keys only here. A broadcast takes them to the probe side's
	// scans, which spares the shuffles on the way.
	if probe := n.Sides[1-n.Build]; !moves[0] && !moves[1] && endsInFilter(n.Sides[n.Build]) && slices.ContainsFunc(n.Filters, isSet) &&
		p.estimate(probe) > keyCost*p.estimate(n.Sides[n.Build]) {
		shuffled = p.bytes(probe)
	}
	return build < mostCopied && shuffled > 0 && build*float64(p.partitions) <= shuffled
}

func isSet[T any](pointer *T) bool { return pointer != nil }

// bytes estimates the size of a node's rows.
func (p *Plan) bytes(node exec.Node) float64 {
	const usualText = 32
	width := 0
	for _, c := range node.Info().Schema {
		width += cmp.Or(c.Type.Width(), usualText)
	}
	return p.estimate(node) * float64(max(width, 1))
}

// keySource is an exchange whose rows hold every value of a key of a join's build side.
type keySource struct {
	from *exchange.Write
	key  *bound.Expr
}

func endsInFilter(node exec.Node) bool {
	for {
		switch n := node.(type) {
		case *operator.Project:
			node = n.Input
		case *operator.Filter:
			return true
		default:
			return false
		}
	}
}

// offerFilters notes where another stage could get the keys of a join's filters.
func (p *Plan) offerFilters(n *join.Hash) {
	for i, channel := range n.Filters {
		if channel == nil {
			continue
		}
		key := n.Keys[n.Build][i]
		// Below the top of the side there are more rows, and no padding, so only a plain read is safe there.
		for node := n.Sides[n.Build]; node != nil && !key.Volatile(); node = inputWith(node, key) {
			if read, ok := node.(*exchange.Read); ok && read.From.Kind != exchange.Range && read.From.Kind != exchange.RoundRobin {
				p.keySources[channel] = keySource{read.From, key}
			}
		}
	}
}

// inputWith gives the input that a node takes a plain read's column from, or nil.
func inputWith(node exec.Node, read *bound.Expr) exec.Node {
	switch (line{node: node}).operator().(type) {
	case *operator.Union, *custom.Node: // their columns hold values that the first input's do not
		return nil
	}
	for _, input := range node.Info().Inputs {
		if read.IsRead() && read.Within(input.Info().Schema) {
			return input
		}
	}
	return nil
}

// relayFilters settles the sieves of a stage whose joins are in later ones. Where the keys are few beside the rows
// that they sift, the stage reads them and makes the filter itself. It drops the other sieves.
func (p *Plan) relayFilters(stage *Stage) {
	made, lines := map[*exec.Channel[runtimefilter.Filter]]bool{}, stage.walk()
	for _, l := range lines {
		if n, ok := l.operator().(*join.Hash); ok {
			for _, channel := range n.Filters {
				made[channel] = true
			}
		}
	}
	for _, l := range lines {
		unmade := func(sieve runtimefilter.Probe) bool {
			if !made[sieve.Filter] {
				made[sieve.Filter] = p.relay(stage.Write, sieve.Filter, p.estimate(l.node))
			}
			return !made[sieve.Filter]
		}
		switch n := l.node.(type) {
		case *runtimefilter.JoinFilter:
			n.Probes = slices.DeleteFunc(slices.Clone(n.Probes), unmade)
		case *scan.Files:
			n.Probes = slices.DeleteFunc(slices.Clone(n.Probes), unmade)
		}
	}
}

// relay makes a filter for so many rows at the top of a stage, if that pays.
func (p *Plan) relay(top *exchange.Write, channel *exec.Channel[runtimefilter.Filter], rows float64) bool {
	source, offered := p.keySources[channel]
	if !offered || p.bytes(source.from) >= mostCopied || keyCost*p.estimate(source.from)*float64(p.partitions) > rows {
		return false
	}
	keys := &exchange.Read{From: source.from}
	if source.from.Kind == exchange.Hash {
		source.from.Copied, source.from.Outputs, keys.Output = true, p.partitions+1, p.partitions
	}
	node := &runtimefilter.JoinKeys{Input: top.Input, Keys: keys, Key: source.key, Filter: channel, Tests: rows}
	p.like(source.from, keys)
	p.like(top.Input, node)
	p.spreads[keys], p.spreads[node], top.Input = spread{kind: exchange.Broadcast}, p.spreads[top.Input], node
	return true
}
