package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

// union matches its inputs' columns by name. An alias that every input has stays an entity, so its fields are still
// read lazily, above the union.
func (b *binder) union(node *logical.Node, inputs []*scope) (*scope, error) {
	plan := &bound.Union{Values: make([][]*bound.Expr, len(inputs))}
	for _, input := range inputs {
		plan.Arms = append(plan.Arms, input.plan)
		input.fields = slices.DeleteFunc(input.fields, func(f field) bool { return f.problem != nil })
		if err := sameColumns(inputs[0], input); err != nil {
			return nil, err
		}
	}
	add := func(name string, values []*bound.Expr) *bound.Column {
		c := columnFor(name, values[0])
		c.Nullable = slices.ContainsFunc(values, (*bound.Expr).Nullable)
		for i, value := range values {
			plan.Values[i] = append(plan.Values[i], value)
		}
		plan.Out = append(plan.Out, c)
		return c
	}
	s, intrinsic := &scope{plan: plan}, &scope{}
	for _, a := range inputs[0].aliases {
		if values := unionEntities(a.name, inputs); values != nil {
			entity := add(a.entity.Name, values)
			s.aliases = append(s.aliases, alias{a.name, entity})
			intrinsic.fields = append(intrinsic.fields, entityFields(a.name, entity.Ref())...)
			if a.entity == inputs[0].current {
				s.current = entity
			}
		}
	}
	for _, f := range inputs[0].fields {
		shared := !slices.ContainsFunc(inputs, func(in *scope) bool { return !in.field(f.name).intrinsic })
		if own := intrinsic.field(f.name); shared && own != nil && own.problem == nil {
			s.fields = append(s.fields, *own)
			continue
		}
		values, err := unionValues(f.name, inputs)
		if err != nil {
			return nil, err
		}
		s.fields = append(s.fields, field{name: f.name, value: add(f.name, values).Ref(), owner: f.owner})
	}
	if node.Distinct {
		return s, b.distinct(node, s)
	}
	return s, nil
}

func sameColumns(first, other *scope) error {
	for _, pair := range [][2]*scope{{first, other}, {other, first}} {
		for _, f := range pair[0].fields {
			if pair[1].field(f.name) == nil {
				return planError("union() matches columns by name, and only some of its inputs have %q%s",
					f.name, fault.Suggest(f.name, fieldNames(pair[1].fields)))
			}
		}
	}
	return nil
}

// unionEntities returns the entity that an alias names in each input, converted to one domain. It returns nil if any
// input lacks the alias.
func unionEntities(name string, inputs []*scope) (values []*bound.Expr) {
	for _, input := range inputs {
		i := slices.IndexFunc(input.aliases, func(a alias) bool { return a.name == name })
		if i < 0 {
			return nil
		}
		values = append(values, input.aliases[i].entity.Ref())
	}
	domain := sharedDomain(values...)
	for i, value := range values {
		values[i] = rebase(value, domain)
	}
	return values
}

// unionValues returns the named column of each input, cast to their common type.
func unionValues(name string, inputs []*scope) (values []*bound.Expr, err error) {
	t := inputs[0].field(name).value.Type
	for _, input := range inputs {
		value := input.field(name).value
		common, ok := kernel.Common(t, value.Type)
		if !ok {
			return nil, planError("union() has column %q as both %s and %s; cast one of them", name, t, value.Type)
		}
		t, values = common, append(values, value)
	}
	for i := range values {
		if values[i], err = function.CastTo(values[i], t); err != nil {
			return nil, err
		}
	}
	return values, nil
}
