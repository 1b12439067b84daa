package reference

import (
	"slices"
	"strings"

	"grism/engine/logical"
)

// hasPlainAliases reports whether it is specified how a join renames each of r's columns on a name clash. It is not for
// an alias that is empty, internal or dotted.
func hasPlainAliases(r *Relation) bool {
	return !slices.ContainsFunc(r.columns, func(c *column) bool {
		alias := c.alias()
		return alias == "" || alias[0] == '_' || strings.Contains(alias, ".")
	})
}

// otherSide generates a join's right side. Sometimes that is the current query itself, so that every name clashes.
func (g *planGenerator) otherSide() *planGenerator {
	other := new(*g)
	if !g.oneIn(5) || !hasPlainAliases(g.in) || len(g.altered) > 0 {
		other = newPlanGenerator(g.graph, g.rng, g.names)
		for range g.IntN(3) {
			pick(g.rng, other.step, other.step, other.filter, other.group)()
		}
	}
	return other
}

func (g *planGenerator) join() {
	g.joinAs(pick(g.rng, "", "inner", "left", "left", "right", "full", "semi", "anti", "cross"))
}

// joins adds a chain of joins that the optimizer may reorder, followed by a filter.
func (g *planGenerator) joins() {
	for range 3 + g.IntN(2) {
		g.joinAs(pick(g.rng, "inner", "inner", "inner", "inner", "left", "semi"))
	}
	g.filter()
}

func (g *planGenerator) joinAs(how string) {
	other := g.otherSide()
	if !hasPlainAliases(other.in) || len(g.in.columns) > 150 {
		return
	}
	j := logical.Join{How: how, Strategy: pick(g.rng, "", "", "broadcast", "shuffle"), Build: pick(g.rng, "", "", "", "left", "right")}
	if g.oneIn(2) || slices.ContainsFunc(g.in.columns, func(c *column) bool { return strings.Contains(c.name, "_right") }) {
		j.Suffix = g.fresh("_")
	}
	left := new(*g)
	if how != "cross" {
		left.joinKeys(other, &j)
	}
	if g.oneIn(3) {
		scope, _ := joinScope(logical.Node{On: j.On, Suffix: j.Suffix}, left.in, other.in)
		j.Where = termGenerator{g.rng, scope}.condition(g.IntN(3))
	}
	g.tryFromScratch(left.query.Join(other.query, j))
}

// joinKeys chooses the join keys. For a join by On, it first adds columns of the same name to both sides.
func (g *planGenerator) joinKeys(other *planGenerator, j *logical.Join) {
	on := g.oneIn(3)
	for range pick(g.rng, 1, 1, 1, 2) {
		if a, b := g.column(Identity), other.column(Identity); a != nil && b != nil && g.oneIn(2) {
			switch {
			case on && a == b && !slices.ContainsFunc(g.in.columns, func(c *column) bool { return c.step == a.name }):
				j.On = include(j.On, a.name)
				continue
			case len(j.On) == 0:
				j.LeftKeys, j.RightKeys, on = append(j.LeftKeys, logical.Col(a.name)), append(j.RightKeys, logical.Col(b.name)), false
				continue
			}
		}
		t := g.scalarType()
		a, b := g.term(t, g.IntN(2)), other.term(t, g.IntN(2))
		if name := g.fresh("c"); on && g.try(g.query.WithColumns(a.As(name))) && other.try(other.query.WithColumns(b.As(name))) {
			j.On = append(j.On, name)
		} else if len(j.On) == 0 {
			j.LeftKeys, j.RightKeys, on = append(j.LeftKeys, a), append(j.RightKeys, b), false
		}
	}
}
