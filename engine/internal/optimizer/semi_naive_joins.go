package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/optimizer/stats"
)

// joinDeltas returns the plans that stream each recursive side's new rows through the other sides. Adjacent inner joins
// are ordered greedily, from that side on.
func (r *Recursion) joinDeltas(j *bound.Join) (deltas []bound.Delta) {
	if !r.mayReorder(j) {
		for side, input := range j.Sides {
			for _, delta := range r.deltasOf(input) {
				own := &bound.Join{Match: j.Match, Sides: [2]bound.Plan{delta.Plan, j.Sides[1-side]}}
				own.Keys = [2][]*bound.Expr{j.Keys[side], j.Keys[1-side]}
				deltas = append(deltas, bound.Delta{Plan: r.probe(own, side == bound.Right), Head: delta.Head})
			}
		}
		return deltas
	}
	g := &joinGraph{}
	r.gather(g, j, maxSides)
	g.classify()
	search := g.newSearch()
	for first, side := range g.sides {
		for _, delta := range r.deltasOf(side) {
			delta.Plan = r.probeInTurn(g, g.build(search.leftDeep(first)), first, delta.Plan)
			deltas = append(deltas, delta)
		}
	}
	return deltas
}

func (r *Recursion) mayReorder(j *bound.Join) bool {
	return reorderable(j) && r.options.enabled("order_joins")
}

// gather is joinGraph.gather, but leaves the sides as they are. It keeps together stored sides whose join has few rows.
func (r *Recursion) gather(g *joinGraph, plan bound.Plan, room int) {
	j, ok := plan.(*bound.Join)
	if !ok || room < 2 || !r.mayReorder(j) || (!r.recursive[j] && isSelective(j)) {
		g.addSide(plan)
		return
	}
	before := len(g.sides)
	r.gather(g, j.Sides[bound.Left], room-1)
	r.gather(g, j.Sides[bound.Right], room-(len(g.sides)-before))
	g.addConditions(j)
}

// isSelective reports whether a plan is estimated to have far fewer rows than the largest of its sources.
func isSelective(plan bound.Plan) bool {
	const minReduction = 8
	for p := range bound.AllNodes(plan) {
		if len(p.Inputs()) == 0 && *p.Estimate() > minReduction**plan.Estimate() {
			return true
		}
	}
	return false
}

// probeInTurn rewrites a left-deep plan of g's sides, to stream the rows of delta in place of its first side.
func (r *Recursion) probeInTurn(g *joinGraph, plan bound.Plan, first int, delta bound.Plan) bound.Plan {
	if plan == g.sides[first] {
		return delta
	}
	left := plan.Inputs()[0]
	*left = r.probeInTurn(g, *left, first, delta)
	j, ok := plan.(*bound.Join)
	if !ok {
		return plan
	}
	if right := j.Sides[bound.Right]; !slices.Contains(g.sides, right) { // conditions that read this side alone
		filter := right.(*bound.Filter)
		j.Sides[bound.Right], j.Where = filter.Input, append(filter.Conditions, j.Where...)
	}
	return r.probe(j, slices.Index(g.sides, j.Sides[bound.Right]) < first)
}

// probe makes a new join find its right side's rows in an index that is kept between rounds. older is set if another plan
// pairs the right side's new rows with those of the left.
func (r *Recursion) probe(j *bound.Join, older bool) bound.Plan {
	right := j.Sides[bound.Right]
	if j.Kind == bound.InnerJoin && r.options.Mode != Relational {
		if hop := joinAsHop(j); hop != nil {
			return hop
		}
	}
	if r.initial[right] == nil {
		r.initial[right] = r.planInitial(right)
	}
	indexed := &bound.Indexed{Initial: r.initial[right], Deltas: r.deltasOf(right), Older: older && r.recursive[right]}
	*indexed.Estimate() = *right.Estimate()
	j.Sides[bound.Right] = indexed
	for _, id := range r.mayLapse[right] {
		j.Where = append([]*bound.Expr{stillHolds(id)}, j.Where...)
	}
	if !r.recursive[right] && r.options.enabled("range_joins") {
		j.ByRange = isSearchable(j, j.Where)
	}
	return j
}

// mergeIntoRangeJoin applies rangeJoins to a new filter, if that is over a join with a side that does not grow.
func (r *Recursion) mergeIntoRangeJoin(filter *bound.Filter) bound.Plan {
	j, ok := filter.Input.(*bound.Join)
	if !ok || j.Sides[bound.Right].(*bound.Indexed).Deltas != nil || !r.options.enabled("range_joins") {
		return filter
	}
	filter.Input = new(*j)
	return asRangeJoin(filter, &r.options)
}

// planInitial returns the plan of a side's rows before those of the last round.
func (r *Recursion) planInitial(side bound.Plan) bound.Plan {
	plan := bound.Renamed(side, nil)
	for p := range bound.AllNodes(plan) {
		if facts, ok := p.(*bound.Facts); ok {
			facts.Older = true
		}
	}
	if r.options.enabled("order_joins") {
		plan = reorder(plan, true)
	}
	if r.options.enabled("range_joins") {
		plan = rangeJoins(plan, &r.options)
	}
	stats.Estimate(plan)
	return plan
}

// stillHolds returns the condition that a fact has not been superseded. It is true for a null.
func stillHolds(id factID) *bound.Expr {
	boolean := column.Of(column.Bool)
	f := &bound.Function{Name: "still_holds", NeverNull: true, Kernel: func(*bound.Expr) kernel.Func {
		return func(dst *column.Vector, args []*column.Vector, n int) error {
			dst.Reset(boolean, n)
			holds, ids, first, mask := column.Values[bool](dst), column.Values[int64](args[0]), id.head.FirstID(), kernel.RowMask(args[0])
			for i := range holds {
				holds[i] = args[0].IsNull(i&mask) || !id.head.Facts.Superseded(uint32(ids[i&mask]-first))
			}
			return nil
		}
	}}
	return f.Call(boolean, id.column.Ref())
}

// joinAsHop rewrites an inner join with a scan of a link, or of entities, if its keys give an entity of that scan. It then
// reads the stored indexes, and needs no hash table. It returns nil for any other join.
//
//	Join b = b'                 Hop b' -[Parent]-> c
//	  Facts a, b          =>      Project b as b'
//	  LinkScan b' -> c              Facts a, b
func joinAsHop(j *bound.Join) bound.Plan {
	source, conditions := j.Sides[bound.Right], []*bound.Expr(nil)
	if filter, ok := source.(*bound.Filter); ok {
		source, conditions = filter.Input, slices.Clone(filter.Conditions)
	}
	var ends []*bound.Column
	var link *bound.Link
	switch scan := source.(type) {
	case *bound.LinkScan:
		link, ends = scan.Link, []*bound.Column{scan.Link.A, scan.Link.B}
	case *bound.Scan:
		if scan.Lookup == nil {
			ends = scan.Columns()
		}
	}
	given := &bound.Project{Unary: bound.Over(j.Sides[bound.Left]), Keep: true}
	for i, key := range j.Keys[bound.Right] {
		if left := j.Keys[bound.Left][i]; slices.Contains(ends, key.Column) && !slices.Contains(given.Out, key.Column) {
			given.Values, given.Out = append(given.Values, left), append(given.Out, key.Column)
		} else {
			conditions = append(conditions, function.Compare(kernel.Equal, left, key))
		}
	}
	conditions = append(conditions, j.Where...)
	switch {
	case given.Out == nil:
		return nil
	case link != nil:
		return &bound.Hop{Unary: bound.Over(given), Link: link, From: given.Out[0], Into: len(given.Out) == 2, Conditions: conditions}
	}
	return bound.Filtered(given, append(presence(given.Values[0]), conditions...))
}

// presence returns the condition that a value is not null, or none if it never is.
func presence(value *bound.Expr) []*bound.Expr {
	if !value.Nullable() {
		return nil
	}
	return []*bound.Expr{function.IsNotNull.Call(column.Of(column.Bool), value)}
}
