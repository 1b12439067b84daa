package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/logical"
)

// This file binds the operations that take lists and structs apart.

func (b *binder) explode(node *logical.Node, s *scope) error {
	if len(node.Names) != 1 {
		return planError("explode() takes one column")
	}
	name := node.Names[0]
	list, err := s.resolve(name)
	if err != nil {
		return err
	}
	if list.Type.Kind != column.List && list.Type.Kind != column.FixedList {
		return planError("explode() takes a list, but %q is %s", name, list.Type)
	}
	plan := &bound.Explode{Unary: bound.Over(s.plan), List: list}
	var entities *bound.EntityList
	if node.Alias != "" {
		if plan.List, entities, err = asEntityList(list, name); err != nil {
			return err
		}
	}
	plan.Element = &bound.Column{Name: name, Type: plan.List.Type.Elem, Nullable: true}
	if node.Index != "" {
		plan.Index = &bound.Column{Name: node.Index, Type: column.Of(column.Int64), Nullable: true}
	}
	s.plan = plan
	item, entity := plan.Element.Ref(), []output{{name: node.Alias}}
	if entities != nil {
		entity[0].value = function.EntityOf(item, entities)
		s.compute(entity)
		if list.Op == bound.OpMemberKeys {
			item = bound.Read(bound.OpKey, "", list.Type.Elem, entity[0].value)
		}
	}
	if err := s.replaceList(name, item, node.Alias); err != nil {
		return err
	}
	if entities != nil {
		s.current = entity[0].value.Column
		if err := s.introduce(node.Alias, s.current); err != nil {
			return err
		}
	}
	if plan.Index == nil {
		return nil
	}
	if s.uses(node.Index) {
		return planError("index=%q is the name of a column; choose another", node.Index)
	}
	return s.add(field{name: node.Index, value: plan.Index.Ref()})
}

// replaceList makes an exploded column hold its item. If the item's entity takes the column's name, it drops the column.
func (s *scope) replaceList(name string, item *bound.Expr, alias string) error {
	f, _ := s.find(name)
	switch {
	case alias != "" && s.entity(alias) != nil:
		return planError("the alias %q is in use; choose another", alias)
	case f == nil:
		return s.add(field{name: name, value: item})
	case f.name == alias:
		s.fields = slices.DeleteFunc(s.fields, func(other field) bool { return other.name == alias })
	default:
		*f = field{name: f.name, value: item, owner: f.owner}
	}
	return nil
}

// asEntityList returns a list of entities in a form whose items function.EntityOf takes. name is what the user calls it.
func asEntityList(list *bound.Expr, name string) (*bound.Expr, *bound.EntityList, error) {
	if list.Op == bound.OpMemberKeys {
		ids := *list
		ids.Op, ids.Type = bound.OpMemberIDs, column.ListOf(column.Of(column.Int64))
		list = &ids
	}
	entities := list.Entities()
	return list, entities, checkEntityList(entities, list, name)
}

// checkEntityList returns an error unless each item of a list identifies an entity.
func checkEntityList(entities *bound.EntityList, list *bound.Expr, name string) error {
	switch {
	case entities == nil:
		return planError("%q is a %s of plain values, not a list of entities such as _path.nodes, a role that holds many, "+
			"or to_list() of an entity; explode it with no alias=, and join on its items", name, list.Type)
	case entities.Keys && (len(entities.Domain.Labels) != 1 || entities.Domain.Labels[0].Key == ""):
		return planError("%q holds keys that do not tell their label (%s); in place of the role, start from its _ids, "+
			`as in col("sale.buyers._id")`, name, entities.Domain)
	}
	return nil
}

// unnest replaces a struct column by its fields, in its place.
func (b *binder) unnest(node *logical.Node, s *scope) error {
	if len(node.Names) != 1 {
		return planError("unnest() takes one column")
	}
	name := node.Names[0]
	value, err := s.resolve(name)
	if err != nil {
		return err
	}
	if value.Type.Kind != column.Struct {
		return planError("unnest() takes a struct, but %q is %s; for a list, use explode()", name, value.Type)
	}
	outputs := make([]output, len(value.Type.Fields))
	for i, f := range value.Type.Fields {
		outputs[i].name = f.Name
		if outputs[i].value, err = function.Bind(bound.Call{Func: function.Named("struct.field"), Args: []*bound.Expr{value}, Name: f.Name}); err != nil {
			return err
		}
	}
	s.compute(outputs)
	at := len(s.fields)
	if f, _ := s.find(name); f != nil {
		at = slices.Index(fieldNames(s.fields), f.name)
		s.fields = slices.Delete(s.fields, at, at+1)
	}
	for i, out := range outputs {
		if s.uses(out.name) {
			return planError("unnest() would give two columns named %q; rename or drop the other one first", out.name)
		}
		s.fields = slices.Insert(s.fields, at+i, field{name: out.name, value: out.value})
	}
	return nil
}
