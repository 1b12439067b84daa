package physical

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/runtimefilter"
)

// A join builds a runtime filter from the keys of its build side, and the planner pushes a probe of that filter down
// the other side, as far as the key can be computed. For example:
//
//	Join o.customer = c.id                   builds a filter of c.id
//	  Aggregate by [o.customer]              passes the probe on, since the key is a group key
//	    Read orders                          probes o.customer, and skips row groups
//	  Filter c.country = "IS"

// pushProbe records a probe on the lowest nodes of a tree that can compute its key, and reports whether there were
// any. depth counts the nodes passed so far, and raisesAbove says whether one of them, or the join, can raise. A node
// directly under the join takes a probe only if it is a scan: anywhere else there, it would save no work.
func (p *planner) pushProbe(tree bound.Plan, probe runtimefilter.Probe, depth int, raisesAbove bool) bool {
	const maxDepth = 64 // without it, a long chain of joins takes minutes to plan
	if !probe.Key.Movable() || len(probe.Key.Reads(nil)) == 0 {
		return false
	}
	pushed, raises := false, raisesAbove || canRaise(tree)
	for i, input := range tree.Inputs() {
		path, ok := tree.FilterPath(i)
		if !ok || depth >= maxDepth {
			continue
		}
		below := probe
		// Dropping only some rows of an unwanted group would give it wrong totals, on which a node above might raise.
		below.Key, below.Strict = keyBelow(path, probe.Key), probe.Strict || (path.Grouped && raisesAbove)
		if below.Key != nil && below.Key.Within((*input).Columns()) {
			pushed = p.pushProbe(*input, below, depth+1, raises) || pushed
		}
	}
	if pushed || (depth == 0 && !isScan(tree)) {
		return pushed
	}
	if p.probes == nil {
		p.probes = map[bound.Plan][]runtimefilter.Probe{}
	}
	p.probes[tree] = append(p.probes[tree], probe)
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

// keyBelow rewrites a key on a node's output as one on the input that path leads to, or returns nil.
func keyBelow(path bound.FilterPath, key *bound.Expr) *bound.Expr {
	// A filter takes equal floats alike, but an expression of them may not.
	if path.Grouped && (!key.IsRead() || !key.Within(path.Out)) {
		return nil
	}
	if i := slices.IndexFunc(path.EqualOut, key.Equal); i >= 0 {
		return path.EqualIn[i]
	}
	// Only a bare column is replaced, so that a chain of projections cannot make the key grow.
	if i := slices.Index(path.Out, key.Column); i >= 0 {
		return path.Values[i]
	}
	return key
}

// chooseWithProbes is choose, followed by the probes that joins have pushed to the tree.
func (p *planner) chooseWithProbes(tree bound.Plan, need []*bound.Column) exec.Node {
	if files := p.files(tree, need); files != nil {
		return files
	}
	probes := p.probes[tree]
	if probes == nil {
		return p.choose(tree, need)
	}
	need = slices.Clip(need)
	for _, probe := range probes {
		need = probe.Key.Reads(need)
	}
	input := p.choose(tree, need)
	p.SetRows(input, *tree.Estimate())
	return &runtimefilter.JoinFilter{Input: input, Probes: probes}
}
