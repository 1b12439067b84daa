package reference

import (
	"slices"

	"grism/engine/logical"
)

// read holds the labels that a scan or a step reads. The engine may take a step to read more labels than it can match, so
// there are two bounds, and a program whose strata depend on the difference is refused.
type read struct{ certain, possible []string }

func (r *read) add(other read) {
	r.certain, r.possible = include(r.certain, other.certain...), include(r.possible, other.possible...)
}

func names(labels []*label) []string { return each(labels, func(l *label) string { return l.name }) }

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

func isStep(n logical.Node) bool {
	return isSearch(n) || slices.Contains([]string{"expand", "expand_roles", "incident", "members"}, n.Op)
}

// recordRead notes what a node reads, given its inputs.
func (e evaluator) recordRead(index int, in []*Relation) {
	switch n := e.plan.Nodes[index]; {
	case n.Op == "scan":
		labels := keep(names(e.graph.scannable(n.Kind)), func(name string) bool { return allows(n.Labels, name) })
		e.reads[index] = read{labels, labels}
	case isStep(n):
		e.reads[index] = e.graph.readByStep(n, e.graph.stepScope(n, in[0]))
	case n.Op == "explode" || n.Op == "rename":
		e.requireSpecified(in[0].lookup(n.Names[0]))
	}
}

func (g *Graph) readByStep(n logical.Node, s stepScope) (out read) {
	hops := []logical.Node{n}
	if isSearch(n) {
		hops = g.singleHops(n)
	}
	for _, hop := range hops {
		for _, r := range g.routes(hop, s.start.labels) {
			switch {
			case n.Op == "members":
				out.possible = include(out.possible, r.edge.name)
			case s.into == nil || slices.Contains(s.into.labels, r.end):
				out.certain = include(out.certain, r.edge.name)
			}
		}
	}
	if n.Op != "members" || !s.start.exactLabels {
		out.possible = include(out.possible, names(g.traversableLabels(n))...)
	}
	return out
}

// uses holds what some bodies read, and the part of it that must be complete first.
type uses struct {
	read
	negated read
}

func (u uses) certainlyNegates(labels []string) bool { return overlap(u.negated.certain, labels) }

func (u uses) mayNegate(labels []string) bool { return overlap(u.negated.possible, labels) }

func dependencies(rules []*rule) (all uses) {
	for _, r := range rules {
		u := usesOf(r.plan, r.body, r.reads)
		all.add(u.read)
		all.negated.add(u.negated)
	}
	return all
}

// The operations that a recursion may pass through, and those of which the manual does not say.
var (
	monotoneOps    = []string{"scan", "outer_row", "filter", "select", "with_columns", "drop", "rename", "explode", "sort", "union"}
	unspecifiedOps = []string{"drop_nulls", "unpivot", "join_asof"}
)

func usesOf(plan *logical.Plan, index int, reads map[int]read) (u uses) {
	n := plan.Nodes[index]
	u.add(reads[index])
	if n.How == "anti" || n.How == "optional" {
		u.negated.add(reads[index])
	}
	for at, input := range n.Inputs {
		below := usesOf(plan, input, reads)
		u.add(below.read)
		u.negated.add(below.negated)
		switch {
		case slices.Contains(unspecifiedOps, n.Op), n.How == "exists" && at > 0:
			u.negated.add(read{possible: below.possible})
		case needsAllOf(plan, n, at):
			u.negated.add(below.read)
		}
	}
	return u
}

// needsAllOf reports whether more rows in an input of a node can remove or change a row of its result.
func needsAllOf(plan *logical.Plan, n logical.Node, input int) bool {
	switch {
	case hasWindow(plan, n.Exprs):
		return true
	case n.Op == "join":
		return n.How == "full" || n.How == "right" && input == 0 || (n.How == "left" || n.How == "anti") && input == 1
	case n.Op == "subquery":
		return input > 0 && (n.How == "anti" || n.How == "optional")
	case n.Op == "distinct":
		return len(n.Keys) > 0
	}
	return !isStep(n) && !slices.Contains(monotoneOps, n.Op)
}

func hasWindow(plan *logical.Plan, exprs []int) bool {
	return slices.ContainsFunc(exprs, func(i int) bool {
		x := plan.Exprs[i]
		return x.Op == "over" || windowFunctions[x.Op] != nil || hasWindow(plan, x.Args)
	})
}

// closure returns, for each head, itself and every label that it depends on.
func closure(rules []*rule, direct func(uses) []string) map[string][]string {
	out := map[string][]string{}
	for _, r := range rules {
		out[r.Label] = include(include(out[r.Label], r.Label), direct(dependencies([]*rule{r}))...)
	}
	for _, through := range rules {
		for name, labels := range out {
			if slices.Contains(labels, through.Label) {
				out[name] = include(labels, out[through.Label]...)
			}
		}
	}
	return out
}

// stratify groups rules by the strongly connected components of their heads, each after those that it reads.
func stratify(rules []*rule) (strata [][]*rule) {
	certain := closure(rules, func(u uses) []string { return u.certain })
	possible := closure(rules, func(u uses) []string { return u.possible })
	component := func(reaches map[string][]string, head string) []string {
		return keep(reaches[head], func(other string) bool { return slices.Contains(reaches[other], head) })
	}
	for _, r := range rules {
		if dependencies([]*rule{r}).certainlyNegates(component(certain, r.Label)) {
			refuse("%w", ErrUnstratified)
		}
	}
	var placed []string
	for _, r := range slices.SortedStableFunc(slices.Values(rules), func(a, b *rule) int { return len(possible[a.Label]) - len(possible[b.Label]) }) {
		if slices.Contains(placed, r.Label) {
			continue
		}
		heads := component(possible, r.Label)
		stratum := keep(rules, func(other *rule) bool { return slices.Contains(heads, other.Label) })
		if len(heads) != len(component(certain, r.Label)) || dependencies(stratum).mayNegate(heads) {
			refuse("the strata are unspecified")
		}
		placed, strata = append(placed, heads...), append(strata, stratum)
	}
	return strata
}
