// Package reference is test support: a plain evaluator of logical plans, a row at a time, and seeded generators of
// graphs and plans. It shares nothing with the engine but the plan format, so the two do not share mistakes.
package reference

import (
	"cmp"
	"math"
	"slices"
)

// Type is a family of values.
type Type int

// The types, with the Go type of a value. Null is nil.
const (
	Bool     Type = iota // bool
	Int                  // int64
	Float                // float64
	Text                 // string
	IntList              // []any
	TextList             // []any
	Identity             // *entity
)

var (
	listOf = map[Type]Type{Int: IntList, Text: TextList}
	itemOf = map[Type]Type{IntList: Int, TextList: Text}
)

type field struct {
	name string
	typ  Type
}

// Graph is a hypergraph, and the loads that made it.
type Graph struct {
	Loads  []Load
	labels []*label
	size   int64
	// mostRows raises the limit on the rows that an operation may give.
	mostRows int
}

// label is a label or a table; a table's rows are held as entities that no plan can name.
type label struct {
	name, kind, key     string
	props, bindingProps []field
	roles               []*role
	entities            []*entity
}

type role struct {
	name       string
	many, open bool // an open role came from a load of bindings, and has no column
	members    []*label
}

type entity struct {
	id       int64
	label    *label
	props    map[string]any
	bindings []*binding
}

type binding struct {
	role   string
	member *entity
	props  map[string]any
}

func (l *label) isHyperedge() bool { return l.kind == "edges" || l.kind == "hyperedges" }

func (l *label) role(name string) *role {
	return find(l.roles, func(r *role) bool { return r.name == name })
}

func (l *label) keyType() Type {
	return find(l.props, func(f field) bool { return f.name == l.key }).typ
}

func (l *label) withKey(key any) *entity {
	return find(l.entities, func(e *entity) bool { return compare(e.props[l.key], key) == 0 })
}

func (e *entity) members(role string) (members []*entity) {
	for _, b := range e.bindings {
		if b.role == role {
			members = append(members, b.member)
		}
	}
	return members
}

// compare is a total order on values of one type: -0.0 equals 0.0, NaN is above every number, and null is last.
func compare(a, b any) int {
	if a == nil || b == nil {
		return compare(a == nil, b == nil)
	}
	switch x := a.(type) {
	case bool:
		rank := map[bool]int{true: 1}
		return rank[x] - rank[b.(bool)]
	case string:
		return cmp.Compare(x, b.(string))
	case []any:
		return slices.CompareFunc(x, b.([]any), compare)
	case *entity:
		return cmp.Compare(x.id, b.(*entity).id)
	case int64:
		if y, ok := b.(int64); ok {
			return cmp.Compare(x, y)
		}
	}
	x, y := toFloat(a), toFloat(b)
	if math.IsNaN(x) || math.IsNaN(y) {
		return compare(math.IsNaN(x), math.IsNaN(y))
	}
	return cmp.Compare(x, y)
}

func toFloat(v any) float64 {
	if i, ok := v.(int64); ok {
		return float64(i)
	}
	return v.(float64)
}

func find[T any](items []T, test func(T) bool) (found T) {
	if i := slices.IndexFunc(items, test); i >= 0 {
		return items[i]
	}
	return found
}

func keep[T any](items []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !test(item) })
}

func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// include appends the items that the set lacks.
func include[T comparable](set []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(set, item) {
			set = append(set, item)
		}
	}
	return set
}

// allows reads a plan's list of labels or roles, in which none means any.
func allows(names []string, name string) bool { return len(names) == 0 || slices.Contains(names, name) }
