package binder

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// stepBinder binds what all steps have in common: where they start and end, the names that they add, and how they
// match.
type stepBinder struct {
	*binder
	node  *logical.Node
	outer *scope
	// inner is outer, the scope before the step, plus the names that the step adds. where= is bound in it.
	inner       *scope
	how         bound.How
	start, into *bound.Column
	// to holds the labels given as to=, at which the step must end. It is nil if none were given.
	to []*store.Label
	// owner is the alias of the step's own columns, such as _role.
	owner string
	where []*bound.Expr
}

// newStepBinder validates the options that all steps have. defaultAlias names the end entity if alias= is not given.
func (b *binder) newStepBinder(node *logical.Node, s *scope, defaultAlias string) (st *stepBinder, err error) {
	how := slices.Index(bound.HowNames, cmp.Or(node.How, "inner"))
	if how < 0 {
		return nil, planError("a step cannot match as how=%q%s", node.How, fault.Suggest(node.How, bound.HowNames))
	}
	st = &stepBinder{binder: b, node: node, outer: s, inner: s.clone(), how: bound.How(how), owner: cmp.Or(node.Alias, defaultAlias)}
	if st.start, err = s.start(node.Start); err != nil {
		return nil, err
	}
	if node.To != nil {
		if st.to, err = b.labels(node.To, "entities"); err != nil {
			return nil, err
		}
	}
	if node.Into == "" {
		return st, nil
	}
	if node.Alias != "" {
		return nil, planError("a step takes alias= or into=, not both")
	}
	st.owner = "_step"
	st.into, err = s.namedEntity("into", node.Into)
	return st, err
}

func (s *scope) start(name string) (*bound.Column, error) {
	if name != "" {
		return s.namedEntity("start", name)
	}
	if slices.ContainsFunc(s.aliases, func(a alias) bool { return a.entity == s.current }) {
		return s.current, nil
	}
	if names := s.aliasNames(); names != nil {
		return nil, planError("the entity that the step would start from has been dropped; pass start= with one of %s", fault.Quote(names))
	}
	return nil, planError("a step needs an entity to start from, and none is in scope; keep one by its alias in select() or group_by(), and pass it as start=")
}

func (s *scope) namedEntity(option, name string) (*bound.Column, error) {
	if entity := s.entity(name); entity != nil {
		return entity, nil
	}
	return nil, planError("%s=%q names no entity in scope%s", option, name, fault.Suggest(name, s.aliasNames()))
}

// newColumn returns a column that the step adds. It is nullable if the step is optional.
func (st *stepBinder) newColumn(name string, t *column.Type) *bound.Column {
	return &bound.Column{Name: name, Type: t, Nullable: st.how == bound.Optional}
}

func (st *stepBinder) newEntity(name string, labels []*store.Label) *bound.Column {
	domain := bound.NewDomain(st.Snapshot, labels...)
	entity := st.newColumn(name, domain.Type)
	entity.Domain = domain
	return entity
}

// newEdge returns the entity column for the edge or hyperedge that the step crosses. If edge_alias= was given, it also
// adds the entity to the scope.
func (st *stepBinder) newEdge(labels []*store.Label) (*bound.Column, error) {
	entity := st.newEntity(cmp.Or(st.node.EdgeAlias, "_via"), labels)
	if st.node.EdgeAlias == "" {
		return entity, nil
	}
	return entity, st.inner.introduce(st.node.EdgeAlias, entity)
}

// end returns the entity column where the step ends. That is the one named by into=, or else a new one, which is added
// to the scope. A new one has the labels of to= if given, and otherwise those in reachable.
func (st *stepBinder) end(reachable []*store.Label) (*bound.Column, error) {
	if st.into != nil {
		st.requireLabel(st.into)
		return st.into, nil
	}
	if st.to != nil {
		reachable = st.to
	}
	if st.node.Alias == "" {
		st.inner.forget(st.owner)
	}
	st.inner.current = st.newEntity(st.owner, reachable)
	return st.inner.current, st.inner.introduce(st.owner, st.inner.current)
}

// requireLabel enforces to= on an existing entity, by adding a condition against each of its other labels.
func (st *stepBinder) requireLabel(entity *bound.Column) {
	boolean, text := column.Of(column.Bool), column.Of(column.String)
	for _, label := range entity.Domain.Labels {
		if st.to != nil && !slices.Contains(st.to, label) {
			st.where = append(st.where, function.Ne.Call(boolean,
				bound.Read(bound.OpLabel, "", text, entity.Ref()), bound.Const(column.FromValues(text, label.Name))))
		}
	}
}

// addOwnFields adds fields that describe the step itself, such as _role or _distance, under the step's alias.
func (st *stepBinder) addOwnFields(fields ...field) error {
	if st.into != nil {
		st.inner.forget(st.owner)
	}
	for i := range fields {
		fields[i].name, fields[i].owner = qualify(st.owner, fields[i].name), st.owner
	}
	return st.inner.add(fields...)
}

// bindWhere binds the step's where=, and adds it to st.where.
func (st *stepBinder) bindWhere() error {
	if st.node.Where == nil {
		return nil
	}
	where, err := st.conditions([]int{*st.node.Where}, st.inner)
	st.where = append(st.where, where...)
	return err
}

// finish makes plan the plan of the outer scope. The step's names join that scope, unless it is a semi or anti step.
func (st *stepBinder) finish(plan bound.Plan) {
	if st.how.Adds() {
		*st.outer = *st.inner
	} else {
		st.outer.semiAliases = append(slices.Clip(st.outer.semiAliases), st.owner)
	}
	st.outer.plan = plan
}

// finishLinks finishes a single-hop step, which crosses one link, or two for a hyperedge from member to member.
func (st *stepBinder) finishLinks(links ...*bound.Link) error {
	if err := rejectOptions(st.node, "hops", "edge_where", "mode", "path_alias"); err != nil {
		return err
	}
	if err := st.bindWhere(); err != nil {
		return err
	}
	step := &bound.Step{Unary: bound.Over(st.outer.plan), From: st.start, Links: links, Into: st.into != nil, How: st.how}
	if st.how == bound.Inner {
		st.finish(bound.Filtered(step, st.where))
	} else {
		step.Where = st.where
		st.finish(step)
	}
	return nil
}

// rejectOptions returns an error if the step was given any of the named options, which do not apply to it.
func rejectOptions(node *logical.Node, options ...string) error {
	for _, option := range options {
		given := false
		switch option {
		case "edge":
			given = node.Labels != nil
		case "direction":
			given = node.Direction != ""
		case "edge_alias":
			given = node.EdgeAlias != ""
		case "role":
			given = node.Roles != nil
		case "from_role":
			given = node.FromRoles != nil
		case "to_role":
			given = node.ToRoles != nil
		case "hops":
			given = node.MinHops != nil || node.MaxHops != nil
		case "edge_where":
			given = node.EdgeWhere != nil
		case "mode":
			given = node.Mode != ""
		case "path_alias":
			given = node.PathAlias != ""
		}
		if given {
			return planError("%s= does not apply to %s", option, node.Op)
		}
	}
	return nil
}
