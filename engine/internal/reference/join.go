package reference

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"grism/engine/logical"
)

// alias returns the part of a column's name that a join suffixes on a name clash: its entity's or step's alias, or else
// the whole name.
func (c *column) alias() string {
	if c.owner != nil {
		return c.owner.name
	}
	return cmp.Or(c.step, c.name)
}

// joinScope returns an empty relation with the join's output columns, and a map from each right-side column to its
// output column.
func joinScope(n logical.Node, left, right *Relation) (*Relation, map[*column]*column) {
	out, moved := &Relation{columns: slices.Clone(left.columns), latest: left.latest}, map[*column]*column{}
	for _, c := range right.columns {
		if slices.Contains(n.On, c.alias()) {
			moved[c] = left.lookup(c.name)
			continue
		}
		to, alias := *c, c.alias()
		if slices.ContainsFunc(left.columns, func(l *column) bool { return l.alias() == alias || l.name == alias }) {
			renamed := alias + cmp.Or(n.Suffix, "_right")
			to.name = renamed + strings.TrimPrefix(c.name, alias)
			if c.step != "" {
				to.step = renamed
			}
		}
		to.owner = moved[c.owner]
		moved[c], out.columns = &to, append(out.columns, &to)
	}
	return out, moved
}

// join is a nested-loop join.
func (e evaluator) join(n logical.Node, in []*Relation) *Relation {
	keysOf := func(side *Relation, exprs []int) [][]any {
		on, keys := each(n.On, side.lookup), each(exprs, func(i int) expression { return e.compile(i, side) })
		return each(side.rows, func(r row) []any {
			return append(r.values(on), each(keys, func(x expression) any { return x.on(r) })...)
		})
	}
	leftKeys, rightKeys := keysOf(in[0], n.LeftKeys), keysOf(in[1], n.RightKeys)
	out, moved := joinScope(n, in[0], in[1])
	where := func(row) any { return true }
	if n.Where != nil {
		where = e.compile(*n.Where, out).on
	}
	pair := func(left, right row) row {
		r := maps.Clone(left)
		for from, to := range moved {
			r[to] = right[from]
		}
		return r
	}
	if n.How == "semi" || n.How == "anti" {
		out = &Relation{columns: in[0].columns, latest: in[0].latest}
	}
	paired := make([]bool, len(rightKeys))
	for i, left := range in[0].rows {
		var matched []row
		for j, right := range in[1].rows {
			if slices.Contains(leftKeys[i], nil) || compare(leftKeys[i], rightKeys[j]) != 0 {
				continue
			}
			if r := pair(left, right); where(r) == true {
				matched, paired[j] = append(matched, r), true
			}
		}
		switch {
		case len(matched) == 0 && (n.How == "left" || n.How == "full" || n.How == "anti"), len(matched) > 0 && n.How == "semi":
			out.rows = append(out.rows, left)
		case n.How != "anti":
			out.rows = append(out.rows, matched...)
		}
		e.graph.checkSize(len(out.rows))
	}
	for j, right := range in[1].rows {
		if !paired[j] && (n.How == "right" || n.How == "full") {
			out.rows = append(out.rows, pair(row{}, right))
		}
	}
	return out
}
