package hif

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/jsonout"
	"grism/engine/internal/store"
)

// identities spells the ids of some rows of a label.
type identities struct {
	label *store.Label
	field string
	rows  []uint32
	// prefix tells the label from others, where there are any. With plain, the keys are the ids as they are.
	prefix     string
	plain      bool
	keys, rest *column.Vector
}

func (w *writer) identify(label *store.Label, rows []uint32) (_ *identities, err error) {
	ids, peers := &identities{label: label, field: "edge", rows: rows}, w.edges
	if label.Kind == store.Nodes {
		ids.field, peers = "node", w.nodes
	}
	if len(peers) > 1 {
		ids.prefix = strings.NewReplacer(`\`, `\\`, ":", `\:`).Replace(label.Name) + ":"
	}
	if label.Key == "" {
		return ids, nil
	}
	key := label.Property(label.Key)
	ids.keys, ids.plain = new(column.Vector), ids.prefix == "" && (key.Type.IsInteger() || key.Type.Kind == column.String)
	if rest := label.Property(restName); ids.plain && rest != nil && rest.Type.Kind == column.String && key.Type.Kind == column.String {
		ids.rest = new(column.Vector)
		if err := rest.Gather(ids.rest, rows); err != nil {
			return nil, err
		}
	}
	return ids, key.Gather(ids.keys, rows)
}

func (ids *identities) appendTo(out []byte, i int) ([]byte, error) {
	out = jsonout.Key(out, ids.field)
	var id []byte
	switch {
	case ids.plain:
		rest, err := restAt(ids.label, ids.rest, i)
		// The note holds only while the key is the one that reading gave it.
		if rest.id != nil && strings.ReplaceAll(string(ids.keys.Bytes(i)), " (integer)", "") == string(rest.id) {
			return append(out, rest.id...), nil
		}
		return jsonout.Append(out, ids.keys, i), err
	case ids.keys == nil:
		if id = strconv.AppendUint(nil, uint64(ids.rows[i]), 10); ids.prefix == "" {
			return append(out, id...), nil
		}
	case ids.keys.Type.Kind == column.String:
		id = ids.keys.Bytes(i)
	default:
		id = jsonout.Append(nil, ids.keys, i)
	}
	if ids.keys != nil && ids.keys.Type.Kind != column.String && id[0] == '"' {
		id = id[1 : len(id)-1]
	}
	return jsonout.Text(out, ids.prefix+string(id)), nil
}

// remainder is a row's property restName.
type remainder struct {
	id, weight value
	attrs      []member
}

func restAt(label *store.Label, v *column.Vector, i int) (r remainder, _ error) {
	if v == nil || v.IsNull(i) {
		return r, nil
	}
	text := value(v.Bytes(i))
	valid := json.Valid(text) && text[0] == '{'
	if valid {
		for _, m := range text.members() {
			switch {
			case m.name == "id" && m.value.isNumber() && strings.Trim(string(m.value), "-0123456789") == "":
				r.id = m.value
			case m.name == "weight" && m.value.isNumber():
				r.weight = m.value
			case m.name == "attrs" && m.value[0] == '{':
				r.attrs = m.value.members()
			default:
				valid = false
			}
		}
	}
	if !valid {
		return remainder{}, fault.New(fault.Data, `%s of %q must be a JSON object of "id", "weight" and "attrs", not %.60q`, restName, label.Name, text)
	}
	return r, nil
}

// properties is those of some rows, under their attributes' names.
type properties struct {
	Rows
	label *store.Label
	// weight is the place of the column that gives weights, or -1.
	weight int
	rest   *column.Vector
	used   []string
}

func gather(label *store.Label, rows []uint32, skip string) (*properties, error) {
	p := &properties{label: label, weight: -1}
	for _, property := range label.Properties {
		name, v := property.Name, new(column.Vector)
		if name == skip && skip != "" {
			continue
		}
		if err := property.Gather(v, rows); err != nil {
			return nil, err
		}
		if name == restName && v.Type.Kind == column.String {
			p.rest = v
			continue
		}
		if name == "weight" {
			p.weight = len(p.Names)
		}
		if isTaken(name) {
			name = strings.TrimPrefix(name, escape)
		}
		p.Names, p.Columns = append(p.Names, name), append(p.Columns, v)
	}
	return p, nil
}

// appendTo writes a row's weight and attributes, and one more attribute unless its text is empty.
func (p *properties) appendTo(out []byte, i int, name, text string) ([]byte, error) {
	rest, err := restAt(p.label, p.rest, i)
	weighed := p.weight >= 0 && jsonout.IsNumber(p.Columns[p.weight], i)
	if weighed {
		out = jsonout.Append(jsonout.Key(out, "weight"), p.Columns[p.weight], i)
	} else if rest.weight != nil {
		out = append(jsonout.Key(out, "weight"), rest.weight...)
	}
	before := len(out)
	out, p.used = append(jsonout.Key(out, "attrs"), '{'), p.used[:0]
	for at, v := range p.Columns {
		if !v.IsNull(i) && (!weighed || at != p.weight) {
			out = jsonout.Append(jsonout.Key(out, p.claim(p.Names[at], isTaken(p.Names[at]))), v, i)
		}
	}
	typed := len(p.used)
	for _, m := range rest.attrs {
		if !slices.Contains(p.used[:typed], m.name) { // else an update has set it since
			out, p.used = m.appendTo(out), append(p.used, m.name)
		}
	}
	if text != "" {
		out = jsonout.Text(jsonout.Key(out, p.claim(name, true)), text)
	}
	if len(p.used) == 0 {
		return out[:before], err
	}
	return append(out, '}'), err
}

// claim gives a name that the row has not used.
func (p *properties) claim(name string, mayClash bool) string {
	for mayClash && slices.Contains(p.used, name) {
		name = "_" + name
	}
	p.used = append(p.used, name)
	return name
}
