package reference

import (
	"slices"
	"strings"

	"grism/engine/logical"
)

// named reports whether the contract says what a clash would make of each of the columns.
func named(r *Relation) bool {
	return !slices.ContainsFunc(r.columns, func(c *column) bool {
		alias := c.alias()
		return alias == "" || alias[0] == '_' || strings.Contains(alias, ".")
	})
}

// otherSide makes a join's right side, which is at times the query itself, so that every name clashes.
func (m *planMaker) otherSide() *planMaker {
	other := new(*m)
	if !m.oneIn(5) || !named(m.in) || len(m.altered) > 0 {
		other = newPlanMaker(m.graph, m.dice, m.names)
		for range m.IntN(3) {
			pick(m.dice, other.step, other.step, other.filter, other.group)()
		}
	}
	return other
}

func (m *planMaker) join() {
	m.joinAs(pick(m.dice, "", "inner", "left", "left", "right", "full", "semi", "anti", "cross"))
}

// joins makes a chain that the optimizer may reorder, with a filter above it.
func (m *planMaker) joins() {
	for range 3 + m.IntN(2) {
		m.joinAs(pick(m.dice, "inner", "inner", "inner", "inner", "left", "semi"))
	}
	m.filter()
}

func (m *planMaker) joinAs(how string) {
	other := m.otherSide()
	if !named(other.in) || len(m.in.columns) > 150 {
		return
	}
	j := logical.Join{How: how, Strategy: pick(m.dice, "", "", "broadcast", "shuffle"), Build: pick(m.dice, "", "", "", "left", "right")}
	if m.oneIn(2) || slices.ContainsFunc(m.in.columns, func(c *column) bool { return strings.Contains(c.name, "_right") }) {
		j.Suffix = m.fresh("_")
	}
	left := new(*m)
	if how != "cross" {
		left.joinKeys(other, &j)
	}
	if m.oneIn(3) {
		scope, _ := joinScope(logical.Node{On: j.On, Suffix: j.Suffix}, left.in, other.in)
		j.Where = termMaker{m.dice, scope}.condition(m.IntN(3))
	}
	m.tryWhole(left.query.Join(other.query, j))
}

// joinKeys chooses the keys, and gives both sides the columns that On needs.
func (m *planMaker) joinKeys(other *planMaker, j *logical.Join) {
	on := m.oneIn(3)
	for range pick(m.dice, 1, 1, 1, 2) {
		if a, b := m.column(Identity), other.column(Identity); a != nil && b != nil && m.oneIn(2) {
			switch {
			case on && a == b && !slices.ContainsFunc(m.in.columns, func(c *column) bool { return c.step == a.name }):
				j.On = include(j.On, a.name)
				continue
			case len(j.On) == 0:
				j.LeftKeys, j.RightKeys, on = append(j.LeftKeys, logical.Col(a.name)), append(j.RightKeys, logical.Col(b.name)), false
				continue
			}
		}
		t := m.scalarType()
		a, b := m.term(t, m.IntN(2)), other.term(t, m.IntN(2))
		if name := m.fresh("c"); on && m.try(m.query.WithColumns(a.As(name))) && other.try(other.query.WithColumns(b.As(name))) {
			j.On = append(j.On, name)
		} else if len(j.On) == 0 {
			j.LeftKeys, j.RightKeys, on = append(j.LeftKeys, a), append(j.RightKeys, b), false
		}
	}
}
