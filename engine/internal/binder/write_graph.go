package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

func (b *binder) update(node *logical.Node) (bound.Write, error) {
	if len(node.Exprs) == 0 {
		return nil, planError("update() needs at least one property to set")
	}
	input, err := b.changedEntities(node)
	return &bound.Update{Sink: bound.Into(input)}, err
}

func (b *binder) delete(node *logical.Node) (bound.Write, error) {
	if len(node.Exprs) > 0 {
		return nil, planError("delete() sets no properties")
	}
	input, err := b.changedEntities(node)
	return &bound.Delete{Sink: bound.Into(input), Cascade: node.Cascade}, err
}

// changedEntities binds the input of an update or a delete. The result has the _id of each entity to change, and then a
// column for each property that an update sets, under its name.
func (b *binder) changedEntities(node *logical.Node) (bound.Plan, error) {
	s, err := b.node(node.Inputs[0])
	if err != nil {
		return nil, err
	}
	entity, err := s.changed(node)
	if err != nil {
		return nil, err
	}
	outputs, err := b.outputs(node.Exprs, s)
	if err != nil {
		return nil, err
	}
	id := bound.ID(entity.Ref())
	result := &bound.Project{Unary: bound.Over(s.plan), Values: []*bound.Expr{id}, Out: []*bound.Column{bound.ColumnFor("_id", id)}}
	for i, out := range outputs {
		switch {
		case b.plan.Exprs[node.Exprs[i]].Op != "alias" || out.name == "":
			return nil, planError("update() needs the name of the property that each value is for")
		case slices.ContainsFunc(outputs[:i], func(o output) bool { return o.name == out.name }):
			return nil, planError("update() sets %q twice", out.name)
		case out.value.Domain != nil:
			return nil, misusedEntity(out.value, "cannot be stored in a property")
		}
		if err := settable(entity.Domain, out.name); err != nil {
			return nil, err
		}
		result.Values, result.Out = append(result.Values, out.value), append(result.Out, bound.ColumnFor(out.name, out.value))
	}
	return result, nil
}

// changed finds the entity that a change names. With no alias, it is the only one in scope.
func (s *scope) changed(node *logical.Node) (*bound.Column, error) {
	entity := s.entity(node.Alias)
	switch {
	case entity != nil:
		return entity, nil
	case len(s.aliases) == 0:
		return nil, planError("%s() changes nodes or hyperedges, and none is in scope; a table can only be dropped", node.Op)
	case node.Alias != "":
		return nil, planError("no alias %q%s", node.Alias, fault.Suggest(node.Alias, s.aliasNames()))
	case len(s.aliases) > 1:
		return nil, planError("%s() needs an alias, since several entities are in scope", node.Op)
	}
	return s.aliases[0].entity, nil
}

func settable(domain *bound.Domain, name string) error {
	if name == "_id" || name == "_label" || name == "_arity" {
		return planError("%q is not a property, and cannot be set", name)
	}
	for _, label := range domain.Labels {
		if slices.ContainsFunc(label.Roles, func(r store.Role) bool { return r.Declared && r.Name == name }) {
			return planError(`%q is a role of %q, and update() sets only properties; load the rows with on_duplicate="update"`,
				name, label.Name)
		}
	}
	return nil
}
