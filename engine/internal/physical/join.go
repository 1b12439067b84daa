package physical

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/runtimefilter"
)

// join builds the side that the user chose, or else the smaller.
func (p *planner) join(t *bound.Join, need []*bound.Column) exec.Node {
	node := &join.Hash{Match: t.Match, Build: slices.Index(bound.SideNames, t.Build)}
	if node.Build < 0 {
		if node.Build = bound.Right; *t.Sides[bound.Left].Estimate() < *t.Sides[bound.Right].Estimate() {
			node.Build = bound.Left
		}
	}
	probe := 1 - node.Build
	if node.ProbeRows = *t.Sides[probe].Estimate(); !t.Kind.Keeps(probe) {
		for i, key := range t.Keys[probe] {
			channel := &exec.Channel[runtimefilter.Filter]{Name: t.Keys[node.Build][i].String()}
			if !p.sendDown(t.Sides[probe], runtimefilter.Probe{Key: key, Filter: channel}, 0, canRaise(t)) {
				channel = nil
			}
			node.Filters = append(node.Filters, channel)
		}
	}
	read := bound.Reads(t, slices.Clip(need))
	for side, input := range t.Sides {
		if node.Sides[side] = p.build(input, read); side == bound.Left || t.Kind.Pairs() {
			node.Output = append(node.Output, p.keep(need, node.Sides[side].Info().Schema)...)
		}
	}
	return node
}

// sendDown leaves a sieve on the lowest nodes of a tree that can work out its key, and reports whether there were any.
// Unless it has passed an operator, whose work it then saves, only a scan takes it.
func (p *planner) sendDown(tree bound.Plan, sieve runtimefilter.Probe, passed int, raises bool) bool {
	const farthest = 64 // operators; else a long chain of joins takes minutes to plan
	if !sieve.Key.Movable() || len(sieve.Key.Reads(nil)) == 0 {
		return false
	}
	// To drop only some rows of an unwanted group would give it wrong totals, which something above might raise on.
	_, groups := tree.(*bound.Aggregate)
	placed, strict := false, sieve.Strict || (groups && raises)
	raises = raises || canRaise(tree)
	for i, input := range tree.Inputs() {
		if key := keyBelow(tree, i, sieve.Key); key != nil && passed < farthest && key.Within((*input).Columns()) {
			placed = p.sendDown(*input, runtimefilter.Probe{Key: key, Filter: sieve.Filter, Strict: strict}, passed+1, raises) || placed
		}
	}
	if placed || (passed == 0 && !isScan(tree)) {
		return placed
	}
	if p.sieves == nil {
		p.sieves = map[bound.Plan][]runtimefilter.Probe{}
	}
	p.sieves[tree] = append(p.sieves[tree], sieve)
	return true
}

func canRaise(tree bound.Plan) bool {
	return slices.ContainsFunc(tree.Exprs(), func(e **bound.Expr) bool { return (*e).Fallible() })
}

func isScan(tree bound.Plan) bool {
	switch tree.(type) {
	case *bound.Scan, *bound.FileScan:
		return true
	}
	return false
}

// keyBelow writes a key for a node's input, where dropping a row of that input drops only rows with its key. Else it
// gives nil.
func keyBelow(tree bound.Plan, input int, key *bound.Expr) *bound.Expr {
	// Only a bare column is replaced, so that a chain of projections cannot blow the key up.
	through := func(columns []*bound.Column, values []*bound.Expr) *bound.Expr {
		if i := slices.Index(columns, key.Column); i >= 0 {
			return values[i]
		}
		return key
	}
	switch t := tree.(type) {
	case *bound.Filter, *bound.Hop, *bound.Count, *bound.Search, *bound.Explode:
		return key
	case *bound.Apply:
		if input == 0 {
			return key
		}
	case *bound.Project:
		return through(t.Out, t.Values)
	case *bound.Union:
		return through(t.Out, t.Values[input])
	case *bound.Aggregate:
		// An expression can tell apart floats that group together.
		if key.IsRead() && key.Within(t.KeyColumns) {
			return through(t.KeyColumns, t.Keys)
		}
	case *bound.Sort:
		if t.Limit == bound.NoLimit {
			return key
		}
	case *bound.Join:
		if t.Kind.Pads(input) {
			return nil
		}
		if i := slices.IndexFunc(t.Keys[1-input], key.Equal); i >= 0 && !t.Kind.Keeps(input) && !t.Kind.Keeps(1-input) {
			return t.Keys[input][i]
		}
		return key
	}
	return nil
}

// sifted is choose, under the sieves that joins have left for the tree.
func (p *planner) sifted(tree bound.Plan, need []*bound.Column) exec.Node {
	if files := p.files(tree, need); files != nil {
		return files
	}
	sieves := p.sieves[tree]
	if sieves == nil {
		return p.choose(tree, need)
	}
	need = slices.Clip(need)
	for _, sieve := range sieves {
		need = sieve.Key.Reads(need)
	}
	input := p.choose(tree, need)
	p.estimates = append(p.estimates, estimate{input, *tree.Estimate()})
	return &runtimefilter.JoinFilter{Input: input, Probes: sieves}
}

func (p *planner) linkScan(t *bound.LinkScan, need []*bound.Column) exec.Node {
	return &join.Links{Link: t.Link, Output: p.keep(need, t.Columns())}
}
