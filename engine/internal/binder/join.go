package binder

import (
	"cmp"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/logical"
)

// A join's scope is the left side's names followed by the right side's. A key named in on= appears once, and any other
// name that clashes gets the suffix. Joining (id, name) to (id, name, age) on="id" yields id, name, name_right and age.
// If an alias p clashes, all its fields move with it: p.age becomes p_right.age.

func (b *binder) join(node *logical.Node, inputs []*scope) (*scope, error) {
	plan, err := newJoin(node)
	if err != nil {
		return nil, err
	}
	if err := b.joinKeys(node, plan, inputs); err != nil {
		return nil, err
	}
	setSides(plan, inputs)
	s, right := inputs[bound.Left], inputs[bound.Right]
	if !plan.Kind.Pairs() {
		s.plan = plan
		if node.Where == nil {
			return s, nil
		}
	}
	both := s.clone()
	both.plan, both.current = plan, cmp.Or(s.current, right.current) // nil for a table or the results of a vector search
	if err := both.merge(right, node.On, cmp.Or(node.Suffix, "_right")); err != nil {
		return nil, err
	}
	if node.Where != nil {
		if plan.Where, err = b.conditions([]int{*node.Where}, both); err != nil {
			return nil, err
		}
	}
	if !plan.Kind.Pairs() {
		return s, nil
	}
	if plan.Kind.Pads(bound.Left) {
		for i, name := range node.On {
			both.coalesce(name, s, plan.Keys[bound.Left][i], plan.Keys[bound.Right][i], plan.Kind)
		}
	}
	return both, nil
}

func setSides(plan *bound.Join, inputs []*scope) {
	for side, input := range inputs {
		if plan.Kind.Pads(side) {
			input.allowNulls()
		}
		plan.Sides[side] = input.plan
	}
}

// newJoin validates a join's options, and returns a Join that has no inputs or keys yet.
func newJoin(node *logical.Node) (*bound.Join, error) {
	how := cmp.Or(node.How, "inner")
	for _, option := range []struct {
		name, value string
		allowed     []string
	}{
		{"how", how, append(slices.Clip(bound.JoinNames), "cross")},
		{"strategy", node.Strategy, []string{"auto", "broadcast", "shuffle"}},
		{"build", node.Build, bound.SideNames},
	} {
		if option.value != "" && !slices.Contains(option.allowed, option.value) {
			return nil, planError("a join's %s cannot be %q%s", option.name, option.value, fault.Suggest(option.value, option.allowed))
		}
	}
	switch paired := len(node.LeftKeys) + len(node.RightKeys); {
	case len(node.On) > 0 && paired > 0:
		return nil, planError("a join takes on=, or left_on= with right_on=, but not both")
	case len(node.LeftKeys) != len(node.RightKeys):
		return nil, planError("left_on has %d keys and right_on has %d; they are matched in pairs", len(node.LeftKeys), len(node.RightKeys))
	case how == "cross" && len(node.On)+paired > 0:
		return nil, planError(`a cross join takes no keys; leave them out, or pass how="inner"`)
	case how != "cross" && len(node.On)+paired == 0 && node.Where == nil:
		return nil, planError(`a join needs on=, left_on= with right_on=, or where=; for every pair of rows pass how="cross"`)
	}
	plan := &bound.Join{Build: node.Build}
	plan.Kind = bound.JoinKind(max(0, slices.Index(bound.JoinNames, how)))
	if node.Strategy != "auto" {
		plan.Strategy = node.Strategy
	}
	return plan, nil
}

func (b *binder) joinKeys(node *logical.Node, plan *bound.Join, inputs []*scope) (err error) {
	for i := range len(node.On) + len(node.LeftKeys) {
		if len(node.On) > 0 && slices.Contains(node.On[:i], node.On[i]) {
			return planError("on= names %q twice", node.On[i])
		}
		pair := make([]*bound.Expr, 2)
		for side, indexes := range [][]int{node.LeftKeys, node.RightKeys} {
			if len(node.On) > 0 {
				pair[side], err = inputs[side].resolve(node.On[i])
			} else {
				pair[side], err = b.expr(indexes[i], inputs[side])
			}
			if err != nil {
				return planError("on the %s side of the join: %v", bound.SideNames[side], err)
			}
		}
		if err := alignEntities(function.Eq, pair); err != nil {
			return err
		}
		if pair[0], pair[1], err = function.MakeComparable(pair[0], pair[1]); err != nil {
			return err
		}
		if err := function.Require(pair[0].Type.CanHash(), pair[0], "a join key"); err != nil {
			return err
		}
		for side, key := range pair {
			plan.Keys[side] = append(plan.Keys[side], key)
		}
	}
	return nil
}

// allowNulls prepares a side that an outer join pads with nulls. It marks the side's columns as nullable. Any field
// that is more than a plain read is first computed below the join, so that it too is null in a padded row.
func (s *scope) allowNulls() {
	for i, f := range s.fields {
		if !f.value.IsRead() {
			computed := []output{{f.name, f.value}}
			s.compute(computed)
			s.fields[i].value = computed[0].value
		}
	}
	for _, c := range s.plan.Columns() {
		c.Nullable = true
	}
}

// namesEntity reports whether col(name) refers to an entity, and not to a field.
func (s *scope) namesEntity(name string) bool { return s.field(name) == nil && s.entity(name) != nil }

func (s *scope) hasUnnamedEntity() bool {
	return slices.ContainsFunc(s.aliases, func(a alias) bool { return a.name == "" })
}

// uses reports whether a name is taken by a field, or by the alias of an entity or table.
func (s *scope) uses(name string) bool {
	return s.entity(name) != nil || slices.ContainsFunc(s.fields, func(f field) bool { return f.name == name || f.owner == name })
}

// merge adds the aliases and fields of a join's right side to s, except for the keys in on. Names that clash get the
// suffix.
func (s *scope) merge(right *scope, on []string, suffix string) error {
	left := s.clone()
	shared := func(name string) bool {
		return slices.Contains(on, name) && left.namesEntity(name) && right.namesEntity(name)
	}
	var keys []string
	for _, name := range on {
		if f, _ := right.find(name); f != nil && !right.namesEntity(name) {
			keys = append(keys, f.name)
		}
	}
	for _, a := range right.aliases {
		if a.name == "" || shared(a.name) {
			continue
		}
		if left.uses(a.name) {
			a.name += suffix
		}
		if s.uses(a.name) {
			return planError("both sides of the join have %q; pass another suffix=, or rename one", a.name)
		}
		s.aliases = append(s.aliases, a)
	}
	for _, f := range right.fields {
		sameName := left.field(f.name)
		switch {
		case slices.Contains(keys, f.name), shared(f.owner) && f.intrinsic && sameName != nil && sameName.intrinsic:
			continue
		case f.owner != "" && !shared(f.owner) && left.uses(f.owner):
			f.name, f.owner = f.owner+suffix+strings.TrimPrefix(f.name, f.owner), f.owner+suffix
		case sameName != nil || left.entity(f.name) != nil:
			f.name, f.intrinsic = f.name+suffix, false
		}
		// Only the left side's unnamed entity stays in scope, so the fields of the right side's become ordinary
		// columns.
		f.intrinsic = f.intrinsic && f.owner != ""
		if s.field(f.name) != nil || s.entity(f.name) != nil {
			return planError("the join would give two columns named %q; pass another suffix=, or rename one", f.name)
		}
		s.fields = append(s.fields, f)
	}
	for _, f := range right.tableRules {
		if f.owner != "" && left.uses(f.owner) {
			f.name, f.owner = qualify(f.owner+suffix, ruleName), f.owner+suffix
		} else if f.owner == "" && (slices.Contains(fieldNames(left.tableRules), f.name) || left.hasUnnamedEntity()) {
			f.name += suffix
		}
		s.tableRules = append(s.tableRules, f)
	}
	return nil
}

// coalesce makes a shared key of a right or full join hold the right side's value where the left side has no row.
func (s *scope) coalesce(name string, left *scope, leftKey, rightKey *bound.Expr, kind bound.JoinKind) {
	key := []output{{name, rightKey}}
	if kind == bound.FullJoin {
		key[0].value = function.FirstNotNull(leftKey, rightKey)
	}
	s.compute(key)
	value := key[0].value
	if !left.namesEntity(name) {
		if f, _ := left.find(name); f != nil {
			*s.field(f.name) = field{name: f.name, value: value, owner: f.owner}
		}
		return
	}
	for i, a := range s.aliases {
		if a.name == name {
			s.aliases[i].entity = value.Column
			if s.current == a.entity {
				s.current = value.Column
			}
		}
	}
	for _, f := range entityFields(name, value) {
		if old := s.field(f.name); old != nil && old.intrinsic {
			*old = f
		}
	}
}
