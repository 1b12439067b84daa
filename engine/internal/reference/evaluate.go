package reference

import (
	"fmt"
	"maps"
	"slices"

	"grism/engine/logical"
)

// refusal is the panic value with which the evaluator rejects a plan; catchRefusal turns it into an error. This keeps error
// handling out of the code that defines the semantics.
type refusal struct{ error }

func refuse(format string, args ...any) { panic(refusal{fmt.Errorf(format, args...)}) }

// catchRefusal is deferred, and turns a refusal into an error.
func catchRefusal(err *error) {
	switch r := recover().(type) {
	case nil:
	case refusal:
		*err = r.error
	default:
		panic(r)
	}
}

// checkSize refuses a plan whose intermediate result is too large, to keep random tests fast.
func (g *Graph) checkSize(rows int) {
	if rows > max(400, g.maxRows) {
		refuse("too many rows")
	}
}

type evaluator struct {
	graph *Graph
	plan  *logical.Plan
	// outer holds the one row of each subquery whose body is being evaluated, the outermost first.
	outer []*Relation
	// reads is set while a rule's body is bound, and records what each scan and step reads, by the index of its node.
	reads map[int]read
}

// operators maps each operation's name to the function that evaluates it.
var operators = map[string]func(evaluator, logical.Node, []*Relation) *Relation{
	"scan": evaluator.scan, "expand": evaluator.step, "expand_roles": evaluator.step, "incident": evaluator.step,
	"members": evaluator.step, "filter": evaluator.filter, "select": evaluator.project,
	"with_columns": evaluator.withColumns, "drop": evaluator.drop, "rename": evaluator.rename,
	"explode": evaluator.explode, "aggregate": evaluator.aggregate, "distinct": evaluator.distinct,
	"sort": evaluator.sort, "limit": evaluator.limit, "union": evaluator.union, "join": evaluator.join,
	"reachable": evaluator.step, "paths": evaluator.step, "top_k": evaluator.topK, "bottom_k": evaluator.topK,
}

// Evaluate runs a well-typed plan without optimizing it. It fails if an expression raises an error on any row that
// reaches it, if more than one result would be correct, or if an operation produces too many rows.
func (g *Graph) Evaluate(plan *logical.Plan) (*Relation, error) {
	return g.resume(plan, nil)
}

// resume is like Evaluate, but skips the plan's first len(results) nodes, whose results are given.
func (g *Graph) resume(plan *logical.Plan, results []*Relation) (*Relation, error) {
	return evaluator{graph: g, plan: plan}.result(len(plan.Nodes)-1, results)
}

// result evaluates a node, given the results of the plan's first nodes.
func (e evaluator) result(index int, given []*Relation) (result *Relation, err error) {
	defer catchRefusal(&err)
	results := make([]*Relation, len(e.plan.Nodes))
	copy(results, given)
	return e.node(index, results), nil
}

// scannable lists the labels that a kind of scan may read.
func (g *Graph) scannable(kind string) []*label {
	return keep(g.labels, func(l *label) bool { return kind == "" || l.kind == kind || kind == "hyperedges" && l.isHyperedge() })
}

func (e evaluator) scan(n logical.Node, _ []*Relation) *Relation {
	labels := keep(e.graph.scannable(n.Kind), func(l *label) bool { return allows(n.Labels, l.name) })
	if len(labels) == 0 {
		refuse("no label to scan")
	}
	v := newView(n.Alias, labels, true)
	out := &Relation{columns: v.columns, latest: v.self}
	for _, l := range labels {
		for _, item := range e.graph.visible(l) {
			r := row{}
			v.fill(r, item)
			out.rows = append(out.rows, r)
		}
	}
	if labels[0].kind == "table" {
		out.columns, out.ordered, out.latest = v.columns[3:], !labels[0].isHead, nil // no entity, _id or _label
		// A table's _rule is left out unless the plan names it, since which operations keep it is unspecified.
		if name := qualify(n.Alias, "_rule"); !slices.ContainsFunc(e.plan.Exprs, func(x logical.Expr) bool { return x.Name == name }) {
			out.columns = without(out.columns, name)
		}
		for _, c := range out.columns {
			c.owner, c.unplaced = nil, labels[0].isHead
		}
	}
	return out
}

func (e evaluator) filter(n logical.Node, in []*Relation) *Relation {
	all := e.numbered(n.Exprs, in[0])
	out := *all
	for _, i := range n.Exprs {
		condition := e.compile(i, all)
		out.rows = keep(out.rows, func(r row) bool { return condition.on(r) == true })
	}
	return &out
}

// outputs returns the columns that exprs produce, and a function that returns a row extended with their values. An
// expression that is an entity brings along its property columns, but not the columns of the step that reached it.
func (e evaluator) outputs(exprs []int, in *Relation) ([]*column, func(row, []row) row) {
	var columns []*column
	computed := map[*column]expression{}
	for _, i := range exprs {
		x := e.compile(i, in)
		if x.typ == Identity {
			self := in.lookup(x.name)
			columns = append(columns, keep(in.columns, func(c *column) bool { return c == self || c.owner == self })...)
			continue
		}
		c := &column{name: x.name, typ: x.typ, id: x.id, inexact: x.inexact, bag: x.bag}
		columns, computed[c] = append(columns, c), x
	}
	return columns, func(r row, group []row) row {
		if len(computed) == 0 {
			return r
		}
		out := maps.Clone(r)
		for c, x := range computed {
			out[c] = x.value(r, group)
		}
		return out
	}
}

func (e evaluator) project(n logical.Node, in []*Relation) *Relation {
	all := e.numbered(n.Exprs, in[0])
	out := *all
	columns, compute := e.outputs(n.Exprs, all)
	out.columns, out.rows = columns, each(out.rows, func(r row) row { return compute(r, nil) })
	return &out
}

func (e evaluator) withColumns(n logical.Node, in []*Relation) *Relation {
	out := e.project(n, in)
	added := out.columns
	out.columns = slices.Clone(in[0].columns)
	for _, c := range added {
		if i := slices.IndexFunc(out.columns, func(old *column) bool { return old.name == c.name }); i >= 0 {
			out.columns[i] = c
		} else {
			out.columns = append(out.columns, c)
		}
	}
	return out
}

// without returns columns less the one called name. If name is an alias, the columns of its entity and its step are
// removed too.
func without(columns []*column, name string) []*column {
	return keep(columns, func(c *column) bool {
		return c.name != name && c.step != name && (c.owner == nil || c.owner.name != name)
	})
}

func (evaluator) drop(n logical.Node, in []*Relation) *Relation {
	out := *in[0]
	for _, name := range n.Names {
		out.columns = without(out.columns, in[0].lookup(name).name)
	}
	return &out
}

// replace returns r with column c in place of old. Each row is repeated once for every value that values returns for
// its old value.
func (r *Relation) replace(old, c *column, values func(any) []any) *Relation {
	out := &Relation{columns: slices.Clone(r.columns), ordered: r.ordered, latest: r.latest}
	out.columns[slices.Index(out.columns, old)] = c
	for _, from := range r.rows {
		for _, v := range values(from[old]) {
			to := maps.Clone(from)
			to[c] = v
			out.rows = append(out.rows, to)
		}
	}
	return out
}

func (evaluator) rename(n logical.Node, in []*Relation) *Relation {
	out := in[0]
	for i, name := range n.Names {
		old := in[0].lookup(name)
		c := *old
		c.name, c.owner, c.step = n.NewNames[i], nil, ""
		out = out.replace(old, &c, func(v any) []any { return []any{v} })
	}
	return out
}

// explode emits no row for an empty list and one null for a null list, as Polars does.
func (evaluator) explode(n logical.Node, in []*Relation) *Relation {
	old := in[0].lookup(n.Names[0])
	item := &column{name: old.name, typ: itemOf[old.typ], step: old.step}
	if old.owner != nil {
		item.step = old.owner.name // no longer a property of the entity, but dropped with it
	}
	out := in[0].replace(old, item, func(v any) []any {
		if items, ok := v.([]any); ok {
			return items
		}
		return []any{nil}
	})
	out.ordered = out.ordered && !old.bag
	return out
}

func (r row) values(columns []*column) []any {
	return each(columns, func(c *column) any { return r[c] })
}

// groups partitions rows by their values in columns, keeping their order within each group.
func groups(rows []row, columns []*column) (out [][]row) {
	var keys [][]any
	for _, r := range rows {
		key := r.values(columns)
		i := slices.IndexFunc(keys, func(k []any) bool { return compare(k, key) == 0 })
		if i < 0 {
			i, keys, out = len(keys), append(keys, key), append(out, nil)
		}
		out[i] = append(out[i], r)
	}
	return out
}

func (e evaluator) aggregate(n logical.Node, in []*Relation) *Relation {
	keyed := e.project(logical.Node{Exprs: n.Keys}, in)
	grouped := groups(keyed.rows, keyed.columns)
	columns, compute := e.outputs(n.Exprs, in[0])
	out := &Relation{columns: slices.Concat(keyed.columns, columns), latest: in[0].latest}
	if len(n.Keys) == 0 {
		out.rows = []row{compute(row{}, keyed.rows)}
		return out
	}
	out.rows = each(grouped, func(group []row) row { return compute(group[0], group) })
	return out
}

func (evaluator) distinct(_ logical.Node, in []*Relation) *Relation {
	out := *in[0]
	if slices.ContainsFunc(out.columns, func(c *column) bool { return c.inexact || c.bag }) {
		refuse("which rows are equal is unspecified")
	}
	out.rows, out.ordered = each(groups(out.rows, out.columns), func(group []row) row { return group[0] }), false
	return &out
}

func (e evaluator) sort(n logical.Node, in []*Relation) *Relation {
	keys := each(n.Exprs, func(i int) expression { return e.compile(i, in[0]) })
	type keyed struct {
		row  row
		keys []any
	}
	rows := each(in[0].rows, func(r row) keyed { return keyed{r, each(keys, func(x expression) any { return x.on(r) })} })
	order := func(a, b keyed) int {
		for i := range keys {
			c := compare(a.keys[i], b.keys[i])
			reverse := len(n.Descending) > 0 && n.Descending[i]
			if a.keys[i] == nil || b.keys[i] == nil {
				reverse = len(n.NullsLast) > 0 && !n.NullsLast[i]
			}
			if reverse {
				c = -c
			}
			if c != 0 {
				return c
			}
		}
		return 0
	}
	slices.SortFunc(rows, order)
	out := *in[0]
	out.rows, out.ordered = each(rows, func(k keyed) row { return k.row }), true
	for i := 1; i < len(rows); i++ {
		if order(rows[i-1], rows[i]) == 0 && compare(out.rows[i-1].values(out.columns), out.rows[i].values(out.columns)) != 0 {
			out.ordered = false // a tie between rows that differ
		}
	}
	return &out
}

func (evaluator) limit(n logical.Node, in []*Relation) *Relation {
	out := *in[0]
	rest := out.rows[min(n.Offset, int64(len(out.rows))):]
	out.rows = rest[:min(n.Count, int64(len(rest)))]
	if !out.ordered && len(out.rows) > 0 && len(out.rows) < len(in[0].rows) {
		refuse("which rows the limit keeps is unspecified")
	}
	return &out
}
