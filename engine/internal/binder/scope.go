package binder

import (
	"errors"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
)

// scope is a bound plan with the names that later operations can use. Most names stand for an expression over an
// entity, so that a property is gathered only where it is used.
//
// After nodes("Person", alias="p"), the plan has one column, the entity. The scope has the alias p for it, and the
// fields p._id, p._label, p.name and so on, each an expression that reads from that column.
type scope struct {
	plan    bound.Plan
	fields  []field
	aliases []alias
	// current is the entity that a step starts from by default. It is usable only while it is in aliases, named or not.
	current *bound.Column
	// semiAliases holds the aliases of earlier semi and anti steps. They are out of scope, and are kept for an error
	// message.
	semiAliases []string
	// tableRules holds the implicit field _rule of each table whose rows these still are.
	tableRules []field
}

// field is a column as the user sees it.
type field struct {
	name  string
	value *bound.Expr
	// owner is the alias that the field belongs to. Dropping or renaming the alias drops or renames the field.
	owner string
	// intrinsic marks a field that is still as entityFields made it: neither renamed nor replaced.
	intrinsic bool
	// member is set for a role that holds at most one member. It is that entity, through which f.origin.name is read.
	member *bound.Expr
	// problem, if set, is the error for a query that names the field, such as a property whose type differs between
	// labels. Its value is then text, for results.
	problem error
}

// alias is the name of an entity column. The entity of a scan with no alias has the empty name.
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

// find returns the field with exactly that name, or else the one whose name ends in it, as p.age does for "age". It
// returns nil if there is none, and an error if there are several.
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

// resolve returns the value of col(name).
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
	if f, err = s.findImplicit(name); f != nil {
		return f.value, f.problem
	} else if err != nil {
		return nil, err
	}
	return s.readThrough(name)
}

// findImplicit is find for the implicit fields of the entities in scope.
func (s *scope) findImplicit(name string) (*field, error) {
	candidates := scope{fields: s.usableTableRules()}
	for _, a := range s.aliases {
		own := strings.TrimPrefix(name, qualify(a.name, ""))
		if f := implicitField(own, a.entity.Ref()); f != nil {
			f.name = qualify(a.name, own)
			candidates.fields = append(candidates.fields, *f)
		}
	}
	return candidates.find(name)
}

// usableTableRules returns a copy of tableRules, without those whose rows the plan does not emit.
func (s *scope) usableTableRules() []field {
	return slices.DeleteFunc(slices.Clone(s.tableRules), func(f field) bool { return !f.value.Within(s.plan.Columns()) })
}

// readThrough resolves a name that passes through roles, such as f.origin.name. It finds the longest prefix that is a
// role, here f.origin, and resolves the name among the fields of that role's member. Through a list of entities,
// such as _path.nodes, the result is a list.
func (s *scope) readThrough(name string) (*bound.Expr, error) {
	const maxRoles = 64 // bounds the recursion
	for dot := strings.LastIndexByte(name, '.'); dot > 0; dot = strings.LastIndexByte(name[:dot], '.') {
		role, err := s.find(name[:dot])
		if role == nil && err == nil {
			role, err = s.findImplicit(name[:dot])
		}
		switch {
		case err != nil:
			return nil, err
		case role == nil || strings.Count(name, ".") > maxRoles:
		case role.member != nil:
			return fieldOfEntity(role.member, name, dot)
		case role.value != nil && role.value.Entities() != nil:
			return readOfItems(role.value, name, dot)
		}
	}
	return nil, s.unknown(name)
}

// fieldOfEntity resolves a name among the fields of an entity, which the name up to dot stands for.
func fieldOfEntity(entity *bound.Expr, name string, dot int) (*bound.Expr, error) {
	own := &scope{fields: entityFields(name[:dot], entity)}
	if f := implicitField(name[dot+1:], entity); f != nil && own.field(name) == nil {
		return f.value, f.problem
	}
	return own.resolve(name)
}

// errNoColumn begins the error for a name that a scope lacks, which the outer rows of a subquery may still have.
var errNoColumn = errors.New("no column")

func (s *scope) unknown(name string) error {
	if owner, _, _ := strings.Cut(name, "."); slices.Contains(s.semiAliases, owner) && s.entity(owner) == nil {
		return planError("%w %q: a semi or anti step adds no columns, so %q is in scope only in its where=", errNoColumn, name, owner)
	}
	if name == "*" || strings.HasSuffix(name, ".*") {
		return planError("%w %q: there are no wildcards; an entity's alias selects all its columns, and with_columns() keeps all", errNoColumn, name)
	}
	if strings.ContainsAny(name, "<>=") {
		return planError(`%w %q: a string here names a column; write a condition as an expression, such as col("age") > 30`, errNoColumn, name)
	}
	return planError("%w %q%s", errNoColumn, name, fault.Suggest(name, append(fieldNames(s.fields), s.aliasNames()...)))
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
		s.fields = append(s.fields, f)
		if seen != nil {
			seen[f.name] = true
		}
	}
	return nil
}

// introduce adds an alias for an entity to the scope, along with the entity's fields.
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

// forget removes an alias from the scope, along with the fields that it owns.
func (s *scope) forget(name string) {
	s.aliases = slices.DeleteFunc(s.aliases, func(a alias) bool { return a.name == name })
	owned := func(f field) bool { return f.owner == name }
	s.fields, s.tableRules = slices.DeleteFunc(s.fields, owned), slices.DeleteFunc(s.tableRules, owned)
}

func (s *scope) clone() *scope {
	clone := *s
	clone.fields, clone.aliases, clone.tableRules = slices.Clone(s.fields), slices.Clone(s.aliases), slices.Clone(s.tableRules)
	return &clone
}

func qualify(owner, name string) string {
	if owner == "" {
		return name
	}
	return owner + "." + name
}
