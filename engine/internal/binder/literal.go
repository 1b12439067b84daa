package binder

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/resolve"
	"grism/engine/logical"
)

func literal(e logical.Expr) (*bound.Expr, error) {
	t, err := resolve.Type(e.Type)
	if err != nil {
		return nil, err
	}
	v, r := column.New(t, 0), valueReader{text: e.Value}
	if len(e.Value) == 0 {
		v.AppendNulls(1)
	} else if !json.Valid(e.Value) || !r.read(v) {
		return nil, planError("the literal %.80s is not a value of type %s", string(e.Value), t)
	}
	return bound.Const(v), nil
}

// valueReader parses JSON, which must be valid, straight into a vector. It builds no Go values on the way, since a list
// may hold millions.
type valueReader struct{ text []byte }

// take skips white space and commas. If token comes next, it consumes it and returns true.
func (r *valueReader) take(token string) bool {
	for len(r.text) > 0 && (r.text[0] <= ' ' || r.text[0] == ',') {
		r.text = r.text[1:]
	}
	found := len(r.text) >= len(token) && string(r.text[:len(token)]) == token
	if found {
		r.text = r.text[len(token):]
	}
	return found
}

func (r *valueReader) read(v *column.Vector) bool {
	t := v.Type
	if r.take("null") {
		v.AppendNulls(1)
		return true
	}
	if !t.IsNested() {
		text, quoted := r.scalar()
		return appendScalar(v, text, quoted)
	}
	if !r.take("[") {
		text, quoted := r.scalar()
		return quoted && appendPacked(v, text)
	}
	n := 0
	for ; !r.take("]"); n++ {
		child := 0
		if t.Kind == column.Struct {
			child = n
		}
		if child >= len(v.Children) || !r.read(v.Children[child]) {
			return false
		}
	}
	v.EndRow()
	return t.Kind == column.List || t.Kind == column.Map || n == t.Size+len(t.Fields)
}

// appendPacked appends a list of floats that is given as the base64 of its little-endian values. Query vectors are sent
// this way, because formatting and parsing each float takes about as long as a small vector search.
func appendPacked(v *column.Vector, text []byte) bool {
	if v.Type.Kind != column.List || !v.Type.Elem.IsFloat() {
		return false
	}
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	width := v.Type.Elem.Width()
	v.Children[0].Append(&column.Vector{Type: v.Type.Elem, Len: len(data) / width, Data: data})
	v.EndRow()
	return err == nil && len(data)%width == 0
}

func (r *valueReader) scalar() (text []byte, quoted bool) {
	end := 0
	if r.text[0] != '"' {
		for end < len(r.text) && r.text[end] > ' ' && r.text[end] != ',' && r.text[end] != ']' {
			end++
		}
		text, r.text = r.text[:end], r.text[end:]
		return text, false
	}
	for end = 1; r.text[end] != '"'; end++ {
		if r.text[end] == '\\' {
			end++
		}
	}
	text, r.text = r.text[:end+1], r.text[end+1:]
	if bytes.IndexByte(text, '\\') < 0 {
		return text[1:end], true
	}
	var plain string
	err := json.Unmarshal(text, &plain)
	return []byte(plain), err == nil
}

func appendScalar(v *column.Vector, text []byte, quoted bool) bool {
	switch t := v.Type; {
	case t.Kind == column.String:
		v.AppendBytes(text)
		return quoted && utf8.Valid(text)
	case t.IsBytes():
		value, err := base64.StdEncoding.AppendDecode(nil, text)
		v.AppendBytes(value)
		return quoted && err == nil && (t.Kind == column.Binary || len(value) == t.Size)
	case t.Kind == column.Bool:
		v.AppendValue(string(text) == "true")
		return !quoted && (string(text) == "true" || string(text) == "false")
	case t.IsFloat():
		x, err := strconv.ParseFloat(string(text), 8*t.Width())
		v.AppendValue(x)
		return err == nil
	case t.Kind == column.Null || (t.Kind != column.Decimal && (quoted || bytes.ContainsAny(text, ".eE"))):
		return false
	default:
		small, err := strconv.ParseInt(string(text), 10, 64)
		x, ok := kernel.Widen(small), true
		if err != nil || t.Scale != 0 {
			x, ok = kernel.ParseDecimal(string(text), t.Scale)
		}
		low, high := kernel.Limits(t)
		v.AppendValue(x)
		return ok && kernel.Compare128(low, x) <= 0 && kernel.Compare128(x, high) <= 0
	}
}
