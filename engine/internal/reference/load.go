package reference

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// Load is one call that loads rows. Its JSON form is the engine's.
type Load struct {
	Kind   string `json:"kind"`
	Label  string `json:"label"`
	Key    string `json:"key,omitempty"`
	Roles  []End  `json:"roles,omitempty"`
	Edge   string `json:"edge,omitempty"`
	Role   string `json:"role,omitempty"`
	Member *End   `json:"member,omitempty"`

	fields []field
	rows   []map[string]any
}

// End says which column holds the keys of a role's members.
type End struct {
	Name   string `json:"name,omitempty"`
	Label  string `json:"label"`
	Column string `json:"column"`
}

func (g *Graph) label(name string) *label {
	return find(g.labels, func(l *label) bool { return l.name == name })
}

func (g *Graph) add(l *label, props map[string]any) *entity {
	g.size++
	e := &entity{id: g.size, label: l, props: props}
	l.entities = append(l.entities, e)
	return e
}

func (l *label) addRoleMember(name string, member *label, many, open bool) {
	if l.role(name) == nil {
		l.roles = append(l.roles, &role{name: name, many: many, open: open})
	}
	l.role(name).members = include(l.role(name).members, member)
}

// apply records a load and adds its rows to the graph, without validating them.
func (g *Graph) apply(load Load) {
	g.Loads = append(g.Loads, load)
	l := g.label(load.Label)
	if l == nil {
		l = &label{name: load.Label, kind: load.Kind, key: load.Key}
		g.labels = append(g.labels, l)
	}
	if load.Kind == "bindings" {
		g.applyBindings(l, load)
		return
	}
	for _, f := range load.fields {
		if end := find(load.Roles, func(e End) bool { return e.Column == f.name }); end.Name != "" {
			_, many := itemOf[f.typ]
			l.addRoleMember(end.Name, g.label(end.Label), many, false)
		} else {
			l.props = include(l.props, f)
		}
	}
	for _, row := range load.rows {
		e := g.add(l, row)
		for _, end := range load.Roles {
			keys, many := row[end.Column].([]any)
			if !many {
				keys = []any{row[end.Column]}
			}
			for _, key := range nonNull(keys) {
				e.bindings = append(e.bindings, &binding{role: end.Name, member: g.label(end.Label).withKey(key)})
			}
		}
	}
}

func (g *Graph) applyBindings(l *label, load Load) {
	l.kind, l.key = "hyperedges", load.Edge
	for _, f := range load.fields {
		if f.name == load.Edge {
			l.props = include(l.props, f)
		} else if !slices.Contains([]string{load.Role, load.Member.Column}, f.name) {
			l.bindingProps = include(l.bindingProps, f)
		}
	}
	members := g.label(load.Member.Label)
	for _, row := range load.rows {
		e := l.withKey(row[load.Edge])
		if e == nil {
			e = g.add(l, map[string]any{l.key: row[load.Edge]})
		}
		name := row[load.Role].(string)
		l.addRoleMember(name, members, true, true)
		e.bindings = append(e.bindings, &binding{name, members.withKey(row[load.Member.Column]), row})
	}
}

var arrowTypes = map[Type]arrow.DataType{
	Bool: arrow.FixedWidthTypes.Boolean, Int: arrow.PrimitiveTypes.Int64, Float: arrow.PrimitiveTypes.Float64,
	Text: arrow.BinaryTypes.String, IntList: arrow.ListOf(arrow.PrimitiveTypes.Int64),
	TextList: arrow.ListOf(arrow.BinaryTypes.String),
}

// int32Property names the one integer property that is loaded as int32, so that plans mix integer widths.
const int32Property = "w"

// Reader returns the load's rows, in two batches.
func (l Load) Reader() (array.RecordReader, error) {
	schema := arrow.NewSchema(each(l.fields, func(f field) arrow.Field {
		if f.name == int32Property {
			return arrow.Field{Name: f.name, Type: arrow.PrimitiveTypes.Int32, Nullable: true}
		}
		return arrow.Field{Name: f.name, Type: arrowTypes[f.typ], Nullable: true}
	}), nil)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	defer builder.Release()
	var batches []arrow.RecordBatch
	for _, rows := range [][]map[string]any{l.rows[:len(l.rows)/2], l.rows[len(l.rows)/2:]} {
		for _, row := range rows {
			for i, f := range l.fields {
				appendValue(builder.Field(i), row[f.name])
			}
		}
		batches = append(batches, builder.NewRecordBatch())
	}
	return array.NewRecordReader(schema, batches)
}

func appendValue(to array.Builder, v any) {
	if v == nil {
		to.AppendNull()
		return
	}
	switch b := to.(type) {
	case *array.BooleanBuilder:
		b.Append(v.(bool))
	case *array.Int32Builder:
		b.Append(int32(v.(int64)))
	case *array.Int64Builder:
		b.Append(v.(int64))
	case *array.Float64Builder:
		b.Append(v.(float64))
	case *array.StringBuilder:
		b.Append(v.(string))
	case *array.ListBuilder:
		b.Append(true)
		for _, item := range v.([]any) {
			appendValue(b.ValueBuilder(), item)
		}
	}
}
