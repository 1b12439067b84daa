package reference

import (
	"maps"
	"slices"

	"grism/engine/logical"
)

func init() { forms["col"] = evaluator.columnOrOuter }

// node returns the result of a node. It evaluates the node, and its inputs, unless results has them.
func (e evaluator) node(index int, results []*Relation) *Relation {
	n := e.plan.Nodes[index]
	switch {
	case results[index] != nil:
	case len(e.outer) > 0 && (n.Op == "sample" || n.How == "right" || n.How == "full"):
		refuse("a subquery cannot have this %s", n.Op)
	case n.Op == "subquery":
		results[index] = e.subquery(n, e.node(n.Inputs[0], results), results)
	case n.Op == "join" && n.How == "anti" && e.graph.sees != nil:
		negation := e
		negation.graph = e.graph.negated()
		results[index] = e.join(n, []*Relation{e.node(n.Inputs[0], results), negation.node(n.Inputs[1], e.outerRows(results))})
	default:
		in := each(n.Inputs, func(i int) *Relation { return e.node(i, results) })
		results[index] = operators[n.Op](e, n, in)
		if e.reads != nil {
			e.recordRead(index, in)
		}
	}
	return results[index]
}

// outerRows returns a copy of results that has only the rows of the enclosing subqueries.
func (e evaluator) outerRows(results []*Relation) []*Relation {
	out := make([]*Relation, len(results))
	for i, node := range e.plan.Nodes {
		if node.Op == "outer_row" {
			out[i] = results[i]
		}
	}
	return out
}

// columnOrOuter compiles col(name). A name that the rows lack is a constant, from the nearest outer row that has it.
func (e evaluator) columnOrOuter(node logical.Expr, in *Relation) expression {
	has := func(r *Relation) bool {
		return len(r.endingIn(node.Name)) > 0 || slices.ContainsFunc(r.columns, func(c *column) bool { return c.name == node.Name })
	}
	from := in
	for i := len(e.outer) - 1; i >= 0 && !has(from); i-- {
		from = e.outer[i]
	}
	c := from.lookup(node.Name)
	e.requireSpecified(c)
	x := expression{*c, func(r row, _ []row) any { return r[c] }}
	if x.name = node.Name; from != in {
		x.value = func(row, []row) any { return from.rows[0][c] }
	}
	return x
}

// only returns a relation of one row with the columns of r.
func (r *Relation) only(one row) *Relation {
	return &Relation{columns: r.columns, rows: []row{one}, ordered: true, latest: r.latest}
}

// subquery evaluates the body anew for each row.
func (e evaluator) subquery(n logical.Node, in *Relation, results []*Relation) *Relation {
	run := func(r row) *Relation {
		own, inner := e.outerRows(results), e
		if n.How == "anti" || n.How == "exists" {
			inner.graph = e.graph.negated()
		}
		own[n.Inputs[1]] = in.only(r)
		inner.outer = append(slices.Clip(e.outer), in.only(r))
		return inner.node(n.Inputs[2], own)
	}
	if e.reads != nil {
		run(row{}) // there may be no row, and the body must be bound
	}
	var added []*column
	adds := n.How != "semi" && n.How != "anti" && n.How != "exists"
	if n.How == "exists" {
		added = []*column{{name: n.Alias, typ: Bool}}
	} else if adds {
		added = newColumns(in, run(append(slices.Clip(in.rows), row{})[0])) // a row of nulls shows the columns, if there is no other
	}
	out := &Relation{columns: slices.Concat(in.columns, added), latest: in.latest}
	for _, r := range in.rows {
		matches := run(r)
		switch found := len(matches.rows) > 0; {
		case n.How == "exists":
			r = maps.Clone(r)
			r[added[0]], out.rows = found, append(out.rows, r)
		case adds && found:
			out.rows = append(out.rows, extended(r, added, newColumns(in, matches), matches.rows)...)
		case found == (n.How == "semi") && (!adds || n.How == "optional"):
			out.rows = append(out.rows, r)
		}
		e.graph.checkSize(len(out.rows))
	}
	return out
}

// newColumns returns the columns of a body's result that are not the outer row's.
func newColumns(outer, body *Relation) []*column {
	added := keep(body.columns, func(c *column) bool { return !slices.Contains(outer.columns, c) })
	for _, c := range added {
		if c.alias() == "" || slices.ContainsFunc(outer.columns, func(o *column) bool { return o.name == c.name || o.alias() == c.alias() }) {
			refuse("whether %q is a new name is unspecified", c.name)
		}
	}
	return added
}

// extended returns r once for each match, with the match's columns from as the columns to.
func extended(r row, to, from []*column, matches []row) []row {
	if !slices.EqualFunc(to, from, func(a, b *column) bool { return a.name == b.name }) {
		refuse("the body's columns depend on the row")
	}
	for i, c := range to {
		c.inexact, c.bag = c.inexact || from[i].inexact, c.bag || from[i].bag
	}
	return each(matches, func(match row) row {
		out := maps.Clone(r)
		for i, c := range to {
			out[c] = match[from[i]]
		}
		return out
	})
}
