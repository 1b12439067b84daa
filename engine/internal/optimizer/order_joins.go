package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/optimizer/stats"
)

// orderJoins gathers adjacent inner joins, and runs them in the order that costs least. A join with a hint, or with
// an expression that cannot move, keeps its two sides.
//
//	Join b.y = c.y            Join a.x = b.x
//	  Join a.x = b.x     =>     Scan a
//	    Scan a                  Join b.y = c.y
//	    Scan b                    Scan b
//	  Filter c.z = 1              Filter c.z = 1
func orderJoins(plan bound.Plan, _ *Options) bound.Plan { return reorder(plan, false) }

// reorder takes the trouble to sample a filter only where a join is above it.
func reorder(plan bound.Plan, joined bool) bound.Plan {
	j, isJoin := plan.(*bound.Join)
	if isJoin && reorderable(j) {
		g := &joinGraph{}
		g.gather(j, mostSides)
		g.classify()
		return g.build(g.search())
	}
	for _, input := range plan.Inputs() {
		*input = reorder(*input, joined || isJoin)
	}
	if filter, ok := plan.(*bound.Filter); ok && joined && allMovable(filter.Conditions) {
		refine(filter)
	}
	return plan
}

// refine estimates a filter better than its form alone can.
func refine(filter *bound.Filter) {
	// A test of aggregates mostly picks out the few extreme groups; and as they are in memory already, building them
	// costs little if it does not.
	const extremeGroups = 0.01
	switch input := filter.Input.(type) {
	case *bound.Scan:
		if input.Lookup == nil {
			*filter.Estimate() = max(stats.Estimate(input)*stats.Test(input.Entity, filter.Conditions).Fraction, leastRows)
		}
	case *bound.Aggregate:
		*filter.Estimate() = stats.Estimate(input) * extremeGroups
	}
}

func allMovable(exprs []*bound.Expr) bool {
	return !slices.ContainsFunc(exprs, func(e *bound.Expr) bool { return !e.Movable() })
}

func reorderable(j *bound.Join) bool {
	return j.Kind == bound.InnerJoin && j.Build == "" && j.Strategy == "" &&
		allMovable(slices.Concat(j.Keys[bound.Left], j.Keys[bound.Right], j.Where))
}

const (
	// mostSides is what a sideSet holds. More are ordered in parts.
	mostSides = 64
	// leastRows and mostRows keep an estimate from reading as none, or as infinite.
	leastRows, mostRows = 1e-9, 1e30
)

// sideSet has a bit for each side of a joinGraph.
type sideSet uint64

// joinGraph is the sides of some inner joins, and what relates them.
type joinGraph struct {
	sides   []bound.Plan
	columns [][]*bound.Column
	// keys holds the pairs as written, until they are put in classes.
	keys    [][2]*bound.Expr
	classes []keyClass
	tests   []joinTest
}

// keyClass is keys that are all equal, each of one side.
type keyClass struct {
	keys  []*bound.Expr
	sides []int
	set   sideSet
	// values is how many distinct ones they draw from.
	values float64
}

// joinTest is any other condition.
type joinTest struct {
	expr  *bound.Expr
	reads sideSet
	share float64
}

// gather adds a plan as at most room sides.
func (g *joinGraph) gather(plan bound.Plan, room int) {
	j, ok := plan.(*bound.Join)
	if !ok || room < 2 || !reorderable(j) {
		plan = reorder(plan, true)
		stats.Estimate(plan)
		g.sides, g.columns = append(g.sides, plan), append(g.columns, plan.Columns())
		return
	}
	before := len(g.sides)
	g.gather(j.Sides[bound.Left], room-1)
	g.gather(j.Sides[bound.Right], room-(len(g.sides)-before))
	for i, key := range j.Keys[bound.Left] {
		g.keys = append(g.keys, [2]*bound.Expr{key, j.Keys[bound.Right][i]})
	}
	for _, e := range j.Where {
		g.tests = append(g.tests, joinTest{expr: e})
	}
}

func (g *joinGraph) reads(e *bound.Expr) (set sideSet) {
	for i, columns := range g.columns {
		if e.Uses(columns) {
			set |= 1 << i
		}
	}
	return set
}

// classify puts keys that must be equal in one class, so that any two of their sides can be joined.
func (g *joinGraph) classify() {
	var classes [][]*bound.Expr
	for _, pair := range g.keys {
		if g.reads(pair[0]).size() != 1 || g.reads(pair[1]).size() != 1 {
			g.tests = append(g.tests, joinTest{expr: function.Compare(kernel.Equal, pair[0], pair[1])})
			continue
		}
		var merged []*bound.Expr
		for _, key := range pair {
			if i := slices.IndexFunc(classes, func(c []*bound.Expr) bool { return slices.ContainsFunc(c, key.Equal) }); i >= 0 {
				merged = append(merged, classes[i]...)
				classes = slices.Delete(classes, i, i+1)
			} else if !slices.ContainsFunc(merged, key.Equal) {
				merged = append(merged, key)
			}
		}
		classes = append(classes, merged)
	}
	for _, keys := range classes {
		g.addClass(keys)
	}
	for i := range g.tests {
		t := &g.tests[i]
		t.reads, t.share = max(g.reads(t.expr), 1), stats.Selectivity(t.expr) // a constant goes with the first side
	}
}

func (g *joinGraph) addClass(keys []*bound.Expr) {
	class := keyClass{values: mostRows}
	for _, key := range keys {
		side := g.reads(key).first()
		if i := slices.Index(class.sides, side); i >= 0 {
			g.tests = append(g.tests, joinTest{expr: function.Compare(kernel.Equal, class.keys[i], key)})
			continue
		}
		class.keys, class.sides, class.set = append(class.keys, key), append(class.sides, side), class.set|1<<side
		class.values = min(class.values, stats.Values(key, g.sides[side]))
	}
	g.classes = append(g.classes, class)
}

// within gives the class's key in the smallest of some sides.
func (g *joinGraph) within(class *keyClass, set sideSet) (key *bound.Expr) {
	var least float64
	for i, side := range class.sides {
		if rows := *g.sides[side].Estimate(); set&(1<<side) != 0 && (key == nil || rows < least) {
			key, least = class.keys[i], rows
		}
	}
	return key
}

// build makes the plan of a chosen order.
func (g *joinGraph) build(tree *joinTree) bound.Plan {
	var tests []*bound.Expr
	for _, t := range g.tests {
		if t.reads.in(tree.set) && (tree.left == nil || (!t.reads.in(tree.left.set) && !t.reads.in(tree.right.set))) {
			tests = append(tests, t.expr)
		}
	}
	if tree.left == nil {
		return bound.Filtered(g.sides[tree.set.first()], tests)
	}
	j := &bound.Join{Sides: [2]bound.Plan{g.build(tree.left), g.build(tree.right)}}
	for i := range g.classes {
		if left, right := g.within(&g.classes[i], tree.left.set), g.within(&g.classes[i], tree.right.set); left != nil && right != nil {
			j.Keys[bound.Left], j.Keys[bound.Right] = append(j.Keys[bound.Left], left), append(j.Keys[bound.Right], right)
		}
	}
	columns := [2][]*bound.Column{j.Sides[bound.Left].Columns(), j.Sides[bound.Right].Columns()}
	j.Where = slices.DeleteFunc(tests, func(e *bound.Expr) bool { return addKey(j, e, columns) })
	*j.Estimate() = tree.rows
	return j
}
