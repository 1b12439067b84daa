package physical

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/runtimefilter"
)

// join makes a join. A hash join's build side is the one that the user chose, or else the smaller.
func (p *planner) join(t *bound.Join, need []*bound.Column) exec.Node {
	if right, ok := t.Sides[bound.Right].(*bound.Indexed); ok {
		return p.indexJoin(t, right, need)
	}
	if t.AsOf != nil {
		node := &join.AsOf{Match: t.Match, KeepsOrder: bound.Ordered(t)}
		node.Sides, node.Output = p.joinSides(t, need)
		return node
	}
	node := &join.Hash{Match: t.Match, Build: slices.Index(bound.SideNames, t.Build)}
	if node.Build < 0 {
		node.Build = bound.Right
		if *t.Sides[bound.Left].Estimate() < *t.Sides[bound.Right].Estimate() {
			node.Build = bound.Left
		}
	}
	probe := 1 - node.Build
	node.ProbeRows = *t.Sides[probe].Estimate()
	if !t.Kind.Keeps(probe) {
		for i, key := range t.Keys[probe] {
			channel := &exec.Channel[runtimefilter.Filter]{Name: t.Keys[node.Build][i].String()}
			if !p.pushProbe(t.Sides[probe], runtimefilter.Probe{Key: key, Filter: channel}, 0, canRaise(t)) {
				channel = nil
			}
			node.Filters = append(node.Filters, channel)
		}
	}
	node.Sides, node.Output = p.joinSides(t, need)
	return node
}

// joinSides builds a join's inputs, and returns them with the columns that it emits.
func (p *planner) joinSides(t *bound.Join, need []*bound.Column) (sides [2]exec.Node, output []*bound.Column) {
	read := bound.Reads(t, slices.Clip(need))
	for side, input := range t.Sides {
		sides[side] = p.build(input, read)
		if side == bound.Left || t.Kind.Pairs() {
			output = append(output, p.keep(need, sides[side].Info().Schema)...)
		}
	}
	return sides, output
}
