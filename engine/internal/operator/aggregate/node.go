// Package aggregate groups rows and reduces each group to one.
package aggregate

import (
	"fmt"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Phase says what a Node reads and gives.
type Phase uint8

// The phases.
const (
	// Complete reads rows and gives results.
	Complete Phase = iota
	// Partial reads any subset of the rows, and gives keys and then states.
	Partial
	// Final reads what any number of Partial nodes gave, and gives results.
	Final
)

func (p Phase) String() string { return [...]string{"complete", "partial", "final"}[p] }

// Node gives a row for each group: its keys, then its aggregates. Without keys there is always one group.
type Node struct {
	Input      exec.Node
	Keys       []*bound.Expr
	KeyColumns []*bound.Column
	Aggs       []bound.Aggregation
	// Rows is about how many rows each worker reads, or 0.
	Rows float64
	// Phase is set by Split.
	Phase Phase

	states []*bound.Column
}

// Split gives the two phases of a Complete node. The final one reads the partial one, or whatever is put between them.
func (n *Node) Split() (partial, final *Node) {
	partial = &Node{Input: n.Input, Keys: n.Keys, KeyColumns: n.KeyColumns, Aggs: n.Aggs, Rows: n.Rows, Phase: Partial}
	for _, part := range newRecipe(n).parts {
		for _, t := range part.states {
			name := fmt.Sprintf("_state%d", len(partial.states))
			partial.states = append(partial.states, &bound.Column{Name: name, Type: t, Nullable: true})
		}
	}
	return partial, &Node{Input: partial, Keys: bound.Refs(n.KeyColumns), KeyColumns: n.KeyColumns, Aggs: n.Aggs, Phase: Final}
}

// Info implements exec.Node.
func (n *Node) Info() exec.Info {
	info := exec.Info{
		Name: "HashAggregateExec", Category: exec.Blocking, Capabilities: exec.Blocks, Inputs: []exec.Node{n.Input},
		Schema: slices.Concat(n.KeyColumns, n.states),
	}
	if n.Phase != Partial {
		info.Capabilities |= exec.NeedsGlobalView
		for _, agg := range n.Aggs {
			info.Schema = append(info.Schema, agg.Out)
		}
	}
	return info
}

// Detail implements exec.Node.
func (n *Node) Detail() string {
	text := n.Phase.String()
	if len(n.Keys) > 0 {
		text += " by [" + bound.List(n.Keys) + "]"
	}
	calls := make([]string, len(n.Aggs))
	for i, agg := range n.Aggs {
		if calls[i] = agg.Func + "()"; agg.Arg != nil {
			calls[i] = agg.Func + "(" + agg.Arg.String() + ")"
		}
		if agg.Weight != nil {
			calls[i] += " weighted by " + agg.Weight.String()
		}
	}
	return strings.TrimSuffix(text+": "+strings.Join(calls, ", "), ": ")
}

// Start implements exec.Node.
func (n *Node) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	input, err := ctx.Start(n.Input)
	if err != nil {
		return nil, err
	}
	r := newRecipe(n)
	ordered, workers := r.followsOrder && input.Ordered, ctx.Workers(input)
	if ordered {
		workers = 1
	}
	groupers, spilled, apply := make([]*grouper, workers), &overflow{ctx: ctx, recipe: r}, (*state).update
	if n.Phase == Final {
		apply = (*state).merge
	}
	err = ctx.Drain(input, workers, func(w *exec.Worker, b *column.Batch) error {
		if groupers[w.Index] == nil {
			groupers[w.Index] = &grouper{state: newState(ctx, r), overflow: spilled, workers: workers}
		}
		return groupers[w.Index].add(b, apply)
	})
	if err != nil {
		return nil, err
	}
	return conclude(spilled, slices.DeleteFunc(groupers, func(g *grouper) bool { return g == nil }), ordered && n.Phase == Partial)
}

// conclude gives the node's rows: from memory if nothing was spilled and there is room to merge, and else from disk.
func conclude(spilled *overflow, groupers []*grouper, ordered bool) (*exec.Pipeline, error) {
	ctx, states, held := spilled.ctx, make([]*state, len(groupers)), int64(0)
	for i, g := range groupers {
		states[i], held = g.state, held+g.held()
	}
	if spilled.groups == nil && (len(states) == 0 || !crowded(ctx, held, roomToFinish)) {
		results, err := combine(ctx, spilled.recipe, states, spilled.recipe.node.Phase)
		if err != nil {
			return nil, err
		}
		return serve(ctx, results, ordered), nil
	}
	if err := ctx.Parallel(len(groupers), func(i int) error { return groupers[i].retire() }); err != nil {
		return nil, err
	}
	if err := spilled.countPairs(); err != nil {
		return nil, err
	}
	return spilled.groups.serve(ordered), nil
}
