package binder

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/logical"
)

// A subquery node has three inputs: the outer rows, an outer_row node that stands for one of them, and the body, which
// may start from that node any number of times.

const existsName = "exists"

func (b *binder) subquery(node *logical.Node, inputs []*scope) (*scope, error) {
	s := inputs[0]
	plan, err := newSubquery(node, s)
	if err != nil {
		return nil, err
	}
	level := &enclosing{row: &b.plan.Nodes[node.Inputs[1]], scope: s}
	level.parameters, level.values = map[string][]*bound.Expr{}, map[*bound.Function]*bound.Expr{}
	if level.row.Op != "outer_row" {
		return nil, planError("the second input of a subquery must be an outer_row, not %s", level.row.Op)
	}
	b.enclosing = append(b.enclosing, level)
	body, err := b.node(node.Inputs[2])
	b.enclosing = b.enclosing[:len(b.enclosing)-1]
	if err != nil {
		return nil, err
	}
	if err := level.replaceParameters(body.plan); err != nil {
		return nil, err
	}
	if plan.How.Adds() {
		err = b.addNewColumns(plan, s, body)
	} else if plan.Mark != nil {
		err = s.add(field{name: plan.Mark.Name, value: plan.Mark.Ref()})
	}
	plan.Body, s.plan = body.plan, plan
	return s, err
}

// newSubquery validates a subquery's options, and returns a Subquery that has no body yet.
func newSubquery(node *logical.Node, s *scope) (*bound.Subquery, error) {
	plan := &bound.Subquery{Unary: bound.Over(s.plan), How: bound.Semi}
	switch how := slices.Index(bound.HowNames, cmp.Or(node.How, "inner")); {
	case how >= 0 && node.Alias != "":
		return nil, planError(`alias= names the boolean of a subquery with how="exists"; pass that, or name the columns within the function`)
	case how >= 0:
		plan.How = bound.How(how)
	case node.How != existsName:
		return nil, planError("a subquery cannot match as how=%q%s", node.How, fault.Suggest(node.How, append(slices.Clip(bound.HowNames), existsName)))
	case node.Alias == "":
		return nil, planError(`a subquery with how="exists" adds a boolean column; pass its name as alias=`)
	case s.uses(node.Alias):
		return nil, planError("the subquery would add %q, which is taken; pass another alias=", node.Alias)
	default:
		plan.Mark = &bound.Column{Name: node.Alias, Type: column.Of(column.Bool)}
	}
	return plan, nil
}

// outerRow returns the scope of the outer rows, over new columns that hold one of them.
func (b *binder) outerRow(node *logical.Node, _ []*scope) (*scope, error) {
	for _, level := range slices.Backward(b.enclosing) {
		if level.row != node {
			continue
		}
		copies := map[*bound.Column]*bound.Column{}
		s, copier := level.scope.clone(), bound.CopyingTo(copies)
		for i := range s.fields {
			f := &s.fields[i]
			f.value, f.member = copier.Expr(f.value), copier.Expr(f.member)
		}
		for i := range s.aliases {
			s.aliases[i].entity = copier.Column(s.aliases[i].entity)
		}
		if b.rowColumns == nil {
			b.rowColumns = map[*bound.Column]*bound.Column{}
		}
		row := &bound.OuterRow{}
		for _, c := range s.plan.Columns() {
			if copied := copies[c]; copied != nil && b.rowColumns[copied] == nil {
				row.Values, row.Out, b.rowColumns[copied] = append(row.Values, level.parameter(c.Ref())), append(row.Out, copied), c
			}
		}
		s.plan, s.current = row, copies[s.current]
		return s, nil
	}
	return nil, planError("the builder that subquery() gives its function stands for one row, and has no rows outside that function; " +
		"use it only in the builder that the function returns")
}

// addNewColumns adds to the outer scope s those names of the body that are not just the outer row's own.
func (b *binder) addNewColumns(plan *bound.Subquery, s, body *scope) error {
	taken := func(name string) error {
		return planError("the subquery would add %q, which the outer rows have already; within the function, give it another name, "+
			"or select() only what is new", name)
	}
	origins := b.newOrigins(body.plan)
	copies := &bound.Project{Unary: bound.Over(body.plan), Keep: true}
	// export returns a value as the subquery emits it: a read of columns that are null where nothing matches.
	export := func(name string, value *bound.Expr) *bound.Expr {
		if value == nil {
			return nil
		}
		root := value
		for root.IsRead() && root.Op != bound.OpColumn {
			root = root.Args[0]
		}
		c := root.Column
		if c == nil || origins.rowColumns[c] {
			at := slices.IndexFunc(copies.Values, root.Equal)
			if at < 0 {
				at, copies.Values, copies.Out = len(copies.Out), append(copies.Values, root), append(copies.Out, bound.ColumnFor(name, root))
			}
			c, body.plan = copies.Out[at], copies
		}
		if !slices.Contains(plan.Out, c) {
			plan.Out, c.Nullable = append(plan.Out, c), c.Nullable || plan.How == bound.Optional
		}
		return value.Rewrite(func(e *bound.Expr) *bound.Expr {
			if e == root {
				return c.Ref()
			}
			return nil
		})
	}
	outer := s.clone()
	for _, a := range body.aliases {
		switch old := outer.entity(a.name); {
		case a.name == "", old != nil && origins.holds(a.entity.Ref(), old.Ref()):
		case outer.uses(a.name):
			return taken(a.name)
		default:
			a.entity = export(a.name, a.entity.Ref()).Column
			s.aliases = append(s.aliases, a)
		}
	}
	for _, f := range body.fields {
		switch old := outer.field(f.name); {
		case old != nil && origins.holds(f.value, old.value):
		case old != nil || outer.entity(f.name) != nil:
			return taken(f.name)
		default:
			f.value, f.member = export(f.name, f.value), export(f.name, f.member)
			f.intrinsic = f.intrinsic && f.owner != "" // an unnamed entity of the body does not stay in scope
			s.fields = append(s.fields, f)
		}
	}
	return nil
}
