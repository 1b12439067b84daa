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

// reorder orders the joins within a plan. joined says that a join is above it: only then is a filter worth sampling.
func reorder(plan bound.Plan, joined bool) bound.Plan {
	j, isJoin := plan.(*bound.Join)
	if isJoin && reorderable(j) {
		g := &joinGraph{}
		g.gather(j, maxSides)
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

// refine improves a filter's estimate, by sampling the entities of a scan, or by a guess for an aggregate.
func refine(filter *bound.Filter) {
	// A condition on aggregates usually keeps a few extreme groups. If that guess is wrong, making them a join's build
	// side still costs little, since the groups are in memory already.
	const extremeGroups = 0.01
	switch input := filter.Input.(type) {
	case *bound.Scan:
		if input.Lookup == nil {
			*filter.Estimate() = max(stats.Estimate(input)*stats.Test(input.Entity, filter.Conditions).Fraction, minRows)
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
	// maxSides is the number of bits in a sideSet. A larger tree of joins is ordered as several smaller ones.
	maxSides = 64
	// minRows and maxRows bound an estimate, since 0 means that there is none yet, and a product could overflow.
	minRows, maxRows = 1e-9, 1e30
)

// sideSet has a bit for each side of a joinGraph.
type sideSet uint64

// joinGraph holds the inputs of a tree of inner joins, called sides, and the conditions between them.
type joinGraph struct {
	sides   []bound.Plan
	columns [][]*bound.Column
	// keys holds the pairs as written, until they are put in classes.
	keys       [][2]*bound.Expr
	classes    []keyClass
	conditions []joinCondition
}

// keyClass is an equivalence class of keys, each from a different side. a.x = b.x and b.x = c.x make the class
// {a.x, b.x, c.x}, which also lets a be joined with c.
type keyClass struct {
	keys  []*bound.Expr
	sides []int
	set   sideSet
	// values estimates the number of distinct values of the keys.
	values float64
}

// joinCondition is a condition that is not an equality within a keyClass.
type joinCondition struct {
	expr        *bound.Expr
	reads       sideSet
	selectivity float64
}

// gather adds the sides of a tree of joins, splitting it into at most room of them.
func (g *joinGraph) gather(plan bound.Plan, room int) {
	j, ok := plan.(*bound.Join)
	if !ok || room < 2 || !reorderable(j) {
		plan = reorder(plan, true)
		stats.Estimate(plan)
		g.addSide(plan)
		return
	}
	before := len(g.sides)
	g.gather(j.Sides[bound.Left], room-1)
	g.gather(j.Sides[bound.Right], room-(len(g.sides)-before))
	g.addConditions(j)
}

func (g *joinGraph) addSide(plan bound.Plan) {
	g.sides, g.columns = append(g.sides, plan), append(g.columns, plan.Columns())
}

func (g *joinGraph) addConditions(j *bound.Join) {
	for i, key := range j.Keys[bound.Left] {
		g.keys = append(g.keys, [2]*bound.Expr{key, j.Keys[bound.Right][i]})
	}
	for _, e := range j.Where {
		g.conditions = append(g.conditions, joinCondition{expr: e})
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
			g.conditions = append(g.conditions, joinCondition{expr: function.Compare(kernel.Equal, pair[0], pair[1])})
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
	for i := range g.conditions {
		t := &g.conditions[i]
		t.reads, t.selectivity = max(g.reads(t.expr), 1), stats.Selectivity(t.expr) // a constant is applied to the first side
	}
}

func (g *joinGraph) addClass(keys []*bound.Expr) {
	class := keyClass{values: maxRows}
	for _, key := range keys {
		side := g.reads(key).first()
		if i := slices.Index(class.sides, side); i >= 0 {
			g.conditions = append(g.conditions, joinCondition{expr: function.Compare(kernel.Equal, class.keys[i], key)})
			continue
		}
		class.keys, class.sides, class.set = append(class.keys, key), append(class.sides, side), class.set|1<<side
		class.values = min(class.values, stats.Values(key, g.sides[side]))
	}
	g.classes = append(g.classes, class)
}

// smallestKey returns the class's key from the side in set that has the fewest rows, or nil if it has none there.
func (g *joinGraph) smallestKey(class *keyClass, set sideSet) (key *bound.Expr) {
	var fewest float64
	for i, side := range class.sides {
		if rows := *g.sides[side].Estimate(); set&(1<<side) != 0 && (key == nil || rows < fewest) {
			key, fewest = class.keys[i], rows
		}
	}
	return key
}

// build makes the plan of a chosen order.
func (g *joinGraph) build(tree *joinTree) bound.Plan {
	var tests []*bound.Expr
	for _, t := range g.conditions {
		if t.reads.in(tree.set) && (tree.left == nil || (!t.reads.in(tree.left.set) && !t.reads.in(tree.right.set))) {
			tests = append(tests, t.expr)
		}
	}
	if tree.left == nil {
		return bound.Filtered(g.sides[tree.set.first()], tests)
	}
	j := &bound.Join{Sides: [2]bound.Plan{g.build(tree.left), g.build(tree.right)}}
	for i := range g.classes {
		if left, right := g.smallestKey(&g.classes[i], tree.left.set), g.smallestKey(&g.classes[i], tree.right.set); left != nil && right != nil {
			j.Keys[bound.Left], j.Keys[bound.Right] = append(j.Keys[bound.Left], left), append(j.Keys[bound.Right], right)
		}
	}
	columns := [2][]*bound.Column{j.Sides[bound.Left].Columns(), j.Sides[bound.Right].Columns()}
	j.Where = slices.DeleteFunc(tests, func(e *bound.Expr) bool { return addKey(j, e, columns) })
	*j.Estimate() = tree.rows
	return j
}
