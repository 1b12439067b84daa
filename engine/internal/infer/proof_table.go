package infer

import (
	"slices"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/store"
)

// proofTable returns a row for each step. Values have the types that they have in final, the snapshot that the user sees.
func proofTable(steps []step, final *store.Snapshot) (names []string, table *column.Batch, err error) {
	text := column.Of(column.String)
	labels, rules, premises := column.New(text, 0), column.New(text, 0), column.New(column.ListOf(column.Of(column.Int64)), 0)
	values := &column.Vector{Type: &column.Type{Kind: column.Struct}, Len: len(steps)}
	readers := map[*store.Label]*factReader{}
	for i, s := range steps {
		if readers[s.label] == nil {
			readers[s.label] = newFactReader(s.label, final, values)
		}
		reader := readers[s.label]
		fields, err := reader.Eval(&column.Batch{Len: 1, Columns: []*column.Vector{column.Wrap(memberType, []uint32{s.row})}})
		if err != nil {
			return nil, nil, err
		}
		reader.values.AppendNulls(i - reader.values.Len)
		for j, child := range reader.values.Children {
			child.Append(fields.Columns[j])
		}
		reader.values.EndRow()
		labels.AppendBytes([]byte(s.label.Name))
		rules.Append(fields.Columns[len(fields.Columns)-1])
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

// factReader computes the fields of values for the rows of one version of a label, and then the name of their rule.
type factReader struct {
	*eval.Projection
	values *column.Vector
}

// newFactReader also adds the label's field to all, unless that has it.
func newFactReader(label *store.Label, final *store.Snapshot, all *column.Vector) *factReader {
	shown, read := bound.NewDomain(final, final.Label(label.Name)).Column(label.Name), bound.NewDomain(final, label).Column(label.Name)
	names, values := binder.FactValues(shown)
	t := &column.Type{Kind: column.Struct}
	for i, value := range values {
		t.Fields, values[i] = append(t.Fields, column.Field{Name: names[i], Type: value.Type}), value.Substitute([]*bound.Column{shown}, []*bound.Expr{read.Ref()})
	}
	at := slices.IndexFunc(all.Type.Fields, func(f column.Field) bool { return f.Name == label.Name })
	if at < 0 {
		at, all.Type.Fields = len(all.Children), append(all.Type.Fields, column.Field{Name: label.Name, Type: t})
		all.Children = append(all.Children, column.New(t, 0))
	}
	return &factReader{eval.CompileAll(append(values, bound.RuleOf(read.Ref())), []*bound.Column{read}), all.Children[at]}
}

// dropUnusedRoles removes from the values of a label's facts the roles that only bindings gave, and that none of these
// facts has. There may be hundreds.
func dropUnusedRoles(values *column.Vector, label *store.Label) {
	kept := &column.Type{Kind: column.Struct}
	children := values.Children[:0]
	for i, f := range values.Type.Fields {
		v, isOpen := values.Children[i], func(role store.Role) bool { return role.Name == f.Name && !role.Declared }
		if label.Property(f.Name) != nil || !slices.ContainsFunc(label.Roles, isOpen) || v.Type.Kind != column.List || v.Children[0].Len > 0 {
			kept.Fields, children = append(kept.Fields, f), append(children, v)
		}
	}
	values.Type, values.Children = kept, children
}
