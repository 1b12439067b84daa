package binder

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// labelClass is the kinds of label that an argument takes.
type labelClass struct {
	noun  string
	kinds []store.Kind
}

var labelClasses = map[string]labelClass{
	"nodes":      {"node label", []store.Kind{store.Nodes}},
	"edges":      {"edge label", []store.Kind{store.Edges}},
	"hyperedges": {"hyperedge label", []store.Kind{store.Edges, store.Hyperedges}},
	"entities":   {"label", []store.Kind{store.Nodes, store.Edges, store.Hyperedges}},
	"table":      {"table", []store.Kind{store.Table}},
	"":           {"label or table", []store.Kind{store.Nodes, store.Edges, store.Hyperedges, store.Table}},
}

var waysIn = map[store.Kind]string{
	store.Nodes:      "holds nodes; read it with nodes()",
	store.Edges:      "holds edges; read it with edges(), or cross it with expand()",
	store.Hyperedges: "holds hyperedges; read it with hyperedges(), or cross it with expand_roles()",
	store.Table:      "is a table; read it with table()",
}

// labels resolves names of a class; nil names all the labels of it.
func (b *binder) labels(names []string, className string) (labels []*store.Label, err error) {
	class := labelClasses[className]
	if names != nil && len(names) == 0 {
		return nil, planError("the list of labels is empty; leave it out to mean any")
	}
	for _, name := range names {
		label := b.Snapshot.Label(name)
		if label == nil {
			var known []string
			for _, l := range b.Snapshot.Labels {
				known = append(known, l.Name)
			}
			return nil, planError("no %s %q%s", class.noun, name, fault.Suggest(name, known))
		}
		if !slices.Contains(class.kinds, label.Kind) {
			return nil, planError("%q is no %s: it %s", name, class.noun, waysIn[label.Kind])
		}
		if !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	if names == nil {
		for _, label := range b.Snapshot.Labels {
			if slices.Contains(class.kinds, label.Kind) && label.Kind != store.Table {
				labels = append(labels, label)
			}
		}
	}
	return labels, nil
}

func (b *binder) scan(node *logical.Node, _ []*scope) (*scope, error) {
	if _, known := labelClasses[node.Kind]; !known {
		return nil, planError("a scan cannot read %q; it reads nodes, edges, hyperedges or a table", node.Kind)
	}
	labels, err := b.labels(node.Labels, node.Kind)
	if err != nil {
		return nil, err
	}
	table := node.Kind == "table" || slices.ContainsFunc(labels, func(l *store.Label) bool { return l.Kind == store.Table })
	if table && len(labels) != 1 {
		return nil, planError("a scan reads one table, by name; combine several with union()")
	}
	if table && labels[0].Files != "" {
		return b.scanFiles("parquet", format.StoredSource(labels[0].Files), node.Alias)
	}
	domain := bound.NewDomain(b.Snapshot, labels...)
	entity := domain.Column(node.Alias)
	if node.Alias == "" {
		entity.Name = domain.String()
	}
	s := &scope{plan: &bound.Scan{Entity: entity}}
	if !table {
		s.current = entity
		return s, s.introduce(node.Alias, entity)
	}
	s.fields = propertyFields(entity.Ref())
	for i := range s.fields {
		s.fields[i].name, s.fields[i].owner = qualify(node.Alias, s.fields[i].name), node.Alias
	}
	s.tableRules = []field{{name: qualify(node.Alias, ruleName), value: bound.RuleOf(entity.Ref()), owner: node.Alias}}
	return s, nil
}
