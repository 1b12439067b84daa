package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
	"grism/engine/logical"
)

// grouping builds an Aggregate node. It is also the resolver for the expressions of agg(), which may hold aggregates.
type grouping struct {
	binder *binder
	input  *scope
	plan   *bound.Aggregate
	keys   []output
}

// newGrouping starts an Aggregate with the given keys, and rewrites each key's value to read the Aggregate's output.
//
// If a key identifies an entity, being its key property or _id, the entity replaces every key that is read from it. So
// group_by("p.id", "p.name", "year") groups by the entity p and year. An entity's number is cheaper to hash, and p.id
// and p.name are then read once a group.
func newGrouping(b *binder, s *scope, keys []output) *grouping {
	g := &grouping{binder: b, input: s, plan: &bound.Aggregate{Unary: bound.Over(s.plan)}, keys: keys}
	var entities []*bound.Expr
	for _, key := range keys {
		if key.value.Domain != nil && !key.value.Volatile() {
			entities = append(entities, key.value)
		} else if entity := identifiedEntity(key.value); entity != nil {
			entities = append(entities, entity)
		}
	}
	for _, entity := range entities {
		derived := entity.Op != bound.OpColumn && slices.ContainsFunc(entities, func(other *bound.Expr) bool {
			return !other.Equal(entity) && entity.IsRead() && entity.Any(other.Equal)
		})
		if !derived && g.grouped(entity) == nil {
			g.addKey(entity.String(), entity)
		}
	}
	for i, key := range keys {
		keys[i].value = g.grouped(key.value)
		if keys[i].value == nil || key.value.Volatile() {
			keys[i].value = g.addKey(key.name, key.value)
		}
	}
	return g
}

func (g *grouping) addKey(name string, key *bound.Expr) *bound.Expr {
	c := key.Column
	if key.Op != bound.OpColumn {
		c = bound.ColumnFor(name, key)
	}
	g.plan.Keys, g.plan.KeyColumns = append(g.plan.Keys, key), append(g.plan.KeyColumns, c)
	return c.Ref()
}

// grouped rewrites a value to read the Aggregate's key and result columns. It returns nil if the value needs any other
// column, and so may vary within a group.
func (g *grouping) grouped(value *bound.Expr) *bound.Expr {
	// A constant is not replaced even if it equals a key, since a function may require a constant as an option.
	value = value.Rewrite(func(e *bound.Expr) *bound.Expr {
		if i := slices.IndexFunc(g.plan.Keys, e.Equal); i >= 0 && !e.Volatile() && !e.IsConst() {
			return g.plan.KeyColumns[i].Ref()
		}
		return nil
	})
	// An Aggregate with no keys emits one row even for empty input, so a constant key cannot be dropped if it is the
	// first.
	if len(g.plan.Keys)+len(g.plan.Aggs) == 0 || !value.Within(g.plan.Columns()) {
		return nil
	}
	return value
}

func (g *grouping) resolve(name string) (*bound.Expr, error) {
	if i := slices.IndexFunc(g.keys, func(key output) bool { return key.name == name }); i >= 0 && g.keys[i].value != nil {
		if value, err := g.input.resolve(name); err != nil || g.grouped(value) != nil {
			return g.keys[i].value, nil
		}
	}
	return g.input.resolve(name)
}

// aggregate binds a call of an aggregate, and returns a reference to its result column. Equal calls share one column.
func (g *grouping) aggregate(index int) (*bound.Expr, error) {
	agg, err := g.binder.bindAggregation(index, g.input)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(g.plan.Aggs, agg.SameResult); i >= 0 {
		return g.plan.Aggs[i].Out.Ref(), nil
	}
	g.plan.Aggs = append(g.plan.Aggs, agg)
	return agg.Out.Ref(), nil
}

func (b *binder) aggregate(node *logical.Node, s *scope) error {
	if len(node.Keys)+len(node.Exprs) == 0 {
		return planError("agg() needs at least one aggregate")
	}
	keys, err := b.outputs(node.Keys, s)
	if err != nil {
		return err
	}
	if err := requireHashable(keys, "a group key"); err != nil {
		return err
	}
	g := newGrouping(b, s, keys)
	results, err := b.outputs(node.Exprs, g)
	if err != nil {
		return err
	}
	for i, result := range results {
		if results[i].value = g.grouped(result.value); results[i].value == nil {
			return planError("%s is neither a group key nor within an aggregate; group by it, or use one such as sum() or first()",
				g.ungrouped(result.value))
		}
	}
	s.plan = g.plan
	return s.setOutputs(append(keys, results...))
}

func requireHashable(keys []output, use string) error {
	for _, key := range keys {
		if err := function.Require(key.value.Type.CanHash(), key.value, use); err != nil {
			return err
		}
	}
	return nil
}

// ungrouped returns the subexpression of a value that varies within a group, to name it in an error.
func (g *grouping) ungrouped(value *bound.Expr) *bound.Expr {
	for _, arg := range value.Args {
		if !value.IsRead() && arg.Op != bound.OpConst && g.grouped(arg) == nil {
			return g.ungrouped(arg)
		}
	}
	return value
}
