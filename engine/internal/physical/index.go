package physical

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/join"
)

// Indexes holds the hash tables that the plans of one rule share.
type Indexes struct{ All []*Index }

// Index is the hash table of a bound.Indexed.
type Index struct {
	*join.Index
	// Deltas emit the rows that each round adds to it.
	Deltas []Delta

	// The other fields say which joins can use it.
	initial bound.Plan
	columns []*bound.Column
	// exprs holds the keys, and then the conditions of a range join, which decide how it is sorted.
	exprs []*bound.Expr
}

// Delta is the operators of a bound.Delta.
type Delta struct {
	*Plan
	Head *bound.Head
}

// NewDelta plans a bound.Delta, which then emits at least the columns in need. Its joins use the tables in indexes, and add
// those that it lacks.
func NewDelta(delta bound.Delta, need []*bound.Column, indexes *Indexes, options Options) Delta {
	p := &planner{Plan: new(Plan), options: options, indexes: indexes}
	p.Root = p.build(delta.Plan, need)
	return Delta{p.Plan, delta.Head}
}

func (p *planner) indexJoin(t *bound.Join, right *bound.Indexed, need []*bound.Column) exec.Node {
	stored := slices.Clip(need)
	for _, condition := range t.Where {
		stored = condition.Reads(stored)
	}
	wanted := &Index{initial: right.Initial, columns: p.keep(stored, right.Columns()), exprs: t.Keys[bound.Right]}
	if t.ByRange {
		wanted.exprs = slices.Concat(wanted.exprs, []*bound.Expr{nil}, t.Where)
	}
	index := p.index(wanted, right, t.Keys[bound.Right])
	p.Indexes = append(p.Indexes, index)
	left := p.build(t.Sides[bound.Left], bound.Reads(t, slices.Clip(need)))
	node := &join.IndexJoin{Index: index.Index, Older: right.Older}
	node.Hash = join.Hash{Match: t.Match, Sides: [2]exec.Node{left, index.Initial}, Build: bound.Right, Output: p.keep(need, left.Info().Schema)}
	if t.Kind.Pairs() {
		node.Output = p.keep(need, node.Output, index.columns)
	}
	return node
}

// index returns the table that is like wanted, or else plans wanted and returns it.
func (p *planner) index(wanted *Index, right *bound.Indexed, keys []*bound.Expr) *Index {
	for _, x := range p.indexes.All {
		if x.initial == wanted.initial && slices.Equal(x.columns, wanted.columns) && slices.EqualFunc(x.exprs, wanted.exprs, (*bound.Expr).Equal) {
			return x
		}
	}
	need := slices.Clone(wanted.columns)
	for _, key := range keys {
		need = key.Reads(need)
	}
	initial := &planner{Plan: new(Plan), options: p.options}
	wanted.Index = join.NewIndex(initial.build(right.Initial, need), keys, wanted.columns, right.Deltas != nil)
	initial.sizeMorsels()
	for _, delta := range right.Deltas {
		wanted.Deltas = append(wanted.Deltas, NewDelta(delta, need, p.indexes, p.options))
	}
	p.indexes.All = append(p.indexes.All, wanted)
	return wanted
}
