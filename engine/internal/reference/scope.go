package reference

import (
	"slices"
	"strings"
)

// column describes a column of values, or an entity in scope. An entity has the type Identity, and its name is its
// alias.
type column struct {
	name string
	typ  Type

	labels      []*label // for an entity: the smallest set of labels that the schema allows
	exactLabels bool     // the engine infers no more labels than these
	owner       *column  // the entity whose property this is
	step        string   // the alias of the step that it belongs to
	hidden      bool     // a property of a role's member, which plans can read but results omit
	unplaced    bool     // a column of a derived table, whose place among the others is unspecified

	// These flags say what is unspecified about the column. Random plans do not compute with a column that has any of
	// them.
	id      bool // its values are arbitrary ids, of which only equality is specified
	inexact bool // its floats may be rounded differently
	bag     bool // its lists may be in any order
	asText  bool // the engine's result may have its integers as text
}

func (c *column) isUnspecified() bool { return c.id || c.inexact || c.bag || c.asText }

// row holds a value for each column; an absent one is null.
type row map[*column]any

// Relation is a plan's result.
type Relation struct {
	columns []*column
	rows    []row
	ordered bool    // the order of the rows is specified
	latest  *column // where a step starts by default
	// over holds the keys of the enclosing over, while an expression within one is compiled.
	over *windowKeys
}

// lookup returns the column or entity called name or, failing that, the only column whose name ends in "."+name.
func (r *Relation) lookup(name string) *column {
	if c := find(r.columns, func(c *column) bool { return c.name == name }); c != nil {
		return c
	}
	found := r.endingIn(name)
	if len(found) != 1 {
		refuse("%d columns match %q", len(found), name)
	}
	return found[0]
}

func (r *Relation) endingIn(name string) []*column {
	return keep(r.columns, func(c *column) bool { return !c.hidden && strings.HasSuffix(c.name, "."+name) })
}

func qualify(alias, name string) string {
	if alias == "" {
		return name
	}
	return alias + "." + name
}

// view is the columns of an entity in scope, each with a function that reads its value from an entity.
type view struct {
	self    *column
	columns []*column
	readers []func(*entity) any
}

func (v *view) add(c column, read func(*entity) any) {
	c.name, c.owner = qualify(v.self.name, c.name), v.self
	v.columns, v.readers = append(v.columns, &c), append(v.readers, read)
}

func (v *view) fill(r row, e *entity) {
	for i, c := range v.columns {
		if value := v.readers[i](e); value != nil {
			r[c] = value
		}
	}
}

func properties(labels []*label) (fields []field) {
	for _, l := range labels {
		fields = include(fields, l.props...)
	}
	return fields
}

// newView returns the view of an entity with one of the given labels. Unless exactLabels is set, the engine may validly
// infer more labels than these.
func newView(alias string, labels []*label, exactLabels bool) *view {
	self := &column{name: alias, typ: Identity, labels: labels, exactLabels: exactLabels}
	v := &view{self, []*column{self}, []func(*entity) any{func(e *entity) any { return e }}}
	v.add(column{name: "_id", typ: Int, id: true}, func(e *entity) any { return e.id })
	v.add(column{name: "_label", typ: Text}, func(e *entity) any { return e.label.name })
	for _, f := range properties(labels) {
		v.add(column{name: f.name, typ: f.typ}, func(e *entity) any { return e.props[f.name] })
	}
	if slices.ContainsFunc(labels, (*label).isHyperedge) {
		v.add(column{name: "_arity", typ: Int}, func(e *entity) any {
			if !e.label.isHyperedge() {
				return nil
			}
			return int64(len(e.bindings))
		})
	}
	if slices.ContainsFunc(labels, func(l *label) bool { return l.isHead }) {
		v.add(column{name: "_rule", typ: Text, hidden: true}, (*entity).ruleName)
	}
	var declared []string
	for _, l := range labels {
		for _, r := range keep(l.roles, func(r *role) bool { return !r.open }) {
			declared = include(declared, r.name)
		}
	}
	for _, name := range declared {
		v.addRole(name)
	}
	return v
}

// addRole adds a column with the keys of a role's members. If the role has at most one member, it also adds hidden
// columns for that member's properties.
func (v *view) addRole(name string) {
	var members []*label
	var keys []Type
	var many, inexact, derived bool
	for _, l := range v.self.labels {
		if r := l.role(name); r != nil {
			members, many = include(members, r.members...), many || r.many
			keys = include(keys, each(r.members, (*label).keyType)...)
			inexact, derived = inexact || r.inexact, derived || l.isHead
		}
	}
	through := func(read func(*entity) any) func(*entity) any {
		return func(e *entity) any {
			if m := e.members(name); len(m) > 0 {
				return read(m[0])
			}
			return nil
		}
	}
	// Every edge label has these two roles. If the engine infers an extra label with another key type, the keys are text.
	c := column{name: name, typ: keys[0], asText: inexact || !v.self.exactLabels && (name == "source" || name == "target")}
	c.id, c.bag = slices.ContainsFunc(members, func(l *label) bool { return l.key == "" }), many && derived
	if len(keys) > 1 {
		c.typ, c.asText = Text, true
	}
	if many {
		c.typ = listOf[c.typ]
		v.add(c, func(e *entity) any {
			if e.label.role(name) == nil {
				return nil
			}
			return each(e.members(name), (*entity).key)
		})
	} else {
		v.add(c, through((*entity).key))
	}
	if !many {
		for _, f := range properties(members) {
			v.add(column{name: name + "." + f.name, typ: f.typ, hidden: true},
				through(func(e *entity) any { return e.props[f.name] }))
		}
	}
}
