package binder

import (
	"slices"
	"strings"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/function"
)

// This file binds the expressions of lists and structs that need more than their arguments' values: lambdas, which add
// a name, and the functions that take entities or the names of their arguments.

func init() {
	specialForms["list.eval"], specialForms["list.filter"] = (*binder).lambda, (*binder).lambda
	specialForms["element"] = (*binder).element
	specialForms["concat_list"] = (*binder).concatList
	specialForms["struct"] = (*binder).structOf
}

// lambdaScope resolves the names in the body of a lambda. If the lambda names its item n, then col("n") is that item. In a
// list of entities, col("n.age") is a property of its entity. Any other name is one of the row's.
type lambdaScope struct {
	outer      resolver
	list, item *bound.Expr
}

func (l *lambdaScope) resolve(name string) (*bound.Expr, error) {
	own := l.item.Name
	if own == "" || (name != own && !strings.HasPrefix(name, own+".")) {
		return l.outer.resolve(name)
	}
	if name == own {
		return l.item, nil
	}
	entities := l.list.Entities()
	if err := checkEntityList(entities, l.list, l.list.String()); err != nil {
		return nil, err
	}
	return fieldOfEntity(function.EntityOf(l.item, entities), name, len(own))
}

func (b *binder) lambda(index int, names resolver) (*bound.Expr, error) {
	e := &b.plan.Exprs[index]
	if len(e.Args) != 2 {
		return nil, planError("%s takes a list and an expression", e.Op)
	}
	if at := b.findManyRows(e.Args[1]); at >= 0 {
		return nil, planError("%s sees one item at a time, so it cannot hold %s; use list.sum(), list.mean(), list.max(), "+
			"list.filter() or another list function, or explode() the list", e.Op, b.text(at))
	}
	list, err := b.expr(e.Args[0], names)
	if err != nil {
		return nil, err
	}
	call := bound.Call{Func: function.Named(e.Op), Name: e.Name}
	item, err := function.ElementOf(call.Func, list, e.Name)
	if err != nil {
		return nil, err
	}
	body, err := b.expr(e.Args[1], &lambdaScope{names, list, item})
	if err != nil {
		return nil, err
	}
	if call.Func == function.ListEval {
		body = asItem(body)
	}
	call.Args = []*bound.Expr{list, body}
	return function.Bind(call)
}

// findManyRows returns the index of an aggregate, its filter, or a window within an expression, or -1.
func (b *binder) findManyRows(index int) int {
	e := &b.plan.Exprs[index]
	if _, window := windowFunctions[e.Op]; window || aggregation.Named(e.Op) != nil || e.Op == "over" || e.Op == "filter" {
		return index
	}
	for _, arg := range e.Args {
		if at := b.findManyRows(arg); at >= 0 {
			return at
		}
	}
	return -1
}

func (b *binder) element(index int, names resolver) (*bound.Expr, error) {
	l, ok := names.(*lambdaScope)
	if !ok || len(b.plan.Exprs[index].Args) > 0 {
		return nil, planError("element() is the item of a list, so it belongs within list.eval() or list.filter(), and takes no argument")
	}
	return l.item, nil
}

// asItem returns a value as a list holds it: an entity becomes its _id.
func asItem(value *bound.Expr) *bound.Expr {
	if value.Domain == nil {
		return value
	}
	return bound.ID(value)
}

// readOfItems returns the list of a field of each item of a list of entities. name is the list's name up to dot, and
// then the field's.
func readOfItems(list *bound.Expr, name string, dot int) (*bound.Expr, error) {
	list, entities, err := asEntityList(list, name[:dot])
	if err != nil {
		return nil, err
	}
	item, err := function.ElementOf(function.ListEval, list, "")
	if err != nil {
		return nil, err
	}
	value, err := fieldOfEntity(function.EntityOf(item, entities), name, dot)
	if err != nil {
		return nil, err
	}
	return function.Bind(bound.Call{Func: function.ListEval, Args: []*bound.Expr{list, value}})
}

func (b *binder) concatList(index int, names resolver) (*bound.Expr, error) {
	outputs, err := b.outputs(b.plan.Exprs[index].Args, names)
	if err != nil {
		return nil, err
	}
	call := bound.Call{Func: function.Named("concat_list")}
	for _, out := range outputs {
		call.Args = append(call.Args, asItem(out.value))
	}
	return function.Bind(call)
}

// structOf names each field as select would name a column.
func (b *binder) structOf(index int, names resolver) (*bound.Expr, error) {
	outputs, err := b.outputs(b.plan.Exprs[index].Args, names)
	if err != nil {
		return nil, err
	}
	call := bound.Call{Func: function.Named("struct")}
	var fields []string
	for _, out := range outputs {
		if out.value.Domain != nil {
			return nil, misusedEntity(out.value, "a struct cannot hold")
		}
		if slices.Contains(fields, out.name) {
			return nil, planError("two fields of a struct would be named %q; give one another name with alias()", out.name)
		}
		call.Args, fields = append(call.Args, out.value), append(fields, out.name)
	}
	e, err := function.Bind(call)
	if err != nil {
		return nil, err
	}
	for i, name := range fields {
		e.Type.Fields[i].Name = name // nothing else has the new type yet
	}
	return e, nil
}
