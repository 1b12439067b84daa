package binder

import (
	"errors"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

// unionBinder builds a Union from the scopes of its inputs.
type unionBinder struct {
	*binder
	plan   *bound.Union
	inputs []*scope
	// intrinsic holds the fields of the entities that every input has, as a scan of all their labels would have them.
	intrinsic scope
}

// union matches its inputs' columns by name. An alias that every input has stays an entity, so its fields are still
// read lazily, above the union. Its labels may differ, and then it has the properties of them all.
func (b *binder) union(node *logical.Node, inputs []*scope) (*scope, error) {
	u := &unionBinder{binder: b, plan: &bound.Union{Values: make([][]*bound.Expr, len(inputs))}, inputs: inputs}
	for _, input := range inputs {
		u.plan.Arms = append(u.plan.Arms, input.plan)
	}
	s := &scope{plan: u.plan}
	for _, a := range inputs[0].aliases {
		if values := unionEntities(a.name, inputs); values != nil {
			entity := u.addColumn(a.entity.Name, values)
			s.aliases = append(s.aliases, alias{a.name, entity})
			u.intrinsic.fields = append(u.intrinsic.fields, entityFields(a.name, entity.Ref())...)
			if a.entity == inputs[0].current {
				s.current = entity
			}
		}
	}
	names, err := u.names()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		f, err := u.field(name)
		if err != nil {
			return nil, err
		}
		s.fields = append(s.fields, f)
	}
	if node.Distinct {
		return s, b.distinct(node, s)
	}
	return s, nil
}

func (u *unionBinder) addColumn(name string, values []*bound.Expr) *bound.Column {
	c := bound.ColumnFor(name, values[0])
	c.Nullable, c.Entities = slices.ContainsFunc(values, (*bound.Expr).Nullable), bound.SharedEntities(values...)
	for i, value := range values {
		u.plan.Values[i] = append(u.plan.Values[i], value)
	}
	u.plan.Out = append(u.plan.Out, c)
	return c
}

// names returns the names of the union's fields. They are in the first input's order, unless some input lacks one: then
// each entity's are in the order of a scan.
func (u *unionBinder) names() ([]string, error) {
	var all scope
	seen := map[string]bool{}
	for _, input := range u.inputs {
		for _, f := range input.fields {
			if !seen[f.name] {
				seen[f.name], all.fields = true, append(all.fields, f)
			}
		}
	}
	alike := true
	for _, input := range u.inputs {
		if len(input.fields) == len(all.fields) {
			continue
		}
		alike = false
		if err := u.checkLacking(input, all.fields); err != nil {
			return nil, err
		}
	}
	if alike {
		return fieldNames(all.fields), nil
	}
	var names []string
	emit := func(name string) {
		if seen[name] {
			seen[name], names = false, append(names, name)
		}
	}
	for _, f := range all.fields {
		if own := u.intrinsic.field(f.name); own != nil && seen[f.name] {
			for _, sibling := range u.intrinsic.fields {
				if sibling.owner == own.owner {
					emit(sibling.name)
				}
			}
		}
		emit(f.name)
	}
	return names, nil
}

// checkLacking returns an error if an input lacks one of all the fields. It may lack a property that none of its
// entity's labels has, or a field that a query cannot name.
func (u *unionBinder) checkLacking(input *scope, all []field) error {
	var possible scope
	for _, a := range input.aliases {
		possible.fields = append(possible.fields, entityFields(a.name, a.entity.Ref())...)
	}
	for _, f := range all {
		if input.field(f.name) == nil && f.problem == nil && (u.intrinsic.field(f.name) == nil || possible.field(f.name) != nil) {
			return planError("union() matches columns by name, and only some of its inputs have %q%s",
				f.name, fault.Suggest(f.name, fieldNames(input.fields)))
		}
	}
	return nil
}

// field returns the union's field of a name. It is null in the rows of an input that lacks it.
func (u *unionBinder) field(name string) (field, error) {
	var out field
	values, intrinsic := make([]*bound.Expr, len(u.inputs)), true
	for i, input := range slices.Backward(u.inputs) {
		values[i] = bound.Null(column.Of(column.Null))
		if f := input.field(name); f != nil {
			values[i], intrinsic = f.value, intrinsic && f.intrinsic
			out.name, out.owner = name, f.owner
			if f.problem != nil {
				out.problem = f.problem
			}
		}
	}
	if own := u.intrinsic.field(name); intrinsic && own != nil {
		return *own, nil
	}
	parts := make([]kernel.Part, len(values))
	for i := range values {
		if out.problem != nil {
			values[i] = function.AsText(values[i])
		}
		parts[i] = u.partOf(u.inputs[i].plan, values[i])
	}
	united, err := kernel.Unite(parts...)
	if conflict, ok := errors.AsType[*kernel.ConflictError](err); ok {
		return out, planError("union() has column %q as both %s and %s; cast one of them", name, conflict.A.Type, conflict.B.Type)
	} else if err != nil {
		return out, err
	}
	for i := range values {
		values[i] = function.ToUnited(values[i], united, name, "union()")
	}
	c := u.addColumn(name, values)
	if u.unionParts == nil {
		u.unionParts = map[*bound.Column]kernel.Part{}
	}
	out.value, u.unionParts[c] = c.Ref(), united.Join(parts)
	return out, nil
}

// partOf presents a value of a plan's rows for uniting. What it may hold is known if it is a constant, or is read from the
// graph or from files: directly, as a group's key, or through a union.
func (b *binder) partOf(plan bound.Plan, value *bound.Expr) kernel.Part {
	switch {
	case value.IsConst():
		return kernel.PartOf(value.Value)
	case value.Op == bound.OpProperty || value.Op == bound.OpKey:
		if parts := storedParts(value.Args[0].Domain.Labels, value.Name, value.Op == bound.OpKey); len(parts) > 0 {
			if united, err := kernel.Unite(parts...); err == nil && united.Type.Equal(value.Type) {
				return united.Join(parts)
			}
		}
	case value.Op == bound.OpColumn && value.Column.Stored != nil:
		return value.Column.Stored.Table.Part(b.Context, "", value.Column.Stored.Field, b.FileOptions.Memory)
	case value.Op == bound.OpColumn:
		if part, known := b.unionParts[value.Column]; known {
			return part
		}
		if input, source := definition(plan, value.Column); source != nil {
			return b.partOf(input, source)
		}
	}
	return kernel.Part{Type: value.Type}
}

// definition returns the expression from which a plan computes one of its columns, and the rows that it is computed on.
// It returns nil for a column that no one expression defines, such as an aggregate.
func definition(plan bound.Plan, c *bound.Column) (bound.Plan, *bound.Expr) {
	for i, input := range plan.Inputs() {
		if slices.Contains((*input).Columns(), c) {
			return definition(*input, c)
		}
		if path, _ := plan.FilterPath(i); len(plan.Inputs()) == 1 && slices.Contains(path.Out, c) {
			return *input, path.Values[slices.Index(path.Out, c)]
		}
	}
	return nil, nil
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
		values[i] = bound.Rebase(value, domain)
	}
	return values
}
