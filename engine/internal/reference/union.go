package reference

import (
	"slices"

	"grism/engine/logical"
)

// union matches columns by name. An entity gets the columns of all the labels that it has on any side.
func (e evaluator) union(n logical.Node, in []*Relation) *Relation {
	values := keep(in[0].columns, func(c *column) bool { return c.typ != Identity && c.owner == nil })
	out := &Relation{columns: values}
	var views []*view
	for _, c := range keep(in[0].columns, func(c *column) bool { return c.typ == Identity }) {
		var labels []*label
		exact := true
		for _, side := range in {
			labels, exact = include(labels, side.lookup(c.name).labels...), exact && side.lookup(c.name).exactLabels
		}
		v := newView(c.name, labels, exact)
		views, out.columns = append(views, v), slices.Concat(out.columns, v.columns)
	}
	for _, side := range in {
		for _, from := range side.rows {
			to := row{}
			for _, c := range values {
				to[c] = from[side.lookup(c.name)]
			}
			for _, v := range views {
				if item, ok := from[side.lookup(v.self.name)].(*entity); ok {
					v.fill(to, item)
				}
			}
			out.rows = append(out.rows, to)
		}
	}
	if n.Distinct {
		return e.distinct(n, []*Relation{out})
	}
	return out
}
