package hif

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"strings"
	"unicode/utf8"

	"grism/engine/internal/fault"
)

// maxDepth is the maximum nesting of a file: far more than real attributes need, and within what Python's json module
// reads.
const maxDepth = 200

// value is the text of one valid JSON value. It is a subslice of its document, so its offset can be recovered from its
// capacity.
type value []byte

// document is a file's text.
type document struct {
	name string
	text []byte
}

// root checks that the text is valid JSON, and returns its top-level value.
func (d *document) root() (value, error) {
	text := bytes.TrimPrefix(d.text, []byte("\uFEFF"))
	d.text = text
	for at, valid := 0, utf8.Valid(text); !valid; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return nil, d.errorAt(text[at:], "the text is not UTF-8")
		}
		at += size
	}
	for at, depth := 0, 0; at < len(text); at++ {
		switch text[at] {
		case '"':
			at += stringLength(text[at:]) - 1
		case '[', '{':
			depth++
			if depth > maxDepth {
				return nil, d.errorAt(text[at:], "values are nested more than %d deep", maxDepth)
			}
		case ']', '}':
			depth--
		}
	}
	if !json.Valid(text) {
		err, at := json.Unmarshal(text, new(struct{})), 0
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			at = max(int(syntax.Offset)-1, 0)
		}
		return nil, d.errorAt(text[at:], "it is not JSON: %v", err)
	}
	return skipSpace(text), nil
}

// errorAt returns a Data error with the line and column where at, a subslice of the document, starts.
func (d *document) errorAt(at []byte, format string, args ...any) error {
	before := d.text[:cap(d.text)-cap(at)]
	line, column := bytes.Count(before, []byte("\n"))+1, utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:])+1
	return fault.New(fault.Data, "%s, line %d, column %d: "+format, append([]any{d.name, line, column}, args...)...)
}

func skipSpace(text []byte) []byte {
	for len(text) > 0 && (text[0] <= ' ' || text[0] == ',' || text[0] == ':') {
		text = text[1:]
	}
	return text
}

func stringLength(text []byte) int {
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '"':
			return at + 1
		case '\\':
			at++
		}
	}
	return len(text)
}

// firstValue returns the value at the start of text, which must be part of a valid JSON array or object.
func firstValue(text []byte) value {
	if text[0] == '"' {
		return text[:stringLength(text)]
	}
	if text[0] != '{' && text[0] != '[' {
		return text[:bytes.IndexAny(text, ",]} \t\r\n")]
	}
	for at, depth := 0, 0; ; at++ {
		switch text[at] {
		case '"':
			at += stringLength(text[at:]) - 1
		case '[', '{':
			depth++
		case ']', '}':
			depth--
			if depth == 0 {
				return text[:at+1]
			}
		}
	}
}

// items iterates over an array's elements, or over an object's names and values alternately.
func (v value) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		for rest := skipSpace(v[1:]); rest[0] != ']' && rest[0] != '}'; {
			item := firstValue(rest)
			rest = skipSpace(rest[len(item):])
			if !yield(item) {
				return
			}
		}
	}
}

// member is one entry of a JSON object. rawName is its name as written, with quotes and escapes.
type member struct {
	name    string
	rawName value
	value   value
}

// members returns an object's members. If a name is repeated, its last value wins.
func (v value) members() []member {
	var all []member
	var name value
	for item := range v.items() {
		if name == nil {
			name = item
		} else {
			all, name = append(all, member{name.text(), name, item}), nil
		}
	}
	return distinct(all)
}

func distinct(all []member) []member {
	if len(all) < 2 {
		return all
	}
	kept, indexOf := all[:0], make(map[string]int, len(all))
	for _, m := range all {
		if at, repeated := indexOf[m.name]; repeated {
			kept[at] = m
		} else {
			indexOf[m.name], kept = len(kept), append(kept, m)
		}
	}
	return kept
}

func (v value) text() (text string) {
	if bytes.IndexByte(v, '\\') < 0 {
		return string(v[1 : len(v)-1])
	}
	_ = json.Unmarshal(v, &text) // it is a valid string
	return text
}

// wellFormed reports whether a string has no unpaired surrogate escape, which UTF-8 cannot represent.
func (v value) wellFormed() bool {
	if !bytes.Contains(v, []byte(`\u`)) {
		return true
	}
	const replacement = "\uFFFD"
	spelled := bytes.Count(v, []byte(replacement)) + bytes.Count(bytes.ToLower(v), []byte(`\ufffd`))
	return strings.Count(v.text(), replacement) <= spelled
}

func (v value) isNumber() bool { return v[0] == '-' || (v[0] >= '0' && v[0] <= '9') }
