package logical

import (
	"bytes"
	"encoding/json"
	"slices"

	"grism/engine/internal/fault"
)

// MaxColumns is the most columns that an operation may make.
const MaxColumns = 20_000

// Limits on a plan. The binder and optimizer recurse, and Go cannot recover from a stack overflow.
const (
	// maxNodeDepth is the longest chain of operations.
	maxNodeDepth = 2_000
	// maxJoinDepth is the most joins and steps in one chain. The time to plan them grows with its cube.
	maxJoinDepth = 1_000
	// maxExprDepth is the deepest expression.
	maxExprDepth = 10_000
	// maxNodes and maxExprs count an entry each time it is used, since a shared one is planned each time.
	maxNodes = 10_000
	maxExprs = 1_000_000
)

// Decode reads and validates a plan's JSON.
func Decode(data []byte) (*Plan, error) {
	var plan Plan
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&plan)
	if err != nil {
		// A newer plan is likely to have unknown fields, and its version is the better thing to report.
		var header struct{ Version int }
		if json.Unmarshal(data, &header) == nil && header.Version > Version {
			return nil, (&Plan{Version: header.Version}).Validate()
		}
		return nil, fault.New(fault.Plan, "the plan is not valid: %v", err)
	}
	if decoder.More() {
		return nil, fault.New(fault.Plan, "the plan is not valid: text follows its end")
	}
	return &plan, plan.Validate()
}

// extent is the depth of an entry, and its size with everything under it written out.
type extent struct{ depth, size int }

// Validate checks the version, that entries refer only to earlier ones, and the limits.
func (p *Plan) Validate() error {
	if p.Version != Version {
		return fault.New(fault.Plan, "the plan has format version %d, and this grism reads version %d", p.Version, Version)
	}
	if len(p.Nodes) == 0 {
		return fault.New(fault.Plan, "the plan has no nodes")
	}
	exprs := make([]extent, 0, len(p.Exprs))
	for i := range p.Exprs {
		e, ok := over(exprs, p.Exprs[i].Args)
		switch {
		case !ok:
			return fault.New(fault.Plan, "expression %d refers to one that does not come before it", i)
		case e.depth > maxExprDepth:
			return fault.New(fault.Plan, "an expression is nested more than %d deep; use is_in, or split it", maxExprDepth)
		case e.size > maxExprs:
			return errTooManyTerms
		}
		exprs = append(exprs, e)
	}
	nodes, terms := make([]extent, 0, len(p.Nodes)), make([]extent, 0, len(p.Nodes))
	joins := make([]int, len(p.Nodes))
	for i := range p.Nodes {
		node := &p.Nodes[i]
		e, ok := over(nodes, node.Inputs)
		own, known := over(exprs, node.expressions())
		if !ok || !known {
			return fault.New(fault.Plan, "node %d refers to a later node or a missing expression", i)
		}
		below, _ := over(terms, node.Inputs)
		for _, input := range node.Inputs {
			joins[i] = max(joins[i], joins[input])
		}
		switch node.Op {
		case "join", "expand", "expand_roles", "incident", "members", "reachable", "paths":
			joins[i]++
		}
		switch {
		case joins[i] > maxJoinDepth:
			return fault.New(fault.Plan, "the plan chains more than %d joins and steps; reachable and paths take any number of hops", maxJoinDepth)
		case max(len(node.Exprs)+len(node.Keys), len(node.Schema)) > MaxColumns:
			return fault.New(fault.Plan, "%s has more than %d columns or conditions", node.Op, MaxColumns)
		case e.depth > maxNodeDepth:
			return fault.New(fault.Plan, "the plan chains more than %d operations", maxNodeDepth)
		case e.size > maxNodes:
			return fault.New(fault.Plan, "the plan has more than %d operations, a reused one counted each time", maxNodes)
		case own.size+below.size > maxExprs:
			return errTooManyTerms
		}
		nodes, terms = append(nodes, e), append(terms, extent{size: own.size + below.size})
	}
	return nil
}

var errTooManyTerms = fault.New(fault.Plan, "the plan's expressions have more than %d terms, a reused one counted each time", maxExprs)

func (n *Node) expressions() []int {
	all := slices.Concat(n.Exprs, n.Keys, n.LeftKeys, n.RightKeys)
	for _, condition := range []*int{n.Where, n.EdgeWhere} {
		if condition != nil {
			all = append(all, *condition)
		}
	}
	return all
}

func over(known []extent, refs []int) (extent, bool) {
	e := extent{depth: 1, size: 1}
	for _, ref := range refs {
		if ref < 0 || ref >= len(known) {
			return e, false
		}
		e.depth, e.size = max(e.depth, known[ref].depth+1), e.size+known[ref].size
	}
	return e, true
}
