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

// An attribute whose values fit one type becomes a typed property. Everything else is kept as JSON in the overflow
// property, _hif, so that writing the graph again loses nothing:
//
//	attrs in the file                    age   attrs_id   _hif
//	{"age": 30, "id": "x", "tag": 1}     30    "x"        {"attrs":{"tag":1}}
//	{"age": null, "tag": "one"}          null  null       {"attrs":{"age":null,"tag":"one"}}
//
// tag has mixed types, id is a reserved name, and an explicit null must stay distinct from a missing attribute.

const (
	// overflowName names the property, and the metadata key, that holds as JSON whatever fits no typed property.
	overflowName = "_hif"
	// escapePrefix is prepended to an attribute's name if that name is reserved.
	escapePrefix = "attrs_"
	// maxProperties is the maximum number of typed properties for one list of records. Each costs a value in every row.
	maxProperties = 256
	// maxPropertyDepth is the maximum nesting of a typed property.
	maxPropertyDepth = 8
)

// isReserved reports whether a name, once any escape prefixes are removed, is one that grism uses itself.
func isReserved(name string) bool {
	for strings.HasPrefix(name, escapePrefix) {
		name = name[len(escapePrefix):]
	}
	return slices.Contains([]string{"", "id", "weight", "_id", "_label", "_arity", "_edge", "_node", "_role", overflowName}, name)
}

// inferredType is the narrowest type that holds the JSON values seen so far. The zero value has seen only nulls.
type inferredType struct {
	kind column.Kind
	// inexact says that an integer is too large for a float to hold.
	inexact  bool
	names    []string
	children []*inferredType
}

// widen extends the type to hold v as well. It returns false if no type holds all the values.
func (s *inferredType) widen(v value, depth int) bool {
	kind, first := column.Bool, s.kind == column.Null
	switch v[0] {
	case 'n':
		return true
	case 't', 'f':
	case '"':
		kind = column.String
		if !v.wellFormed() {
			return false
		}
	case '[':
		kind = column.List
	case '{':
		kind = column.Struct
	default:
		return s.widenNumber(v)
	}
	if (!first && s.kind != kind) || depth > maxPropertyDepth {
		return false
	}
	s.kind = kind
	switch kind {
	case column.List:
		if first {
			s.children = []*inferredType{{}}
		}
		for item := range v.items() {
			if !s.children[0].widen(item, depth+1) {
				return false
			}
		}
	case column.Struct:
		members := v.members()
		for i := 0; first && i < min(len(members), maxProperties); i++ {
			s.names, s.children = append(s.names, members[i].name), append(s.children, &inferredType{})
		}
		return len(members) == len(s.names) && len(members) > 0 && !slices.ContainsFunc(members, func(m member) bool {
			at := slices.Index(s.names, m.name)
			return at < 0 || !plainName(m) || !s.children[at].widen(m.value, depth+1)
		})
	default:
	}
	return true
}

// plainName reports whether Arrow's C interface can carry the member's name: it is valid Unicode, and has no NUL.
func plainName(m member) bool { return m.rawName.wellFormed() && !strings.Contains(m.name, "\x00") }

func (s *inferredType) widenNumber(v value) bool {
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

func (s *inferredType) columnType() *column.Type {
	t := &column.Type{Kind: s.kind}
	if s.kind == column.List {
		t.Elem = s.children[0].columnType()
	}
	for i, name := range s.names {
		t.Fields = append(t.Fields, column.Field{Name: name, Type: s.children[i].columnType()})
	}
	return t
}

// appendTo appends v to a vector whose type was widened to hold it.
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

// attribute collects the type and the values of one attribute over all records. It is irregular if it cannot be a typed
// property.
type attribute struct {
	inferredType
	name      string
	count     int
	irregular bool
	values    *column.Vector
}

func (a *attribute) observe(v value) {
	a.count++
	a.irregular = a.irregular || !a.widen(v, 0)
}

// store puts a row's value in the attribute's column. It returns false if the value belongs in the overflow property
// instead: the attribute has no column, or the value is an explicit null.
func (a *attribute) store(row int, v value) bool {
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

// addProperties adds a column for the records' weights, one for each typed attribute, and the overflow column. integer
// returns the digits of a row's id if the id is an integer but the key is stored as text, and otherwise "".
func (t *Rows) addProperties(ctx context.Context, records []record, integer func(row int) string) error {
	weight, named, all := &attribute{name: "weight"}, map[string]*attribute{}, []*attribute(nil)
	for i := 0; i < len(records) && ctx.Err() == nil; i++ {
		if records[i].weight != nil {
			weight.observe(records[i].weight)
		}
		for _, m := range records[i].attrs {
			if named[m.name] == nil {
				a := &attribute{name: m.name, irregular: !plainName(m)}
				named[m.name], all = a, append(all, a)
				if isReserved(m.name) {
					a.name = escapePrefix + m.name
				}
			}
			named[m.name].observe(m.value)
		}
	}
	all = slices.DeleteFunc(slices.Insert(all, 0, weight), func(a *attribute) bool { return a.irregular || a.kind == column.Null })
	if len(all) > maxProperties {
		slices.SortStableFunc(all, func(a, b *attribute) int { return cmp.Compare(b.count, a.count) })
		all = all[:maxProperties]
	}
	for _, a := range all {
		a.values = t.add(a.name, a.columnType())
	}
	overflow := &attribute{}
	var text []byte
	for i := 0; i < len(records) && ctx.Err() == nil; i++ {
		r := &records[i]
		text = append(text[:0], '{')
		if integer(i) != "" {
			text = append(jsonout.Key(text, "id"), integer(i)...)
		}
		if r.weight != nil && !weight.store(i, r.weight) {
			text = append(jsonout.Key(text, "weight"), r.weight...)
		}
		opened := false
		for _, m := range r.attrs {
			if named[m.name].store(i, m.value) {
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
			if overflow.values == nil {
				overflow.values = t.add(overflowName, column.Of(column.String))
			}
			padTo(overflow.values, i)
			overflow.values.AppendBytes(append(text, '}'))
		}
	}
	for _, v := range t.Columns {
		padTo(v, t.Len)
	}
	return ctx.Err()
}

// appendTo adds the member to an object that is being written.
func (m member) appendTo(out []byte) []byte {
	return append(append(append(jsonout.Comma(out), m.rawName...), ':'), m.value...)
}
