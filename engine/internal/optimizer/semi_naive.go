package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// Semi-naive evaluation runs a recursive rule only on the matches that use a fact of the last round. For a body that
// joins r and s, both recursive, with a stored t, those are the rows of two plans:
//
//	new r  ⋈  all s    ⋈  t
//	new s  ⋈  older r  ⋈  t
//
// Each streams its new facts through hash tables that last from round to round, so a round costs as much as its new
// facts do. A table of a recursive side is kept up to date by that side's own such plans.
//
// A body is rewritten in three steps: its reads of heads become Facts (semi_naive_steps.go and semi_naive_facts.go), the
// ordinary rules optimize it, and Deltas takes it apart, with the joins ordered anew for each plan (semi_naive_joins.go).

// SemiNaive is the name under which Options.Disabled turns this off.
const SemiNaive = "semi_naive"

// Recursion is the body of a recursive rule, ready to be taken apart.
type Recursion struct {
	root    bound.Plan
	options Options
	// recursive holds the nodes that read derived facts. mayLapse holds, for each, the _ids in its rows of the facts that
	// a better one may supersede.
	recursive map[bound.Plan]bool
	mayLapse  map[bound.Plan][]factID
	// initial caches each side's Indexed.Initial, so that every plan finds the same table.
	initial map[bound.Plan]bound.Plan
	// deltas caches the plans of each node, during one call of Deltas.
	deltas map[bound.Plan][]bound.Delta
}

// factID is a column that holds the _ids of derived facts of a head, or nulls.
type factID struct {
	column *bound.Column
	head   *bound.Head
}

// NewRecursion rewrites a body whose recursion is stratified, and whose rows count as a set. It returns nil if the body
// can only be evaluated naively. It changes the plan that it is given.
func NewRecursion(body bound.Plan, heads []*bound.Head, options Options) (*Recursion, error) {
	if !options.enabled(SemiNaive) {
		return nil, nil
	}
	if body = readFacts(body, heads); body == nil {
		return nil, nil
	}
	early := options
	early.Disabled = append(slices.Clip(options.Disabled), "order_joins", "range_joins")
	body, err := Optimize(body, early)
	if err != nil {
		return nil, err
	}
	r := &Recursion{
		root: body, options: options,
		recursive: map[bound.Plan]bool{}, mayLapse: map[bound.Plan][]factID{}, initial: map[bound.Plan]bound.Plan{},
	}
	if !r.survey(body) {
		return nil, nil
	}
	return r, nil
}

// survey fills in recursive and mayLapse for a tree, and reports whether new facts can stream through it.
func (r *Recursion) survey(p bound.Plan) bool {
	inputs := p.Inputs()
	for _, input := range inputs {
		if !r.survey(*input) {
			return false
		}
		r.recursive[p] = r.recursive[p] || r.recursive[*input]
		r.mayLapse[p] = append(r.mayLapse[p], r.mayLapse[*input]...)
	}
	if facts, ok := p.(*bound.Facts); ok {
		r.recursive[p] = true
		if facts.Head.Best {
			r.mayLapse[p] = []factID{{addFactField(facts, bound.FactID), facts.Head}}
		}
		return true
	}
	if !r.recursive[p] {
		return true
	}
	switch node := p.(type) {
	case *bound.Filter, *bound.Explode, *bound.Hop, *bound.Count, *bound.Search:
		return true
	case *bound.Apply:
		return !r.recursive[node.Inner]
	case *bound.Project:
		if !node.Keep && p != r.root {
			for _, id := range r.mayLapse[p] {
				node.Values, node.Out = append(slices.Clip(node.Values), id.column.Ref()), append(slices.Clip(node.Out), id.column)
			}
		}
		return true
	case *bound.Union:
		r.mayLapse[p] = nil
		for i, arm := range node.Arms {
			for _, id := range r.mayLapse[arm] {
				r.mayLapse[p] = append(r.mayLapse[p], factID{node.Forward(i, id.column.Ref()), id.head})
			}
		}
		return true
	case *bound.Join:
		return r.surveyJoin(node)
	}
	return false
}

// surveyJoin makes a join inner, or else one whose right side is not recursive. It reports whether it could.
func (r *Recursion) surveyJoin(j *bound.Join) bool {
	if j.Kind == bound.RightJoin {
		j.Kind = bound.LeftJoin
		slices.Reverse(j.Sides[:])
		slices.Reverse(j.Keys[:])
	}
	if j.Kind == bound.SemiJoin && r.recursive[j.Sides[bound.Right]] {
		j.Kind = bound.InnerJoin // it only repeats rows
	}
	return j.AsOf == nil && (j.Kind == bound.InnerJoin || (j.Kind != bound.FullJoin && !r.recursive[j.Sides[bound.Right]]))
}

// Columns returns the columns of the body.
func (r *Recursion) Columns() []*bound.Column { return r.root.Columns() }

// Deltas returns the plans whose rows are those that the facts of the last round add to the body. Their joins are ordered
// for the number of facts that there are now.
func (r *Recursion) Deltas() []bound.Delta {
	for p, recursive := range r.recursive {
		if recursive {
			*p.Estimate() = 0
		}
	}
	stats.Estimate(r.root)
	r.deltas = map[bound.Plan][]bound.Delta{}
	return r.deltasOf(r.root)
}

func (r *Recursion) deltasOf(p bound.Plan) (deltas []bound.Delta) {
	if known, ok := r.deltas[p]; ok || !r.recursive[p] {
		return known
	}
	switch node := p.(type) {
	case *bound.Facts:
		deltas = []bound.Delta{{Plan: node, Head: node.Head}}
	case *bound.Join:
		deltas = r.joinDeltas(node)
	case *bound.Union:
		for i, arm := range node.Arms {
			for _, delta := range r.deltasOf(arm) {
				delta.Plan = &bound.Project{Unary: bound.Over(delta.Plan), Values: node.Values[i], Out: node.Out}
				deltas = append(deltas, delta)
			}
		}
	default:
		for _, delta := range r.deltasOf(*p.Inputs()[0]) {
			over := withInput(p, delta.Plan)
			if filter, ok := over.(*bound.Filter); ok {
				over = r.mergeIntoRangeJoin(filter)
			}
			deltas = append(deltas, bound.Delta{Plan: over, Head: delta.Head})
		}
	}
	for _, delta := range deltas {
		stats.Estimate(delta.Plan)
	}
	r.deltas[p] = deltas
	return deltas
}

// withInput returns a copy of a node that has another first input, and the same columns.
func withInput(p, input bound.Plan) bound.Plan {
	own := p.Inputs()[0]
	original := *own
	*own = &bound.Empty{}
	copied := bound.Renamed(p, nil)
	*own, *copied.Inputs()[0] = original, input
	return copied
}
