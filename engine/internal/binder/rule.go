package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// Body is the body of a rule, with what the rule takes from each of its rows.
type Body struct {
	Plan bound.Plan
	// Values computes the columns of a table, or the properties of an edge or hyperedge.
	Names  []string
	Values []*bound.Expr
	// Members holds the entities of each of the rule's roles.
	Members [][]*bound.Column
}

// BindRule binds the node of a rule, which has one input and a Rule.
func BindRule(plan *logical.Plan, node *logical.Node, env *Environment) (*Body, error) {
	s, err := (&binder{Environment: env, plan: plan}).node(node.Inputs[0])
	if err != nil {
		return nil, err
	}
	body := &Body{Plan: s.plan, Names: node.Rule.Properties}
	if node.Rule.Kind == store.Table.String() {
		body.Names, body.Values = fieldNames(s.fields), s.visible().Values
	}
	for _, name := range node.Rule.Properties {
		value, err := s.resolve(name)
		if err != nil {
			return nil, err
		}
		if value.Domain != nil {
			return nil, misusedEntity(value, "cannot be stored in a property")
		}
		body.Values = append(body.Values, value)
	}
	for _, role := range node.Rule.Roles {
		members := make([]*bound.Column, len(role.Aliases))
		for i, name := range role.Aliases {
			if members[i] = s.entity(name); members[i] == nil {
				return nil, planError("the role %q is given %q, which is no alias of an entity in scope%s", role.Name, name, fault.Suggest(name, s.aliasNames()))
			}
		}
		body.Members = append(body.Members, members)
	}
	return body, nil
}

// FactValues returns the values by which a user knows a fact of one label: its properties, and the keys of its members by
// role.
func FactValues(fact *bound.Column) (names []string, values []*bound.Expr) {
	for _, f := range propertyFields(fact.Ref()) {
		names, values = append(names, f.name), append(values, f.value)
	}
	for _, role := range fact.Domain.Labels[0].Roles {
		if !slices.Contains(names, role.Name) {
			names, values = append(names, role.Name), append(values, roleField(role.Name, fact.Ref()).value)
		}
	}
	return names, values
}

// BindWhy binds a plan that asks for a proof. It returns the plan of the facts that have the given values, and their column.
func BindWhy(plan *logical.Plan, env *Environment) (bound.Plan, *bound.Column, error) {
	b, node := &binder{Environment: env, plan: plan}, &plan.Nodes[len(plan.Nodes)-1]
	if node.Op != "why" || len(node.Labels) != 1 || len(node.Inputs) > 0 {
		return nil, nil, planError("a proof is asked for by a plan of one why, with one label")
	}
	labels, err := b.labels(node.Labels, "")
	if err != nil {
		return nil, nil, err
	}
	label := labels[0]
	if label.Files != "" {
		return nil, nil, planError("%q stands for Parquet files, whose rows have no proofs", label.Name)
	}
	wanted, err := b.outputs(node.Exprs, &scope{})
	if err != nil {
		return nil, nil, err
	}
	fact := bound.NewDomain(b.Snapshot, label).Column(label.Name)
	names, values := FactValues(fact)
	var conditions []*bound.Expr
	for _, w := range wanted {
		at := slices.Index(names, w.name)
		if at < 0 {
			return nil, nil, planError("%q has no column or role %q%s", label.Name, w.name, fault.Suggest(w.name, names))
		}
		condition, err := hasValue(values[at], w.value)
		if err != nil {
			return nil, nil, err
		}
		conditions = append(conditions, condition)
	}
	return bound.Filtered(&bound.Scan{Entity: fact}, conditions), fact, nil
}

// hasValue returns the condition that a fact's value is the wanted one. Nulls are equal, and members count as a bag.
func hasValue(value, wanted *bound.Expr) (_ *bound.Expr, err error) {
	if wanted.IsConst() && wanted.Value.IsNull(0) {
		return function.IsNull.Call(column.Of(column.Bool), value), nil
	}
	call := func(name string, args ...*bound.Expr) (e *bound.Expr) {
		if err == nil {
			e, err = function.Bind(bound.Call{Func: function.Named(name), Args: args})
		}
		return e
	}
	many, key := value.Op == bound.OpMemberKeys, value.Type
	if many {
		if key = key.Elem; wanted.Type.Elem == nil {
			wanted = call("concat_list", wanted)
		}
	}
	if err == nil && (many || value.Op == bound.OpKey) && key.Kind == column.String { // keys of several types are read as text
		wanted, err = function.CastTo(wanted, value.Type)
	}
	if many {
		no := bound.Const(column.FromValues(column.Of(column.Bool), false))
		value, wanted = call("list.sort", value, no, no), call("list.sort", wanted, no, no)
	}
	condition := call(function.Eq.Name, value, wanted)
	return condition, err
}
