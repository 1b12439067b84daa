package hif

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/format/jsonout"
)

const (
	// restName is the property, and the key of the metadata, that holds as JSON what has no typed place.
	restName = "_hif"
	// escape goes before the name of an attribute that is taken.
	escape = "attrs_"
	// mostProperties bounds the columns that one list of records makes, each of which costs every row a value.
	mostProperties = 256
	// deepestProperty is the most nesting that a typed property gets.
	deepestProperty = 8
)

// isTaken reports whether a name, after any number of escapes, has a meaning of its own.
func isTaken(name string) bool {
	for strings.HasPrefix(name, escape) {
		name = name[len(escape):]
	}
	return slices.Contains([]string{"", "id", "weight", "_id", "_label", "_arity", "_edge", "_node", "_role", restName}, name)
}

// shape is what some JSON values have in common. The zero shape is that of nulls alone.
type shape struct {
	kind column.Kind
	// inexact says that an integer is too large for a float to hold.
	inexact bool
	names   []string
	parts   []*shape
}

// admit widens the shape to a value, or reports that no type holds them all.
func (s *shape) admit(v value, depth int) bool {
	kind, first := column.Bool, s.kind == column.Null
	switch v[0] {
	case 'n':
		return true
	case 't', 'f':
	case '"':
		if kind = column.String; !v.wellFormed() {
			return false
		}
	case '[':
		kind = column.List
	case '{':
		kind = column.Struct
	default:
		return s.admitNumber(v)
	}
	if (!first && s.kind != kind) || depth > deepestProperty {
		return false
	}
	switch s.kind = kind; kind {
	case column.List:
		if first {
			s.parts = []*shape{{}}
		}
		for item := range v.items() {
			if !s.parts[0].admit(item, depth+1) {
				return false
			}
		}
	case column.Struct:
		members := v.members()
		for i := 0; first && i < min(len(members), mostProperties); i++ {
			s.names, s.parts = append(s.names, members[i].name), append(s.parts, &shape{})
		}
		return len(members) == len(s.names) && len(members) > 0 && !slices.ContainsFunc(members, func(m member) bool {
			at := slices.Index(s.names, m.name)
			return at < 0 || !plainName(m) || !s.parts[at].admit(m.value, depth+1)
		})
	default:
	}
	return true
}

// plainName is false for a name that Arrow's C interface could not carry.
func plainName(m member) bool { return m.spelled.wellFormed() && !strings.Contains(m.name, "\x00") }

func (s *shape) admitNumber(v value) bool {
	if s.kind != column.Null && s.kind != column.Int64 && s.kind != column.Float64 {
		return false
	}
	var err error
	if bytes.ContainsAny(v, ".eE") {
		s.kind = column.Float64
		_, err = strconv.ParseFloat(string(v), 64)
	} else {
		var n int64
		n, err = strconv.ParseInt(string(v), 10, 64)
		s.kind, s.inexact = max(s.kind, column.Int64), s.inexact || n > 1<<53 || n < -1<<53
	}
	return err == nil && (s.kind == column.Int64 || !s.inexact)
}

func (s *shape) columnType() *column.Type {
	t := &column.Type{Kind: s.kind}
	if s.kind == column.List {
		t.Elem = s.parts[0].columnType()
	}
	for i, name := range s.names {
		t.Fields = append(t.Fields, column.Field{Name: name, Type: s.parts[i].columnType()})
	}
	return t
}

// appendTo adds a value to a vector whose shape admitted it.
func (v value) appendTo(to *column.Vector) {
	switch t := to.Type; {
	case v[0] == 'n':
		to.AppendNulls(1)
	case t.Kind == column.Bool:
		to.AppendValue(v[0] == 't')
	case t.Kind == column.Int64:
		n, _ := strconv.ParseInt(string(v), 10, 64)
		to.AppendValue(n)
	case t.Kind == column.Float64:
		x, _ := strconv.ParseFloat(string(v), 64)
		to.AppendValue(x)
	case t.Kind == column.String:
		to.AppendValue(v.text())
	case t.Kind == column.List:
		for item := range v.items() {
			item.appendTo(to.Children[0])
		}
		to.EndRow()
	default:
		for _, m := range v.members() {
			m.value.appendTo(to.Children[slices.IndexFunc(t.Fields, func(f column.Field) bool { return f.Name == m.name })])
		}
		to.EndRow()
	}
}

// attribute is what is known of one name in all the records.
type attribute struct {
	shape
	name      string
	count     int
	irregular bool
	values    *column.Vector
}

func (a *attribute) see(v value) {
	a.count++
	a.irregular = a.irregular || !a.admit(v, 0)
}

// keep stores a row's value, or reports that it must go among the rest: a null must, to differ from an absence.
func (a *attribute) keep(row int, v value) bool {
	if a.values == nil || v[0] == 'n' {
		return false
	}
	padTo(a.values, row)
	v.appendTo(a.values)
	return true
}

func padTo(v *column.Vector, rows int) {
	if v.Len < rows {
		v.AppendNulls(rows - v.Len)
	}
}

// addProperties gives rows a column for the records' weights, one for each regular attribute, and one for the rest.
// integer gives the digits of a record's id, if that is an integer which is stored as text.
func (t *Rows) addProperties(ctx context.Context, records []record, integer func(row int) string) error {
	weight, named, all := &attribute{name: "weight"}, map[string]*attribute{}, []*attribute(nil)
	for i := 0; i < len(records) && ctx.Err() == nil; i++ {
		if records[i].weight != nil {
			weight.see(records[i].weight)
		}
		for _, m := range records[i].attrs {
			if named[m.name] == nil {
				a := &attribute{name: m.name, irregular: !plainName(m)}
				if named[m.name], all = a, append(all, a); isTaken(m.name) {
					a.name = escape + m.name
				}
			}
			named[m.name].see(m.value)
		}
	}
	all = slices.DeleteFunc(slices.Insert(all, 0, weight), func(a *attribute) bool { return a.irregular || a.kind == column.Null })
	if len(all) > mostProperties {
		slices.SortStableFunc(all, func(a, b *attribute) int { return cmp.Compare(b.count, a.count) })
		all = all[:mostProperties]
	}
	for _, a := range all {
		a.values = t.add(a.name, a.columnType())
	}
	rest := &attribute{}
	var text []byte
	for i := 0; i < len(records) && ctx.Err() == nil; i++ {
		r := &records[i]
		if text = append(text[:0], '{'); integer(i) != "" {
			text = append(jsonout.Key(text, "id"), integer(i)...)
		}
		if r.weight != nil && !weight.keep(i, r.weight) {
			text = append(jsonout.Key(text, "weight"), r.weight...)
		}
		opened := false
		for _, m := range r.attrs {
			if named[m.name].keep(i, m.value) {
				continue
			}
			if !opened {
				text, opened = append(jsonout.Key(text, "attrs"), '{'), true
			}
			text = m.appendTo(text)
		}
		if opened {
			text = append(text, '}')
		}
		if len(text) > 1 {
			if rest.values == nil {
				rest.values = t.add(restName, column.Of(column.String))
			}
			padTo(rest.values, i)
			rest.values.AppendBytes(append(text, '}'))
		}
	}
	for _, v := range t.Columns {
		padTo(v, t.Len)
	}
	return ctx.Err()
}

// appendTo adds the member to an object that is being written.
func (m member) appendTo(out []byte) []byte {
	return append(append(append(jsonout.Comma(out), m.spelled...), ':'), m.value...)
}
