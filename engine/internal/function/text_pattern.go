package function

import (
	"regexp"
	"unicode/utf8"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/regex"
)

// This file holds what the functions that take a pattern share. The pattern is their second argument.

// literalOption is the position of a function's option "literal", which makes the pattern plain text.
type literalOption int

// noLiteralOption is for a function whose pattern is always a regular expression.
const noLiteralOption literalOption = -1

func (at literalOption) isSet(args []*bound.Expr) bool { return at >= 0 && isConstant(args[at], true) }

// advice says how to mend a pattern that was meant as plain text.
func (at literalOption) advice() string {
	if at == noLiteralOption {
		return "put a backslash before a character that stands for itself"
	}
	return "pass literal=True to match plain text"
}

// checking adds to a Bind the check that a constant pattern is a valid regular expression.
func (at literalOption) checking(bind func(bound.Call) (*bound.Expr, error)) func(bound.Call) (*bound.Expr, error) {
	return func(call bound.Call) (*bound.Expr, error) {
		if at != noLiteralOption {
			if _, err := option[bool](call, int(at), "literal"); err != nil {
				return nil, err
			}
		}
		if pattern := call.Args[1]; !at.isSet(call.Args) && pattern.IsConst() && pattern.Type.Kind == column.String {
			if _, err := regex.Compile(string(pattern.Value.Bytes(0))); err != nil {
				return nil, planError("%s: %v; %s", call.Func.Name, err, at.advice())
			}
		}
		return bind(call)
	}
}

// isValid reports whether the pattern is plain text, or a constant that compiles. A pattern may have become constant
// by folding, after Bind checked it.
func (at literalOption) isValid(e *bound.Expr, _ []bound.Range) bool {
	if at.isSet(e.Args) {
		return true
	}
	if !e.Args[1].IsConst() {
		return false
	}
	_, err := regex.Compile(string(e.Args[1].Value.Bytes(0)))
	return err == nil
}

// matcher returns a function that compiles the pattern of row i, unless it is that of the row before.
func (at literalOption) matcher(e *bound.Expr) func(args []*column.Vector, i int) (*pattern, error) {
	p, plain := &pattern{plain: kernel.NewSearcher(nil)}, at.isSet(e.Args)
	if e.Args[1].IsConst() && p.set(string(e.Args[1].Value.Bytes(0)), plain) == nil {
		return func([]*column.Vector, int) (*pattern, error) { return p, nil }
	}
	return func(args []*column.Vector, i int) (*pattern, error) {
		if text := kernel.BytesAt(args[1], i); string(text) != p.text {
			if err := p.set(string(text), plain); err != nil {
				return nil, fault.New(fault.Execution, "%v; %s", err, at.advice())
			}
		}
		return p, nil
	}
}

// pattern caches the compiled form of the latest pattern that a kernel met.
type pattern struct {
	text string
	// Exactly one of these is set.
	regexp *regex.Regexp
	plain  *kernel.Searcher
	// offsets holds the latest match of plain text.
	offsets [2]int
}

func (p *pattern) set(text string, plain bool) (err error) {
	next := pattern{text: text}
	if plain || regexp.QuoteMeta(text) == text {
		next.plain = kernel.NewSearcher([]byte(text))
	} else if next.regexp, err = regex.Compile(text); err != nil {
		return err
	}
	*p = next
	return nil
}

// find is regex.Regexp.Find.
func (p *pattern) find(text []byte, groups bool) []int {
	if p.regexp != nil {
		return p.regexp.Find(text, groups)
	}
	return p.findPlain(text, 0)
}

func (p *pattern) findPlain(text []byte, from int) []int {
	at := p.plain.Index(text[from:])
	if at < 0 {
		return nil
	}
	p.offsets = [2]int{from + at, from + at + len(p.text)}
	return p.offsets[:]
}

// each calls yield with each match in turn, as find returns them, until it returns false.
func (p *pattern) each(text []byte, groups bool, yield func(match []int) bool) {
	if p.regexp != nil {
		p.regexp.Each(text, groups, yield)
		return
	}
	for at := 0; at <= len(text); {
		match := p.findPlain(text, at)
		if match == nil || !yield(match) {
			return
		}
		at = match[1]
		if p.text == "" {
			_, width := utf8.DecodeRune(text[at:])
			at += max(width, 1)
		}
	}
}

// groupless expands $0 and $$ for a pattern that was matched as plain text.
var groupless = regexp.MustCompile("")

// expand appends a template to dst, with $1 or ${name} replaced by that group of a match in text.
func (p *pattern) expand(dst, template, text []byte, match []int) []byte {
	if p.regexp == nil {
		return groupless.Expand(dst, template, text, match)
	}
	return p.regexp.Expand(dst, template, text, match)
}
