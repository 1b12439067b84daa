package binder

import (
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/logical"
)

// output is a bound expression with the name that it was given.
type output struct {
	name  string
	value *bound.Expr
}

func (b *binder) outputs(indexes []int, names resolver) ([]output, error) {
	outputs := make([]output, len(indexes))
	for i, index := range indexes {
		value, err := b.expr(index, names)
		if err != nil {
			return nil, err
		}
		outputs[i] = output{b.text(index), value}
	}
	return outputs, nil
}

// compute adds a projection that evaluates the outputs, and replaces each value by a reference to its new column.
// Outputs that only read a column or an entity's stored value stay expressions: they cost nothing until they are used,
// and are null wherever their entity is.
func (s *scope) compute(outputs []output) {
	project := &bound.Project{Unary: bound.Over(s.plan), Keep: true}
	for i, out := range outputs {
		if out.value.Op == bound.OpColumn || (out.value.IsRead() && out.value.Domain == nil) {
			continue
		}
		c := bound.ColumnFor(out.name, out.value)
		project.Values, project.Out = append(project.Values, out.value), append(project.Out, c)
		outputs[i].value = c.Ref()
		s.plan = project
	}
}

// setOutputs replaces all the names in scope by outputs. An output that is an entity becomes an alias, with all its
// fields.
func (s *scope) setOutputs(outputs []output) error {
	s.compute(outputs)
	s.fields, s.aliases, s.tableRules = nil, nil, nil
	for _, out := range outputs {
		if err := s.addOutput(out); err != nil {
			return err
		}
	}
	return nil
}

func (s *scope) addOutput(out output) error {
	if out.value.Domain == nil {
		return s.add(field{name: out.name, value: out.value})
	}
	if s.entity(out.name) != nil {
		return planError("two columns would be named %q; give one another name with alias()", out.name)
	}
	return s.introduce(out.name, out.value.Column)
}

func (b *binder) selectColumns(node *logical.Node, s *scope) error {
	if len(node.Exprs) == 0 {
		return planError("select() needs at least one column")
	}
	if slices.ContainsFunc(node.Exprs, b.hasAggregate) {
		return b.aggregate(&logical.Node{Exprs: node.Exprs}, s)
	}
	outputs, err := b.outputs(node.Exprs, b.allowWindows(s))
	if err != nil {
		return err
	}
	return s.setOutputs(outputs)
}

func (b *binder) withColumns(node *logical.Node, s *scope) error {
	outputs, err := b.outputs(node.Exprs, b.allowWindows(s))
	if err != nil {
		return err
	}
	s.compute(outputs)
	for i, out := range outputs {
		repeated := slices.ContainsFunc(outputs[:i], func(o output) bool { return o.name == out.name })
		switch old := s.field(out.name); {
		case old != nil && !repeated && out.value.Domain == nil:
			*old = field{name: out.name, value: out.value, owner: old.owner}
		case out.value.Domain != nil && out.value.Column == s.entity(out.name):
		default:
			if err := s.addOutput(out); err != nil {
				return err
			}
		}
	}
	return nil
}

// target resolves a name given to drop() or rename(). It returns the field, or nil with no error if the name is an
// alias.
func (s *scope) target(name string) (*field, error) {
	if s.field(name) == nil && slices.ContainsFunc(s.fields, func(f field) bool { return f.owner == name && name != "" }) {
		return nil, nil
	}
	f, err := s.find(name)
	if f == nil && err == nil && s.entity(name) == nil {
		err = s.unknown(name)
	}
	return f, err
}

func (b *binder) drop(node *logical.Node, s *scope) error {
	before := s.clone()
	for _, name := range node.Names {
		f, err := before.target(name)
		if err != nil {
			return err
		}
		if f == nil {
			s.forget(name)
		} else {
			s.fields = slices.DeleteFunc(s.fields, func(other field) bool { return other.name == f.name })
		}
	}
	return nil
}

func (b *binder) rename(node *logical.Node, s *scope) error {
	if len(node.Names) != len(node.NewNames) || slices.Contains(node.NewNames, "") {
		return planError("rename() needs a new name for each old one")
	}
	b.renamed = true
	fields, aliases, rules := slices.Clone(s.fields), slices.Clone(s.aliases), slices.Clone(s.tableRules)
	for n, name := range node.Names {
		f, err := s.target(name)
		if err != nil {
			return err
		}
		to := node.NewNames[n]
		for i := range s.fields {
			if old := &s.fields[i]; old == f {
				fields[i].name, fields[i].owner, fields[i].intrinsic = to, "", false
			} else if f == nil && old.owner == name && fields[i].owner != "" {
				fields[i].name, fields[i].owner = to+strings.TrimPrefix(old.name, name), to
			}
		}
		for i, old := range s.aliases {
			if f == nil && old.name == name {
				aliases[i].name = to
			}
		}
		for i, old := range s.tableRules {
			if f == nil && old.owner == name {
				rules[i].name, rules[i].owner = qualify(to, ruleName), to
			}
		}
	}
	s.fields, s.aliases, s.tableRules = nil, nil, rules
	for _, a := range aliases {
		if s.entity(a.name) != nil {
			return planError("two entities would be named %q", a.name)
		}
		s.aliases = append(s.aliases, a)
	}
	return s.add(fields...)
}
