package reference

import (
	"slices"

	"grism/engine/logical"
)

// This file holds what a rule's body says about the premises of its facts.

// givenBy returns the facts that e's rule gives on a graph of only the nodes and the premises. Negations read the graph
// as it was when e was derived.
func (g *Graph) givenBy(e *entity, premises []*entity) (_ []*entity, err error) {
	defer catchRefusal(&err)
	if !followsFromPremises(e.rule.plan, e.rule.body, false) {
		refuse("the body's rows depend on facts that are no premises")
	}
	part := *g
	part.sees = func(other *entity) bool { return other.label.kind == "nodes" || slices.Contains(premises, other) }
	part.negationSees = func(other *entity) bool {
		return other.added < e.added && (other.bettered == 0 || other.bettered >= e.added)
	}
	return e.rule.apply(&part), nil
}

// followsFromPremises reports whether a node gives each of its rows from that row's premises alone. Under an aggregate
// it must also give no row that it does not give on the whole graph.
func followsFromPremises(plan *logical.Plan, index int, aggregated bool) bool {
	n := plan.Nodes[index]
	mayGiveOtherRows := n.Op == "aggregate" || isSearch(n) || slices.Contains([]string{"optional", "left", "right", "full"}, n.How)
	switch {
	case aggregated && mayGiveOtherRows, n.Op == "join_asof":
		return false
	case n.Op != "aggregate" && n.Op != "join" && len(n.Inputs) > 0 && needsAllOf(plan, n, 0):
		return false
	}
	return !slices.ContainsFunc(positiveInputs(n), func(input int) bool {
		return !followsFromPremises(plan, input, aggregated || n.Op == "aggregate")
	})
}

// positiveInputs returns the inputs of a node that are not negated.
func positiveInputs(n logical.Node) []int {
	if n.How == "anti" {
		return n.Inputs[:1]
	}
	return n.Inputs
}

// premiseSlot is a scan or a step, which gives at most one premise, or a part of a body that gives any number.
type premiseSlot struct {
	labels []string
	many   bool
}

// premiseSlots lists the sources of the premises of a node's rows, in written order.
func (r *rule) premiseSlots(index int) (slots []premiseSlot) {
	n := r.plan.Nodes[index]
	for _, input := range positiveInputs(n) {
		slots = append(slots, r.premiseSlots(input)...)
	}
	if read, ok := r.reads[index]; ok && n.How != "anti" {
		return append(slots, premiseSlot{read.possible, isSearch(n)})
	}
	if n.Op == "join" || len(n.Inputs) == 0 || !needsAllOf(r.plan, n, 0) {
		return slots
	}
	return []premiseSlot{{slices.Concat(each(slots, func(s premiseSlot) []string { return s.labels })...), true}}
}

// canMatch reports whether a row of the body can have premises of these labels, in this order.
func (r *rule) canMatch(labels []string) bool {
	for _, slot := range r.premiseSlots(r.body) {
		for len(labels) > 0 && slices.Contains(slot.labels, labels[0]) {
			if labels = labels[1:]; !slot.many {
				break
			}
		}
	}
	return len(labels) == 0
}
