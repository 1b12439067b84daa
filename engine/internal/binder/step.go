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

// stepper binds what all steps share: where they start and end, what they bring into scope, and how they match.
type stepper struct {
	*binder
	node  *logical.Node
	outer *scope
	// inner is the scope of a match.
	inner       *scope
	how         bound.How
	start, into *bound.Column
	// to holds the labels that the step may end at, if they were given.
	to []*store.Label
	// owner is the alias of the step's own columns, such as _role.
	owner string
	where []*bound.Expr
}

// newStepper checks the options of every step. unnamed is the alias of an entity that is given none.
func (b *binder) newStepper(node *logical.Node, s *scope, unnamed string) (st *stepper, err error) {
	how := slices.Index(bound.HowNames, cmp.Or(node.How, "inner"))
	if how < 0 {
		return nil, planError("a step cannot match as how=%q%s", node.How, fault.Suggest(node.How, bound.HowNames))
	}
	st = &stepper{binder: b, node: node, outer: s, inner: s.clone(), how: bound.How(how), owner: cmp.Or(node.Alias, unnamed)}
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

// newColumn makes a column of a match.
func (st *stepper) newColumn(name string, t *column.Type) *bound.Column {
	return &bound.Column{Name: name, Type: t, Nullable: st.how == bound.Optional}
}

func (st *stepper) newEntity(name string, labels []*store.Label) *bound.Column {
	domain := bound.NewDomain(st.Snapshot, labels...)
	entity := st.newColumn(name, domain.Type)
	entity.Domain = domain
	return entity
}

// crossed makes the entity of the edge or hyperedge that the step crosses, and names it if asked to.
func (st *stepper) crossed(labels []*store.Label) (*bound.Column, error) {
	entity := st.newEntity(cmp.Or(st.node.EdgeAlias, "_via"), labels)
	if st.node.EdgeAlias == "" {
		return entity, nil
	}
	return entity, st.inner.introduce(st.node.EdgeAlias, entity)
}

// end gives the entity where the step ends, which could have any of the labels reachable.
func (st *stepper) end(reachable []*store.Label) (*bound.Column, error) {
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

// requireLabel applies to= to an entity that may have other labels.
func (st *stepper) requireLabel(entity *bound.Column) {
	boolean, text := column.Of(column.Bool), column.Of(column.String)
	for _, label := range entity.Domain.Labels {
		if st.to != nil && !slices.Contains(st.to, label) {
			st.where = append(st.where, function.Ne.Call(boolean,
				entityOp(bound.OpLabel, "", text, entity.Ref()), bound.Const(column.FromValues(text, label.Name))))
		}
	}
}

// own adds the step's own fields.
func (st *stepper) own(fields ...field) error {
	if st.into != nil {
		st.inner.forget(st.owner)
	}
	for i := range fields {
		fields[i].name, fields[i].owner = qualify(st.owner, fields[i].name), st.owner
	}
	return st.inner.add(fields...)
}

// bindWhere adds the step's where= to its tests.
func (st *stepper) bindWhere() error {
	if st.node.Where == nil {
		return nil
	}
	where, err := st.conditions([]int{*st.node.Where}, st.inner)
	st.where = append(st.where, where...)
	return err
}

// finish makes plan the step's result.
func (st *stepper) finish(plan bound.Plan) {
	if st.how.Adds() {
		*st.outer = *st.inner
	} else {
		st.outer.tested = append(slices.Clip(st.outer.tested), st.owner)
	}
	st.outer.plan = plan
}

// cross finishes a step that is made of links.
func (st *stepper) cross(links ...*bound.Link) error {
	if err := refuse(st.node, "hops", "edge_where", "mode", "path_alias"); err != nil {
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

// refuse reports the first of the named options that a step was given.
func refuse(node *logical.Node, options ...string) error {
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
