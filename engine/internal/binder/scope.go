package binder

import (
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
)

// scope is a plan with the names that can be used after it. Most names stand for an expression over an entity, so
// that a property is gathered only where it is used.
type scope struct {
	plan    bound.Plan
	fields  []field
	aliases []alias
	// current is where a step starts by default. It can be used only while an alias, perhaps a nameless one, holds it.
	current *bound.Column
	// tested holds the aliases of semi and anti steps, to explain why they cannot be used.
	tested []string
}

// field is a column as the user sees it.
type field struct {
	name  string
	value *bound.Expr
	// owner is the alias that brought the field, and that takes it along when it is dropped or renamed.
	owner string
	// intrinsic marks a field that follows from its owner's entity, under its own name.
	intrinsic bool
	// member is the entity in a role that holds at most one, to read through.
	member *bound.Expr
	// problem, if set, keeps the field out of results, and is the error of reading it.
	problem error
}

// alias names an entity. A scan with no alias has one with an empty name.
type alias struct {
	name   string
	entity *bound.Column
}

func (s *scope) field(name string) *field {
	for i := range s.fields {
		if s.fields[i].name == name {
			return &s.fields[i]
		}
	}
	return nil
}

func (s *scope) entity(name string) *bound.Column {
	for _, a := range s.aliases {
		if a.name == name && name != "" {
			return a.entity
		}
	}
	return nil
}

func (s *scope) aliasNames() (names []string) {
	for _, a := range s.aliases {
		if a.name != "" {
			names = append(names, a.name)
		}
	}
	return names
}

func fieldNames(fields []field) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	return names
}

// find gives the field of exactly that name, else the only one that ends in it; nil if there is none.
func (s *scope) find(name string) (*field, error) {
	if f := s.field(name); f != nil {
		return f, nil
	}
	var found *field
	var candidates []string
	for i := range s.fields {
		if f := &s.fields[i]; len(f.name) > len(name) && strings.HasSuffix(f.name, name) && f.name[len(f.name)-len(name)-1] == '.' {
			found, candidates = f, append(candidates, f.name)
		}
	}
	if len(candidates) > 1 {
		return nil, planError("column %q is ambiguous; it could be %s", name, fault.Quote(candidates))
	}
	return found, nil
}

// resolve gives the value of col(name).
func (s *scope) resolve(name string) (*bound.Expr, error) {
	if entity := s.entity(name); entity != nil && s.field(name) == nil {
		return entity.Ref(), nil
	}
	f, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if f != nil {
		return f.value, f.problem
	}
	return s.readThrough(name)
}

// readThrough resolves a name such as f.origin.name, by bringing each role's member into a scope of its own.
func (s *scope) readThrough(name string) (*bound.Expr, error) {
	const deepest = 64 // roles in one name; bounds the recursion
	for dot := strings.LastIndexByte(name, '.'); dot > 0; dot = strings.LastIndexByte(name[:dot], '.') {
		role, err := s.find(name[:dot])
		switch {
		case err != nil:
			return nil, err
		case role == nil || strings.Count(name, ".") > deepest:
		case role.member != nil:
			return (&scope{fields: entityFields(name[:dot], role.member)}).resolve(name)
		case role.value != nil && role.value.Op == bound.OpMemberKeys:
			return nil, planError("cannot read %q: the role holds many members; step to them with members()", name)
		}
	}
	return nil, s.unknown(name)
}

func (s *scope) unknown(name string) error {
	if owner, _, _ := strings.Cut(name, "."); slices.Contains(s.tested, owner) && s.entity(owner) == nil {
		return planError("no column %q: a semi or anti step adds no columns, so %q is in scope only in its where=", name, owner)
	}
	if name == "*" || strings.HasSuffix(name, ".*") {
		return planError("no column %q: there are no wildcards; an entity's alias selects all its columns, and with_columns() keeps all", name)
	}
	if strings.ContainsAny(name, "<>=") {
		return planError(`no column %q: a string here names a column; write a condition as an expression, such as col("age") > 30`, name)
	}
	return planError("no column %q%s", name, fault.Suggest(name, append(fieldNames(s.fields), s.aliasNames()...)))
}

// add appends fields, whose names must be new.
func (s *scope) add(fields ...field) error {
	const few = 64 // below this, comparing every pair is quicker than a map
	var seen map[string]bool
	if len(fields) > few {
		seen = make(map[string]bool, len(s.fields)+len(fields))
		for _, f := range s.fields {
			seen[f.name] = true
		}
	}
	s.fields = slices.Grow(s.fields, len(fields))
	for _, f := range fields {
		if seen[f.name] || (seen == nil && s.field(f.name) != nil) || s.entity(f.name) != nil {
			return planError("two columns would be named %q; give one another name with alias()", f.name)
		}
		if s.fields = append(s.fields, f); seen != nil {
			seen[f.name] = true
		}
	}
	return nil
}

// introduce brings an entity into scope, with its columns.
func (s *scope) introduce(name string, entity *bound.Column) error {
	switch {
	case s.entity(name) != nil:
		return planError("the alias %q is in use; choose another, or pass into=%q to end a step at it", name, name)
	case name != "" && s.field(name) != nil:
		return planError("the alias %q is the name of a column; choose another", name)
	}
	s.aliases = append(s.aliases, alias{name, entity})
	return s.add(entityFields(name, entity.Ref())...)
}

// forget takes an alias out of scope, with the fields that it owns.
func (s *scope) forget(name string) {
	s.aliases = slices.DeleteFunc(s.aliases, func(a alias) bool { return a.name == name })
	s.fields = slices.DeleteFunc(s.fields, func(f field) bool { return f.owner == name })
}

func (s *scope) clone() *scope {
	return &scope{plan: s.plan, fields: slices.Clone(s.fields), aliases: slices.Clone(s.aliases), current: s.current, tested: s.tested}
}

func qualify(owner, name string) string {
	if owner == "" {
		return name
	}
	return owner + "." + name
}
