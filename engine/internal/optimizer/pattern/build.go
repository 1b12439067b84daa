package pattern

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// builder makes the plan for the chosen order. The search passes a nil builder, on which start, scan, filter, step and
// count do nothing.
type builder struct {
	*graph
	plan bound.Plan
	// weight is the column that counts the matches that a row stands for. weightSincePartials is the factor by which
	// that has grown since the last eager aggregation. Nil means 1.
	weight, weightSincePartials *bound.Column
	// partials holds, for each aggregate, the columns of its partial result.
	partials [][]*bound.Column
}

// build replays the moves that led to a state.
func (g *graph) build(last *state) bound.Plan {
	var moves []move
	for ; last.previous != nil; last = last.previous {
		moves = append(moves, last.move)
	}
	b := &builder{graph: g}
	s := g.begin(last.start, b)
	for _, m := range slices.Backward(moves) {
		s = g.apply(&s, m, b)
	}
	if g.aggregate != nil {
		return b.finishAggregate()
	}
	return b.plan
}

// start makes plan the top of the plan so far, with an estimate of its rows.
func (b *builder) start(plan bound.Plan, rows float64) {
	if b != nil {
		const minRows = 1e-9 // an estimate of 0 means that none has been made
		b.plan, *plan.Estimate() = plan, max(min(rows, 1e30), minRows)
	}
}

func (b *builder) scan(v *variable, rows float64) {
	if b != nil {
		b.start(bound.Filtered(&bound.Scan{Entity: v.Column}, slices.Clone(v.local)), rows)
	}
}

func (b *builder) filter(condition *bound.Expr, rows float64) {
	if b == nil {
		return
	}
	if hop, ok := b.plan.(*bound.Hop); ok && b.plan != b.Input {
		hop.Conditions = append(hop.Conditions, condition)
		b.start(hop, rows)
	} else if filter, ok := b.plan.(*bound.Filter); ok && b.plan != b.Input {
		filter.Conditions = append(filter.Conditions, condition)
		b.start(filter, rows)
	} else {
		b.start(bound.Filtered(b.plan, []*bound.Expr{condition}), rows)
	}
}

func (b *builder) hop(hop *bound.Hop, rows float64) {
	hop.Input = b.plan
	b.start(hop, rows)
}

func (b *builder) step(step *bound.Step, rows float64) {
	if b != nil {
		step.Input = b.plan
		b.start(step.Lower(), rows)
	}
}

func newWeight() *bound.Column { return &bound.Column{Name: "_weight", Type: column.Of(column.Int64)} }

func (b *builder) count(branch *bound.Branch, rows, work float64) {
	if b == nil {
		return
	}
	count := &bound.Count{Unary: bound.Over(b.plan), Branch: branch, Work: work / costMatch}
	if branch.How.Adds() {
		count.Weights = []bound.Weight{{In: b.weight, Out: newWeight()}}
		b.weight = count.Weights[0].Out
		if b.partials != nil {
			count.Weights = append(count.Weights, bound.Weight{In: b.weightSincePartials, Out: newWeight()})
			b.weightSincePartials = count.Weights[1].Out
		}
	}
	b.start(count, rows)
}
