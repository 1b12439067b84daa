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

// idWriter writes the HIF ids of some rows of a label.
type idWriter struct {
	label *store.Label
	field string
	rows  []uint32
	// prefix is "label:" if several labels share the id space, and otherwise empty. plain is true if the keys are
	// written as the ids unchanged.
	prefix         string
	plain          bool
	keys, overflow *column.Vector
}

func (w *writer) newIDWriter(label *store.Label, rows []uint32) (_ *idWriter, err error) {
	ids, peers := &idWriter{label: label, field: "edge", rows: rows}, w.edges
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
	if overflow := label.Property(overflowName); ids.plain && overflow != nil && overflow.Type.Kind == column.String && key.Type.Kind == column.String {
		ids.overflow = new(column.Vector)
		if err := overflow.Gather(ids.overflow, rows); err != nil {
			return nil, err
		}
	}
	return ids, key.Gather(ids.keys, rows)
}

func (ids *idWriter) appendTo(out []byte, i int) ([]byte, error) {
	out = jsonout.Key(out, ids.field)
	var id []byte
	switch {
	case ids.plain:
		overflow, err := overflowAt(ids.label, ids.overflow, i)
		// Restore the integer id that Read recorded, but only if the key still matches it.
		if overflow.id != nil && strings.ReplaceAll(string(ids.keys.Bytes(i)), " (integer)", "") == string(overflow.id) {
			return append(out, overflow.id...), nil
		}
		return jsonout.Append(out, ids.keys, i), err
	case ids.keys == nil:
		id = strconv.AppendUint(nil, uint64(ids.rows[i]), 10)
		if ids.prefix == "" {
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

// overflowFields is the parsed overflow property of one row.
type overflowFields struct {
	id, weight value
	attrs      []member
}

func overflowAt(label *store.Label, v *column.Vector, i int) (r overflowFields, _ error) {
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
		return overflowFields{}, fault.New(fault.Data, `%s of %q must be a JSON object of "id", "weight" and "attrs", not %.60q`, overflowName, label.Name, text)
	}
	return r, nil
}

// properties holds the property values of some rows, named as HIF attributes.
type properties struct {
	Rows
	label *store.Label
	// weight is the index of the column named "weight", or -1.
	weight   int
	overflow *column.Vector
	used     []string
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
		if name == overflowName && v.Type.Kind == column.String {
			p.overflow = v
			continue
		}
		if name == "weight" {
			p.weight = len(p.Names)
		}
		if isReserved(name) {
			name = strings.TrimPrefix(name, escapePrefix)
		}
		p.Names, p.Columns = append(p.Names, name), append(p.Columns, v)
	}
	return p, nil
}

// appendTo appends the weight and attributes of row i. If text is not empty, it adds the attribute name with that
// value.
func (p *properties) appendTo(out []byte, i int, name, text string) ([]byte, error) {
	overflow, err := overflowAt(p.label, p.overflow, i)
	hasWeight := p.weight >= 0 && jsonout.IsNumber(p.Columns[p.weight], i)
	if hasWeight {
		out = jsonout.Append(jsonout.Key(out, "weight"), p.Columns[p.weight], i)
	} else if overflow.weight != nil {
		out = append(jsonout.Key(out, "weight"), overflow.weight...)
	}
	before := len(out)
	out, p.used = append(jsonout.Key(out, "attrs"), '{'), p.used[:0]
	for at, v := range p.Columns {
		if !v.IsNull(i) && (!hasWeight || at != p.weight) {
			out = jsonout.Append(jsonout.Key(out, p.uniqueName(p.Names[at], isReserved(p.Names[at]))), v, i)
		}
	}
	typed := len(p.used)
	for _, m := range overflow.attrs {
		if !slices.Contains(p.used[:typed], m.name) { // a typed value, set by a later update, wins
			out, p.used = m.appendTo(out), append(p.used, m.name)
		}
	}
	if text != "" {
		out = jsonout.Text(jsonout.Key(out, p.uniqueName(name, true)), text)
	}
	if len(p.used) == 0 {
		return out[:before], err
	}
	return append(out, '}'), err
}

// uniqueName returns name, with underscores prepended if mayClash is set and the row has used it already.
func (p *properties) uniqueName(name string, mayClash bool) string {
	for mayClash && slices.Contains(p.used, name) {
		name = "_" + name
	}
	p.used = append(p.used, name)
	return name
}
