// Package reference is test support: a simple row-at-a-time evaluator of logical plans, and seeded generators of random
// graphs and plans. It shares only the plan format with the engine, so that the two are unlikely to have the same bug.
package reference

import (
	"cmp"
	"math"
	"slices"
)

// Type is the type of a value in the reference's simplified type system.
type Type int

// The types, each with the Go type of its values. Null is nil.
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

// Graph is an in-memory hypergraph. Loads lists the calls that build the same graph in the engine.
type Graph struct {
	Loads  []Load
	labels []*label
	size   int64
	// maxRows, if above the default in checkSize, is the maximum number of rows that an operation may produce.
	maxRows int
	// clock counts the rounds of all the inferences that made the graph.
	clock int
	// sees, if set, says which entities a plan reads, and negationSees which its negated parts read.
	sees, negationSees func(*entity) bool
}

// label is a label or a table. A table's rows are stored as entities too, but plans cannot refer to them as such.
type label struct {
	name, kind, key     string
	props, bindingProps []field
	roles               []*role
	entities            []*entity
	isHead              bool
	derivedEnds         [][2]string // the labels of the sources and targets that rules may connect
}

type role struct {
	name       string
	many, open bool // many allows several members; an open role came from a load of bindings, and has no column
	members    []*label
	inexact    bool // the engine may validly infer more member labels than these
}

type entity struct {
	id       int64
	label    *label
	props    map[string]any
	bindings []*binding
	// rule derived the entity in the round added, and a better fact replaced it in the round bettered. Both are values
	// of Graph.clock, or 0.
	rule            *rule
	added, bettered int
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

// keyType returns the type of a label's key. A label with no key is referred to by _id.
func (l *label) keyType() Type {
	if l.key == "" {
		return Int
	}
	return find(l.props, func(f field) bool { return f.name == l.key }).typ
}

func (l *label) withKey(key any) *entity {
	return find(l.entities, func(e *entity) bool { return compare(e.props[l.key], key) == 0 })
}

// visible returns the entities of a label that a plan reads.
func (g *Graph) visible(l *label) []*entity {
	if g.sees != nil {
		return keep(l.entities, g.sees)
	}
	return keep(l.entities, func(e *entity) bool { return e.bettered == 0 })
}

// negated returns the graph that the negated part of a plan reads.
func (g *Graph) negated() *Graph {
	out := *g
	out.sees = g.negationSees
	return &out
}

func (e *entity) key() any {
	if e.label.key == "" {
		return e.id
	}
	return e.props[e.label.key]
}

// ruleName returns the value of _rule.
func (e *entity) ruleName() any {
	if e.rule == nil {
		return nil
	}
	return e.rule.Name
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

// find returns the first item that passes test, or the zero value.
func find[T any](items []T, test func(T) bool) (found T) {
	if i := slices.IndexFunc(items, test); i >= 0 {
		return items[i]
	}
	return found
}

// keep returns a new slice of the items that pass test.
func keep[T any](items []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !test(item) })
}

// each returns the results of applying f to every item.
func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// include appends the items that are not yet in set.
func include[T comparable](set []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(set, item) {
			set = append(set, item)
		}
	}
	return set
}

// allows reports whether a plan's list of labels or roles includes name. An empty list includes everything.
func allows(names []string, name string) bool { return len(names) == 0 || slices.Contains(names, name) }
