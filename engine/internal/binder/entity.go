package binder

import (
	"fmt"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// entityFields returns an entity's fields, each prefixed with the alias owner: _id, _label and its properties, and for
// a hyperedge _arity and its declared roles.
func entityFields(owner string, entity *bound.Expr) []field {
	labels := entity.Domain.Labels
	fields := append([]field{
		{name: "_id", value: bound.ID(entity)},
		{name: "_label", value: bound.Read(bound.OpLabel, "", column.Of(column.String), entity)},
	}, propertyFields(entity)...)
	if slices.ContainsFunc(labels, isHyperedge) {
		fields = append(fields, field{name: "_arity", value: bound.Read(bound.OpArity, "", column.Of(column.Int64), entity)})
	}
	properties := len(fields)
	for _, label := range labels {
		for _, role := range label.Roles {
			if !role.Declared {
				continue
			}
			switch at := slices.IndexFunc(fields, func(f field) bool { return f.name == role.Name }); {
			case at < 0:
				fields = append(fields, roleField(role.Name, entity))
			case at < properties:
				fields[at].value = function.FirstNotNull(function.AsText(fields[at].value), function.AsText(roleField(role.Name, entity).value))
				fields[at].problem = planError("%q is a role of %s and a property of another label; name one label", role.Name, label.Name)
			}
		}
	}
	for i := range fields {
		fields[i].name, fields[i].owner, fields[i].intrinsic = qualify(owner, fields[i].name), owner, true
	}
	return fields
}

func isHyperedge(l *store.Label) bool { return l.Kind == store.Edges || l.Kind == store.Hyperedges }

// propertyFields returns a field for each property of any of an entity's labels. A property that several labels have
// gets their united type, or text if they have none.
func propertyFields(entity *bound.Expr) (fields []field) {
	labels := entity.Domain.Labels
	var differ []int
	for i, label := range labels {
		fields = slices.Grow(fields, len(label.Properties))
		for _, p := range label.Properties {
			at := -1
			if i > 0 {
				at = slices.IndexFunc(fields, func(f field) bool { return f.name == p.Name })
			}
			if at < 0 {
				fields = append(fields, field{name: p.Name, value: bound.Read(bound.OpProperty, p.Name, p.Type, entity)})
			} else if !p.Type.Equal(fields[at].value.Type) && !slices.Contains(differ, at) {
				differ = append(differ, at)
			}
		}
	}
	for _, at := range differ {
		var reason error
		f := &fields[at]
		if f.value.Type, reason = storedType(storedParts(labels, f.name, false)); reason != nil {
			f.problem = planError("property %q is %w; name one label, as with to=", f.name, reason)
		}
	}
	return fields
}

// storedParts returns the named property, of each of the labels that has it, or else their keys. Without a key, that is _id.
func storedParts(labels []*store.Label, name string, key bool) (parts []kernel.Part) {
	for _, label := range labels {
		if key {
			name = label.Key
		}
		if key && name == "" {
			parts = append(parts, kernel.Part{Name: label.Name, Type: column.Of(column.Int64), HasValues: true})
		} else if p := label.Property(name); p != nil {
			parts = append(parts, p.Part(label.Name))
		}
	}
	return parts
}

// storedType returns the type that holds every value of some properties. If there is none, it returns text and the
// reason.
func storedType(parts []kernel.Part) (*column.Type, error) {
	united, err := kernel.Unite(parts...)
	if err == nil && !united.Exact {
		other := slices.IndexFunc(parts, func(p kernel.Part) bool { return !p.Type.Equal(parts[0].Type) })
		err = fmt.Errorf("%w, and no type holds all their values", &kernel.ConflictError{A: parts[0], B: parts[other]})
	}
	if err != nil {
		return column.Of(column.String), err
	}
	return united.Type, nil
}

// roleField returns the field of a role. Its value is the member's key, or a list of keys if the role can hold many
// members.
func roleField(name string, hyperedge *bound.Expr) field {
	var members []*store.Label
	many := false
	for _, label := range hyperedge.Domain.Labels {
		for _, role := range label.Roles {
			if role.Name == name {
				many, members = many || role.Many, append(members, hyperedge.Domain.Snapshot.Named(role.Members)...)
			}
		}
	}
	domain := bound.NewDomain(hyperedge.Domain.Snapshot, members...)
	f := field{name: name}
	key, err := storedType(storedParts(domain.Labels, "", true))
	if err != nil {
		f.problem = planError("the members in role %q (%s) share no key type; step to them with members(%q)", name, domain, name)
	}
	if many {
		f.value = bound.Read(bound.OpMemberKeys, name, column.ListOf(key), hyperedge)
		f.value.Members = domain
		return f
	}
	f.member = bound.Read(bound.OpMember, name, domain.Type, hyperedge)
	f.member.Domain = domain
	f.value = bound.Read(bound.OpKey, "", key, f.member)
	if len(domain.Labels) == 1 && domain.Labels[0].Key != "" {
		f.value.Op, f.value.Name = bound.OpProperty, domain.Labels[0].Key
	}
	return f
}

const ruleName = "_rule"

// implicitField returns a field that a query may name, though it is no column of the entity, or nil. That is a role which
// only bindings gave, _rule, or a property of an entity that can have no label: a member of hyperedges that have none yet.
func implicitField(name string, entity *bound.Expr) *field {
	labels := entity.Domain.Labels
	hasRole := func(l *store.Label) bool {
		return slices.ContainsFunc(l.Roles, func(r store.Role) bool { return r.Name == name && !r.Declared })
	}
	if slices.ContainsFunc(labels, hasRole) {
		return new(roleField(name, entity))
	}
	if name == ruleName && !slices.ContainsFunc(labels, func(l *store.Label) bool { return l.Property(name) != nil }) {
		return &field{name: name, value: bound.RuleOf(entity)}
	}
	if len(labels) > 0 {
		return nil
	}
	parts := storedParts(entity.Domain.Snapshot.Labels, name, false)
	if len(parts) == 0 {
		return nil
	}
	t, _ := storedType(parts)
	return &field{name: name, value: bound.Read(bound.OpProperty, name, t, entity)}
}

// sharedDomain returns the union of the domains of the values that are entities, or nil if none is.
func sharedDomain(values ...*bound.Expr) (domain *bound.Domain) {
	for _, value := range values {
		if domain == nil {
			domain = value.Domain
		} else if value.Domain != nil && !domain.Equal(value.Domain) {
			domain = bound.NewDomain(domain.Snapshot, slices.Concat(domain.Labels, value.Domain.Labels)...)
		}
	}
	return domain
}

// identifiedEntity returns the entity that a value uniquely identifies, or nil. The value must be the entity's _id, or
// its key if it has only one label.
func identifiedEntity(value *bound.Expr) *bound.Expr {
	if value.Op == bound.OpID {
		return value.Args[0]
	}
	if value.Op == bound.OpProperty {
		if labels := value.Args[0].Domain.Labels; len(labels) == 1 && labels[0].Key == value.Name {
			return value.Args[0]
		}
	}
	return nil
}

// misusedEntity is the error for an entity where a value is needed.
func misusedEntity(entity *bound.Expr, use string) error {
	key := "_id"
	if labels := entity.Domain.Labels; len(labels) > 0 && labels[0].Key != "" {
		key = labels[0].Key
	}
	return planError("%s is an entity, which %s; use its key, %q, or another of its columns", entity, use, entity.String()+"."+key)
}
