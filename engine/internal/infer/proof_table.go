package infer

import (
	"slices"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// proofTable returns a row for each step. final is the snapshot that the user sees.
func proofTable(steps []step, final *store.Snapshot) (names []string, table *column.Batch, err error) {
	text := column.Of(column.String)
	labels, rules, premises := column.New(text, 0), column.New(text, 0), column.New(column.ListOf(column.Of(column.Int64)), 0)
	values := &column.Vector{Type: &column.Type{Kind: column.Struct}, Len: len(steps)}
	readers := map[*store.Label]*eval.Projection{}
	var cast column.Vector
	for i, s := range steps {
		if own := final.Label(s.label.Name); !s.history && own != nil && own.ID == s.label.ID {
			s.snapshot, s.label = final, own
		}
		fields, rule, err := readFact(s.fact, readers)
		if err != nil {
			return nil, nil, err
		}
		at := slices.IndexFunc(values.Type.Fields, func(f column.Field) bool { return f.Name == s.label.Name })
		if at < 0 {
			at, values.Type.Fields = len(values.Children), append(values.Type.Fields, column.Field{Name: s.label.Name, Type: fields.Type})
			values.Children = append(values.Children, column.New(fields.Type, 0))
		}
		own := values.Children[at]
		if !fields.Type.Equal(own.Type) { // a later inference has widened the label since it superseded this fact
			if err := kernel.CastExactly(&cast, fields, own.Type); err != nil {
				return nil, nil, err
			}
			fields = &cast
		}
		own.AppendNulls(i - own.Len)
		own.Append(fields)
		labels.AppendBytes([]byte(s.label.Name))
		rules.Append(rule)
		premises.Children[0].Append(column.Wrap(premises.Type.Elem, s.premises))
		premises.EndRow()
	}
	for i, own := range values.Children {
		own.AppendNulls(len(steps) - own.Len)
		dropUnusedRoles(own, final.Label(values.Type.Fields[i].Name))
		values.Type.Fields[i].Type = own.Type
	}
	return []string{"label", "rule", "premises", "values"}, &column.Batch{Len: len(steps), Columns: []*column.Vector{labels, rules, premises, values}}, nil
}

// readFact returns a struct of a fact's values, and the name of its rule. Both are valid until the next call.
func readFact(f fact, readers map[*store.Label]*eval.Projection) (values, rule *column.Vector, err error) {
	entity := bound.NewDomain(f.snapshot, f.label).Column(f.label.Name)
	names, reads := binder.FactValues(entity)
	if readers[f.label] == nil {
		readers[f.label] = eval.CompileAll(append(reads, bound.Read(bound.OpRule, "", column.Of(column.String), entity.Ref())), []*bound.Column{entity})
	}
	b, err := readers[f.label].Eval(&column.Batch{Len: 1, Columns: []*column.Vector{column.Wrap(entity.Type, []uint32{f.row})}})
	if err != nil {
		return nil, nil, err
	}
	values = &column.Vector{Type: &column.Type{Kind: column.Struct}, Len: 1}
	for i, name := range names {
		values.Type.Fields = append(values.Type.Fields, column.Field{Name: name, Type: reads[i].Type})
		values.Children = append(values.Children, b.Columns[i].Flat(new(column.Vector)))
	}
	return values, b.Columns[len(names)], nil
}

// dropUnusedRoles removes from the values of a label's facts the roles that only bindings gave, and that none of these
// facts has. There may be hundreds. label may be nil.
func dropUnusedRoles(values *column.Vector, label *store.Label) {
	kept := &column.Type{Kind: column.Struct}
	children := values.Children[:0]
	for i, f := range values.Type.Fields {
		v, isOpen := values.Children[i], func(role store.Role) bool { return role.Name == f.Name && !role.Declared }
		if label == nil || label.Property(f.Name) != nil || !slices.ContainsFunc(label.Roles, isOpen) || v.Type.Kind != column.List || v.Children[0].Len > 0 {
			kept.Fields, children = append(kept.Fields, f), append(children, v)
		}
	}
	values.Type, values.Children = kept, children
}
