package reference

import (
	"slices"

	"grism/engine/logical"
)

// This file finds the schemas of heads, by evaluating bodies on a graph with no entities.

func (l *label) property(name string) field {
	return find(l.props, func(f field) bool { return f.name == name })
}

// bind returns the columns of a node of a plan, and what its scans and steps read.
func (g *Graph) bind(plan *logical.Plan, index int) (*Relation, map[int]read, error) {
	empty := *g
	empty.sees = func(*entity) bool { return false }
	empty.negationSees = empty.sees
	e := evaluator{graph: &empty, plan: plan, reads: map[int]read{}}
	body, err := e.result(index, nil)
	return body, e.reads, err
}

// requireSpecified refuses a body that names a column of unspecified values or type. A rule that is added later can
// make a role's column one of those.
func (e evaluator) requireSpecified(c *column) {
	if e.reads != nil && (c.asText || c.bag || c.inexact || c.id && c.step == "" && c.owner != nil) {
		refuse("the values of %s are unspecified", c.name)
	}
}

// declareHeads binds the rules again and again, until no head gains a column, a role or a member label.
func (g *Graph) declareHeads(rules []*rule) {
	var failure error
	for changed := true; changed; {
		changed, failure = false, nil
		for _, r := range rules {
			body, reads, err := g.bind(r.plan, r.body)
			if err == nil {
				err = g.declare(r, body, &changed)
			}
			if r.reads = reads; err != nil {
				failure = err
			}
		}
	}
	if failure != nil {
		refuse("%w", failure)
	}
	for _, r := range rules {
		for i := range r.reads {
			named := slices.Concat(r.plan.Nodes[i].Labels, r.plan.Nodes[i].To)
			if slices.Contains(each(named, g.label), nil) {
				refuse("one of %q is no label", named)
			}
		}
	}
}

// declare adds what a rule gives to the schema of its head, and sets changed if any of it is new.
func (g *Graph) declare(r *rule, body *Relation, changed *bool) (err error) {
	defer catchRefusal(&err)
	columns := r.columnsOf(body)
	l := g.label(r.Label)
	if l == nil {
		l = &label{name: r.Label, kind: r.Kind}
		g.labels = append(g.labels, l)
	}
	before := l.schemaSize()
	defer func() { *changed = *changed || l.schemaSize() != before }()
	l.isHead = true
	for _, c := range columns {
		switch old := l.property(c.name); {
		case c.isUnspecified():
			refuse("the values of %s are unspecified", c.name)
		case old.name == "":
			l.props = append(l.props, field{c.name, c.typ})
		case old.typ == Int && c.typ == Float:
			l.widen(c.name)
		}
		r.head.columns = include(r.head.columns, c.name)
	}
	ends := map[string][]*label{}
	for _, role := range r.Roles {
		for _, alias := range each(role.Aliases, body.lookup) {
			for _, member := range alias.labels {
				l.addRoleMember(role.Name, member, role.Many || len(role.Aliases) > 1, false)
			}
			l.role(role.Name).inexact = l.role(role.Name).inexact || !alias.exactLabels
			ends[role.Name] = alias.labels
		}
		r.head.roles = include(r.head.roles, role.Name)
	}
	for _, source := range ends["source"] {
		for _, target := range ends["target"] {
			l.derivedEnds = include(l.derivedEnds, [2]string{source.name, target.name})
		}
	}
	return nil
}

// schemaSize returns a number that grows with every change that declare makes.
func (l *label) schemaSize() int {
	size := len(l.props) + len(keep(l.props, func(f field) bool { return f.typ == Float })) + len(l.derivedEnds)
	for _, r := range l.roles {
		if size += len(r.members); r.inexact {
			size++
		}
	}
	if l.isHead {
		size++
	}
	return size
}
