// Package physical turns an optimized plan into operators, and explains them.
package physical

import (
	"fmt"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/aggregate"
	"grism/engine/internal/operator/apply"
	"grism/engine/internal/operator/custom"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/order"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/operator/scan"
	"grism/engine/internal/operator/step"
)

// Options is what planning needs of the settings.
type Options struct {
	Parallelism, BatchSize int
	// KeepColumns carries every column as far as it goes, in place of dropping each after its last use.
	KeepColumns bool
	// KeepFilters leaves each filter an operator of its own.
	KeepFilters bool
}

// Plan is a tree of operators. It holds no run state.
type Plan struct {
	Root exec.Node
	// Work estimates the rows that all its operators handle.
	Work float64
	// CallsOut says that it runs code from outside the engine, so a run must not be given up and repeated.
	CallsOut bool

	// Stages is set by Distribute, and Result is then the plan's read of the last.
	Stages []Stage
	Result *exchange.Read

	partitions int
	spreads    map[exec.Node]spread
	keySources map[*exec.Channel[runtimefilter.Filter]]keySource
	// volatile says that some expression is.
	volatile  bool
	options   Options
	estimates []estimate
}

type estimate struct {
	node exec.Node
	rows float64
}

// planner builds a Plan.
type planner struct {
	*Plan
	scans []*scan.Entities
	// argument is the source of the inner pipeline being built.
	argument *apply.Argument
	// sieves holds the filters that joins send to the nodes below them.
	sieves map[bound.Plan][]runtimefilter.Probe
}

// New chooses the operators of an optimized plan.
func New(tree bound.Plan, options Options) *Plan {
	p := &planner{Plan: &Plan{options: options}}
	p.Root = p.note(&operator.Collect{Input: p.build(tree, tree.Columns())}, *tree.Estimate())
	for _, s := range p.scans {
		p.sizeMorsels(s)
	}
	return p.Plan
}

// sizeMorsels cuts a scan finely enough to share out the work that its rows lead to, and no finer than pays.
func (p *planner) sizeMorsels(s *scan.Entities) {
	const (
		perWorker = 32     // morsels, so that one with a hub in it holds no one up for long
		leastWork = 30_000 // row operations in a morsel
	)
	rows := p.estimate(s)
	s.Morsel = 1 + int(min(max(rows/float64(perWorker*p.options.Parallelism), rows*leastWork/max(p.Work, 1)), 1<<30))
	if p.options.Parallelism == 1 || s.Morsel > p.options.BatchSize/2 {
		s.Morsel = p.options.BatchSize
	}
}

func (p *Plan) estimate(node exec.Node) float64 {
	return p.estimates[slices.IndexFunc(p.estimates, func(e estimate) bool { return e.node == node })].rows
}

func (p *planner) note(node exec.Node, rows float64) exec.Node {
	p.estimates = append(p.estimates, estimate{node, rows})
	p.Work += rows
	return node
}

// keep gives those of the columns that are needed.
func (p *planner) keep(need []*bound.Column, columns ...[]*bound.Column) (kept []*bound.Column) {
	const few = 32 // below this, searching the lists is quicker than a map
	if len(need) > few || p.options.KeepColumns {
		return p.keepMany(need, slices.Concat(columns...))
	}
	for _, some := range columns {
		for _, c := range some {
			if slices.Contains(need, c) && !slices.Contains(kept, c) {
				kept = append(kept, c)
			}
		}
	}
	return kept
}

func (p *planner) keepMany(need, columns []*bound.Column) (kept []*bound.Column) {
	if p.options.KeepColumns {
		need = columns
	}
	wanted := make(map[*bound.Column]bool, len(need))
	for _, c := range need {
		wanted[c] = true
	}
	for _, c := range columns {
		if wanted[c] {
			kept, wanted[c] = append(kept, c), false
		}
	}
	return kept
}

// build gives an operator whose output includes the needed columns that the tree has.
func (p *planner) build(tree bound.Plan, need []*bound.Column) exec.Node {
	p.volatile = p.volatile || slices.ContainsFunc(tree.Exprs(), func(e **bound.Expr) bool { return (*e).Volatile() })
	return p.note(p.sifted(tree, need), *tree.Estimate())
}

func (p *planner) choose(tree bound.Plan, need []*bound.Column) exec.Node {
	switch t := tree.(type) {
	case *bound.Scan:
		s := &scan.Entities{Entity: t.Entity, Lookup: t.Lookup, Only: t.Only}
		p.scans = append(p.scans, s)
		return s
	case *bound.Empty:
		return &operator.Empty{Output: t.Out}
	case *bound.Argument:
		p.argument.Columns = t.Out
		return p.argument
	case *bound.LinkScan:
		return p.linkScan(t, need)
	case *bound.Join:
		return p.join(t, need)
	case *bound.Union:
		return p.union(t)
	case *bound.Apply:
		return p.apply(t, need)
	case *bound.Custom:
		node := &custom.Node{Spec: t}
		if p.CallsOut = true; t.Input != nil {
			node.Input = p.build(t.Input, t.In)
		}
		return node
	}
	below := *tree.Inputs()[0]
	input := p.build(below, bound.Reads(tree, slices.Clip(need)))
	schema := input.Info().Schema
	switch t := tree.(type) {
	case *bound.Filter:
		return &operator.Filter{Input: input, Conditions: t.Conditions, Output: p.keep(need, schema)}
	case *bound.Project:
		if !t.Keep {
			return &operator.Project{Input: input, Exprs: t.Values, Output: t.Out}
		}
		kept := p.keep(need, schema)
		return &operator.Project{Input: input, Exprs: append(bound.Refs(kept), t.Values...), Output: append(kept, t.Out...)}
	case *bound.Rename:
		return &operator.Rename{Input: input, Output: t.Out}
	case *bound.Explode:
		return &operator.Explode{Input: input, List: t.List, Element: t.Element, Keep: p.keep(need, schema)}
	case *bound.Aggregate:
		return p.aggregate(t, input)
	case *bound.Sort:
		if t.ByScore {
			return &order.TopKByScore{Input: input, Score: t.Keys[0], Count: t.Limit, Output: p.keep(need, schema)}
		}
		return &order.Sort{Input: input, Keys: t.Keys, Output: p.keep(need, schema), Limit: t.Limit}
	case *bound.Limit:
		return &operator.Limit{Input: input, Count: t.Count, Offset: t.Offset}
	case *bound.Hop:
		p.Work += t.Work
		hop := &step.Hop{Input: input, Spec: t, Rows: *below.Estimate()}
		hop.Output = p.keep(need, schema, []*bound.Column{t.Link.Other(t.From)}, t.Link.Gives())
		if p.argument != nil {
			hop.Tag = p.argument.Tag
		}
		return hop
	case *bound.Search:
		return p.search(t, input, need)
	case *bound.Count:
		p.Work += t.Work
		count := &step.Count{Input: input, Branch: t.Branch, Weights: t.Weights, Rows: *below.Estimate(), Output: p.keep(need, schema)}
		for _, w := range t.Weights {
			count.Output = append(count.Output, p.keep(need, []*bound.Column{w.Out})...)
		}
		return count
	}
	panic(fmt.Sprintf("physical: no operator for %s", tree))
}

func (p *planner) union(t *bound.Union) exec.Node {
	union := &operator.Union{Output: t.Out}
	for i, arm := range t.Arms {
		p.addArm(union, arm, t.Values[i])
	}
	return union
}

// addArm lifts the arms of a union within a union, so that a batch does not pass through a long chain of them.
func (p *planner) addArm(union *operator.Union, arm bound.Plan, values []*bound.Expr) {
	inner, nested := arm.(*bound.Union)
	if !nested || p.sieves[arm] != nil || slices.ContainsFunc(values, func(e *bound.Expr) bool { return e.Op != bound.OpColumn }) {
		project := &bound.Project{Unary: bound.Over(arm), Values: values, Out: union.Output}
		*project.Estimate() = *arm.Estimate()
		union.Inputs = append(union.Inputs, p.build(project, nil))
		return
	}
	for i, arm := range inner.Arms {
		lifted := make([]*bound.Expr, len(values))
		for j, value := range values {
			lifted[j] = value.Substitute(inner.Out, inner.Values[i])
		}
		p.addArm(union, arm, lifted)
	}
}

func (p *planner) apply(t *bound.Apply, need []*bound.Column) exec.Node {
	outer := p.argument
	argument := &apply.Argument{Tag: &bound.Column{Name: "_row", Type: column.Of(column.Uint32)}}
	p.argument = argument
	// The input's own columns are taken from the input, so the inner pipeline need not carry them.
	given := t.Input.Columns()
	inner := p.build(t.Inner, append(slices.DeleteFunc(slices.Clone(need), func(c *bound.Column) bool {
		return slices.Contains(given, c)
	}), argument.Tag))
	p.argument = outer
	input := p.build(t.Input, slices.Concat(need, argument.Columns))
	node := &apply.Apply{Input: input, Inner: inner, Argument: argument, How: t.How, Output: p.keep(need, input.Info().Schema)}
	if t.How.Adds() {
		node.Output = p.keep(need, node.Output, inner.Info().Schema)
	}
	return node
}

// aggregate splits the phases where several workers will each reduce many rows to a few small states.
func (p *planner) aggregate(t *bound.Aggregate, input exec.Node) exec.Node {
	const fewGroups = 1024
	node := &aggregate.Node{Input: input, Keys: t.Keys, KeyColumns: t.KeyColumns, Aggs: t.Aggs}
	node.Rows = *t.Input.Estimate() / float64(p.options.Parallelism)
	large := func(agg bound.Aggregation) bool { return !agg.Func.SmallState }
	if p.options.Parallelism == 1 || *t.Input.Estimate() <= float64(p.options.BatchSize) || *t.Estimate() > fewGroups ||
		slices.ContainsFunc(t.Aggs, large) {
		return node
	}
	partial, final := node.Split()
	p.note(partial, *t.Estimate()*float64(p.options.Parallelism))
	return final
}
