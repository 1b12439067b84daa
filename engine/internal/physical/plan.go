// Package physical turns an optimized plan into operators. Package stage below it distributes them, and package explain
// describes them.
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
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/order"
	"grism/engine/internal/operator/runtimefilter"
	"grism/engine/internal/operator/scan"
	"grism/engine/internal/operator/shared"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/operator/step"
)

// Options is what planning needs of the settings.
type Options struct {
	Parallelism, BatchSize int
	// KeepColumns carries every column as far as it goes, in place of dropping each after its last use.
	KeepColumns bool
	// KeepFilters leaves each filter an operator of its own.
	KeepFilters bool
	// MemoryLimit is the query's limit in bytes, or 0 for none.
	MemoryLimit int64
}

// Plan is a tree of operators. It holds no run state.
type Plan struct {
	Root exec.Node
	// Work estimates the rows that all its operators handle.
	Work float64
	// CallsOut says that it runs code from outside the engine, so a run must not be abandoned and started again.
	CallsOut bool
	// Volatile says that some expression in it is volatile.
	Volatile bool
	// Partitionings is nil unless the plan has been cut into stages.
	Partitionings map[exec.Node]exec.Partitioning
	// Indexes holds the hash tables that the joins of a Delta probe.
	Indexes []*Index

	estimates []estimate
}

type estimate struct {
	node exec.Node
	rows float64
}

// Rows returns the estimated number of rows of one of the plan's operators.
func (p *Plan) Rows(node exec.Node) float64 {
	return p.estimates[slices.IndexFunc(p.estimates, func(e estimate) bool { return e.node == node })].rows
}

// IsSmall reports whether the plan is estimated to take less time than waking other threads for it would save.
func (p *Plan) IsSmall() bool {
	const smallWork = 30_000 // row operations: about 100 µs
	return p.Work <= smallWork
}

// SetRows records the estimate of a new operator.
func (p *Plan) SetRows(node exec.Node, rows float64) {
	p.estimates = append(p.estimates, estimate{node, rows})
}

// From returns the plan of one operator and those below it.
func (p *Plan) From(root exec.Node) *Plan {
	below := *p
	below.Root = root
	return &below
}

// planner builds a Plan.
type planner struct {
	*Plan
	options Options
	scans   []*scan.Entities
	// argument is the source of the inner pipeline being built.
	argument *apply.Argument
	// probes holds the runtime filters that joins have pushed to the nodes below them.
	probes map[bound.Plan][]runtimefilter.Probe
	// shared holds the operator that computes each shared plan.
	shared map[*bound.Shared]*shared.With
	// indexes is set for a Delta, whose operators must all be able to start again after an end.
	indexes *Indexes
}

// New chooses the operators of an optimized plan.
func New(tree bound.Plan, options Options) *Plan {
	p := &planner{Plan: new(Plan), options: options}
	p.Root = p.build(tree, tree.Columns())
	if _, writes := tree.(bound.Write); !writes {
		p.Root = p.note(&operator.Collect{Input: p.Root}, *tree.Estimate())
	}
	p.sizeMorsels()
	return p.Plan
}

// sizeMorsels picks how many rows of each scan a worker takes at a time. Where each row leads to much work, as in a
// traversal, morsels are small so that the workers stay evenly loaded.
func (p *planner) sizeMorsels() {
	const (
		perWorker = 32     // morsels, so that one which holds a hub delays the query little
		minWork   = 30_000 // row operations in a morsel
	)
	for _, s := range p.scans {
		rows := p.Rows(s)
		s.Morsel = 1 + int(min(max(rows/float64(perWorker*p.options.Parallelism), rows*minWork/max(p.Work, 1)), 1<<30))
		if p.options.Parallelism == 1 || s.Morsel > p.options.BatchSize/2 {
			s.Morsel = p.options.BatchSize
		}
	}
}

// note records a new operator's estimate, and adds it to the work.
func (p *planner) note(node exec.Node, rows float64) exec.Node {
	p.SetRows(node, rows)
	p.Work += rows
	return node
}

// keep returns those of the columns that are among need, each once.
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

// build returns the operators of a tree. They emit at least those of the tree's columns that are among need.
func (p *planner) build(tree bound.Plan, need []*bound.Column) exec.Node {
	p.Volatile = p.Volatile || slices.ContainsFunc(tree.Exprs(), func(e **bound.Expr) bool { return (*e).Volatile() })
	return p.note(p.chooseWithProbes(tree, need), *tree.Estimate())
}

// choose returns the operator of the node at the top of a tree, and builds its inputs.
func (p *planner) choose(tree bound.Plan, need []*bound.Column) exec.Node {
	switch t := tree.(type) {
	case *bound.Scan:
		s := &scan.Entities{Entity: t.Entity, Lookup: t.Lookup, Only: t.Only}
		p.scans = append(p.scans, s)
		return s
	case *bound.Facts:
		return &scan.Facts{Spec: t}
	case *bound.Empty:
		return &operator.Empty{Output: t.Out}
	case *bound.Argument:
		p.argument.Columns = t.Out
		return p.argument
	case *bound.LinkScan:
		return &join.Links{Link: t.Link, Output: p.keep(need, t.Columns())}
	case *bound.Join:
		return p.join(t, need)
	case *bound.Union:
		return p.union(t)
	case *bound.Apply:
		return p.apply(t, need)
	case *bound.With:
		return p.with(t, need)
	case *bound.SharedScan:
		return p.sharedScan(t, need)
	case *bound.Custom:
		node := &custom.Node{Spec: t}
		p.CallsOut = true
		if t.Input != nil {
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
		return &operator.Explode{Input: input, List: t.List, Element: t.Element, Index: t.Index, Keep: p.keep(need, schema)}
	case *bound.Aggregate:
		return p.aggregate(t, input)
	case *bound.Sort:
		if t.ByScore {
			return &order.TopKByScore{
				Input: input, Score: t.Keys[0], Ties: t.Keys[1:], InOrder: bound.Ordered(t.Input), Count: t.Limit, Output: p.keep(need, schema),
			}
		}
		return &order.Sort{Input: input, Keys: t.Keys, Output: p.keep(need, schema), Limit: t.Limit}
	case *bound.GroupTopN:
		node := &order.GroupTopN{Input: input, Spec: *t, Output: p.keep(need, schema)}
		node.InOrder = bound.Ordered(t.Input) && (t.KeepOrder || t.Ties != bound.AnyRows)
		node.Spec.KeepOrder = t.KeepOrder && node.InOrder
		return node
	case *bound.Window:
		return p.window(t, input, need)
	case *bound.Limit:
		return &operator.Limit{Input: input, Count: t.Count, Offset: t.Offset}
	case *bound.Hop:
		p.Work += t.Work
		hop := &step.Hop{Input: input, Spec: t, Rows: *below.Estimate()}
		hop.Output = p.keep(need, schema, []*bound.Column{t.Link.Other(t.From)}, t.Link.Added())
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
	case *bound.Update:
		return &sink.Update{Input: input}
	case *bound.Delete:
		return &sink.Delete{Input: input, Cascade: t.Cascade}
	case *bound.Insert:
		return &sink.Insert{Input: input, Table: t.Table}
	case *bound.FileWrite:
		return p.fileWrite(t, input)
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

// addArm adds an arm to a union. It flattens nested unions, so that a batch does not pass through a long chain of them.
func (p *planner) addArm(union *operator.Union, arm bound.Plan, values []*bound.Expr) {
	inner, nested := arm.(*bound.Union)
	if !nested || p.probes[arm] != nil || slices.ContainsFunc(values, func(e *bound.Expr) bool { return e.Op != bound.OpColumn }) {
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
	node := &apply.Apply{Input: input, Inner: inner, Argument: argument, How: t.How, Mark: t.Mark, Output: p.keep(need, input.Info().Schema)}
	if t.Mark != nil {
		node.Output = append(node.Output, t.Mark)
	}
	if t.How.Adds() {
		node.Output = p.keep(need, node.Output, inner.Info().Schema)
	}
	return node
}

// aggregate splits a grouping into a partial and a final phase if several workers will each reduce many rows to a few
// small states.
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
