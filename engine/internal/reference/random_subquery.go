package reference

import (
	"slices"
	"strings"

	"grism/engine/logical"
)

func init() {
	moreOperations = append(moreOperations, (*planGenerator).subquery, (*planGenerator).subquery, (*planGenerator).subquery)
}

// sampleRow is the builder of a subquery's row, and the one row on which its body is tried while it is generated.
type sampleRow struct {
	query logical.Query
	*Relation
}

// evaluateBody evaluates a part of a body on the sample rows.
func (g *planGenerator) evaluateBody(q logical.Query) (*Relation, error) {
	// The union is never evaluated. It makes the rows the first nodes of the plan.
	inputs := append(each(g.enclosing, func(r sampleRow) logical.Query { return r.query }), q)
	plan := inputs[0].Union(false, inputs[1:]...).Build()
	rows := each(g.enclosing, func(r sampleRow) *Relation { return r.Relation })
	return evaluator{graph: g.graph, plan: plan, outer: rows}.result(plan.Nodes[len(plan.Nodes)-1].Inputs[len(rows)], rows)
}

func (g *planGenerator) subquery() {
	const maxRows, maxDepth = 30, 3
	if g.in.Len() == 0 || g.in.Len() > maxRows || len(g.enclosing) == maxDepth || len(g.in.columns) > 100 {
		return
	}
	how, alias := pick(g.rng, "", "inner", "inner", "optional", "optional", "semi", "anti", "exists"), ""
	if how == "exists" {
		alias = g.fresh("c")
	}
	g.try(g.query.Subquery(func(row logical.Query) logical.Query {
		body := g.within(append(slices.Clip(g.enclosing), sampleRow{row, g.in.only(pick(g.rng, g.in.rows...))}))
		body.generateBody()
		g.altered = include(g.altered, body.altered...)
		return body.query
	}, how, alias))
}

// within returns a generator that starts from the innermost of some rows.
func (g *planGenerator) within(enclosing []sampleRow) *planGenerator {
	body, start := new(*g), enclosing[len(enclosing)-1]
	body.enclosing, body.query, body.in, body.altered = enclosing, start.query, start.Relation, slices.Clone(g.altered)
	return body
}

func (g *planGenerator) generateBody() {
	outer := g.in
	switch g.IntN(5) {
	case 0:
		g.startElsewhere()
	case 1:
		g.join()
	default:
		g.step()
	}
	operations := append(g.operations(), g.readOuter, g.readOuter, g.readOuter, g.joinOuter, g.joinOuter, g.group, g.group, g.limit, g.limit)
	for range g.IntN(5) {
		pick(g.rng, operations...)()
	}
	// A name that the outer rows have too is usually an error, so the body then ends in new names.
	if g.oneIn(3) || slices.ContainsFunc(g.in.columns, func(c *column) bool {
		return !slices.Contains(outer.columns, c) && slices.ContainsFunc(outer.columns, func(o *column) bool { return o.alias() == c.alias() })
	}) {
		g.try(g.query.Select(g.several(3, g.computed)...))
	}
}

// startElsewhere starts the body from a scan, and filters that by the outer rows.
func (g *planGenerator) startElsewhere() {
	other := newPlanGenerator(g.graph, g.rng, g.names)
	if t := g.scalarType(); hasPlainAliases(other.in) {
		g.try(other.query.Filter(logical.Call(pick(g.rng, "eq", "eq", "eq", "lt"), other.leaf(t), g.outerTerms().leaf(t))))
	}
}

// outerTerms returns a generator of expressions over the outer rows of every level. It leaves out the names that could
// also be the end of a longer one, and those that a nearer column has taken.
func (g *planGenerator) outerTerms() termGenerator {
	var columns []*column
	nearer := slices.Clone(g.in.columns)
	for _, r := range slices.Backward(g.enclosing) {
		columns = append(columns, keep(r.columns, func(c *column) bool {
			return strings.ContainsAny(c.alias(), "0123456789") &&
				!slices.ContainsFunc(nearer, func(other *column) bool { return other != c && other.name == c.name })
		})...)
		nearer = append(nearer, r.columns...)
	}
	return termGenerator{g.rng, &Relation{columns: columns}}
}

// readOuter uses an outer value, which may be out of scope.
func (g *planGenerator) readOuter() {
	t := g.scalarType()
	outer := g.outerTerms().term(t, g.IntN(2))
	g.try(pick(g.rng, g.query.WithColumns(outer.As(g.fresh("c"))), g.query.Filter(g.compared(g.leaf(t), outer))))
}

// joinOuter joins with the row of any level, on either side.
func (g *planGenerator) joinOuter() {
	other, t := g.within(g.enclosing[:1+g.IntN(len(g.enclosing))]), g.scalarType()
	other.step()
	other.try(other.query.Select(other.several(2, other.computed)...))
	left, right := g, other
	if g.oneIn(2) && hasPlainAliases(g.in) {
		left, right = other, g
	}
	if hasPlainAliases(right.in) {
		g.try(left.query.Join(right.query, logical.Join{
			How: pick(g.rng, "inner", "left", "semi", "anti"), Suffix: g.fresh("_"),
			LeftKeys: []logical.Term{left.leaf(t)}, RightKeys: []logical.Term{right.leaf(t)},
		}))
	}
}
