package infer

import (
	"cmp"
	"slices"
	"strings"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
)

// stratum is a set of heads that all depend on each other, with their rules in the order of the program.
type stratum struct {
	heads []*head
	rules []*rule
}

// dependency is one read of a head by a body.
type dependency struct {
	head *head
	// barrier names the operation above the read that needs all the head's facts at once, if there is one.
	barrier string
}

// recursiveReads returns the heads of its own stratum that a rule reads.
func (r *rule) recursiveReads() (heads []*head) {
	for _, d := range r.reads {
		if d.head.stratum == r.head.stratum && !slices.Contains(heads, d.head) {
			heads = append(heads, d.head)
		}
	}
	return heads
}

func (h *head) reads() (heads []*head) {
	for _, r := range h.rules {
		for _, d := range r.reads {
			heads = append(heads, d.head)
		}
	}
	return heads
}

func (p *Program) stratify(env *Environment) error {
	for _, r := range p.rules {
		body, err := p.bind(r, p.plan, p.snapshot, env)
		if err != nil {
			return r.blame(err)
		}
		if isVolatile(body.Plan) {
			return r.blame(planError("random(), or a sample with no seed, would give other facts each time that the rule is applied; " +
				"store those rows first, or use hash() or a seed"))
		}
		r.reads, r.computes = p.dependencies(body.Plan, "", nil), computes(body)
	}
	for _, heads := range components(p.heads, (*head).reads) {
		s := &stratum{heads: heads}
		for _, h := range heads {
			h.stratum, s.rules = s, append(s.rules, h.rules...)
		}
		slices.SortFunc(s.rules, func(a, b *rule) int { return a.index - b.index })
		p.strata = append(p.strata, s)
	}
	for _, r := range p.rules {
		if err := p.checkRecursion(r); err != nil {
			return r.blame(err)
		}
	}
	return nil
}

func (p *Program) checkRecursion(r *rule) error {
	for _, d := range r.reads {
		if d.barrier == "" || d.head.stratum != r.head.stratum {
			continue
		}
		cycle := []*head{r.head, d.head}
		if d.head != r.head {
			cycle = append(cycle, path(d.head, r.head, (*head).reads)...)
		}
		return planError("the rules cannot be stratified: %s may read only complete facts, but %q is in the cycle %s", d.barrier, d.head.name, showPath(cycle))
	}
	for _, b := range r.head.bags {
		if member := p.byName[b.label]; member != nil && member.stratum == r.head.stratum {
			if r.computes = true; member.best != nil {
				return planError("a fact of %q may be bettered, so within its recursion it cannot be a member of %q", member.name, r.Label)
			}
		}
	}
	return nil
}

func isVolatile(plan bound.Plan) bool {
	for node := range bound.AllNodes(plan) {
		volatile := slices.ContainsFunc(node.Exprs(), func(e **bound.Expr) bool { return (*e).Volatile() })
		if search, ok := node.(*bound.Search); volatile || (ok && slices.ContainsFunc(search.EdgeFilter, (*bound.Expr).Volatile)) {
			return true
		}
	}
	return false
}

// dependencies appends the reads of heads within a plan. barrier is that of the operations above it.
func (p *Program) dependencies(plan bound.Plan, barrier string, all []dependency) []dependency {
	own := barrier
	if step, ok := plan.(*bound.Step); ok {
		own = cmp.Or(barrier, matchBarrier(step.How))
	}
	for _, label := range bound.LabelsRead(plan) {
		if h := p.byName[label.Name]; h != nil {
			all = append(all, dependency{h, own})
		}
	}
	for i, input := range plan.Inputs() {
		all = p.dependencies(*input, cmp.Or(barrier, barrierOf(plan, i)), all)
	}
	return all
}

// barrierOf names what a node does to one of its inputs, unless more rows there can only give it more rows.
func barrierOf(plan bound.Plan, input int) string {
	switch node := plan.(type) {
	case *bound.Filter, *bound.Project, *bound.Explode, *bound.Union, *bound.Step, *bound.Search:
		return ""
	case *bound.Aggregate:
		return textIf(!node.IsDistinct(), "an aggregate")
	case *bound.Sort:
		return textIf(node.Limit != bound.NoLimit, "a limit")
	case *bound.Custom:
		return textIf(node.NeedsGlobalView || node.Blocking, "a function of all the rows")
	case *bound.Apply:
		return textIf(input == 1, matchBarrier(node.How))
	case *bound.Subquery:
		return textIf(input == 1, cmp.Or(textIf(node.Mark != nil, `a subquery with how="exists"`), matchBarrier(node.How)))
	case *bound.Join:
		return cmp.Or(textIf(node.Kind == bound.AntiJoin && input == bound.Right, matchBarrier(bound.Anti)), textIf(node.Kind.Pads(input), "an outer or as-of join"))
	case *bound.Window:
		return "a window"
	case *bound.Limit, *bound.GroupTopN:
		return "a limit"
	}
	return "an operation on all the rows"
}

func matchBarrier(how bound.How) string {
	return map[bound.How]string{bound.Anti: "a negation", bound.Optional: "an optional match"}[how]
}

func textIf(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// computes reports whether any value of a body's facts is more than a constant, or a copy of a value that it reads.
func computes(body *binder.Body) bool { return slices.ContainsFunc(body.Values, computedIn(body.Plan)) }

// computedIn returns the test of whether a value of a plan's rows is computed.
func computedIn(plan bound.Plan) func(*bound.Expr) bool {
	computed := map[*bound.Column]bool{}
	isComputed := func(e *bound.Expr) bool {
		return e.Any(func(x *bound.Expr) bool { return computed[x.Column] || (x.Op == bound.OpCall && len(x.Reads(nil)) > 0) })
	}
	var visit func(bound.Plan)
	visit = func(plan bound.Plan) {
		for i, input := range plan.Inputs() {
			visit(*input)
			path, _ := plan.FilterPath(i)
			for j, c := range path.Out {
				computed[c] = computed[c] || isComputed(path.Values[j])
			}
		}
		switch node := plan.(type) {
		case *bound.Explode:
			computed[node.Element] = isComputed(node.List)
		case *bound.OuterRow:
			for i, c := range node.Out {
				computed[c] = isComputed(node.Values[i])
			}
		case *bound.Aggregate, *bound.Window, *bound.Custom:
			for _, c := range plan.Columns() {
				if _, known := computed[c]; !known && (len(plan.Inputs()) == 0 || !slices.Contains((*plan.Inputs()[0]).Columns(), c)) {
					computed[c] = true
				}
			}
		}
	}
	visit(plan)
	return isComputed
}

// components returns the strongly connected components of a graph, each after those that it leads to (Tarjan, 1972).
func components(heads []*head, next func(*head) []*head) (all [][]*head) {
	var stack []*head
	low, done := map[*head]int{}, map[*head]bool{}
	var visit func(*head)
	visit = func(h *head) {
		at := len(stack)
		stack, low[h] = append(stack, h), at
		for _, other := range next(h) {
			if _, seen := low[other]; !seen {
				visit(other)
			}
			if !done[other] {
				low[h] = min(low[h], low[other])
			}
		}
		if low[h] == at {
			for _, member := range stack[at:] {
				done[member] = true
			}
			all, stack = append(all, slices.Clone(stack[at:])), stack[:at]
		}
	}
	for _, h := range heads {
		if !done[h] {
			visit(h)
		}
	}
	return all
}

// path returns the heads after from on a shortest path of at least one step to another, or nil if there is none.
func path(from, to *head, next func(*head) []*head) (heads []*head) {
	previous := map[*head]*head{}
	for queue := []*head{from}; len(queue) > 0 && previous[to] == nil; queue = queue[1:] {
		for _, h := range next(queue[0]) {
			if previous[h] == nil {
				previous[h], queue = queue[0], append(queue, h)
			}
		}
	}
	for h := to; previous[to] != nil && (h != from || heads == nil); h = previous[h] {
		heads = append(heads, h)
	}
	slices.Reverse(heads)
	return heads
}

func showPath(heads []*head) string { return strings.Join(namesOf(heads), " -> ") }

func namesOf(heads []*head) []string {
	names := make([]string, len(heads))
	for i, h := range heads {
		names[i] = h.name
	}
	return names
}
