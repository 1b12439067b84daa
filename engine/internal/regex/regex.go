// Package regex matches regular expressions in time linear in the text. The syntax and the matches are those of package
// regexp, except that \d, \w, \s, \b and their negations cover all of Unicode.
//
// It follows Cox, "Regular Expression Matching in the Wild". A text that lacks the pattern's literals is rejected
// (literals.go). Otherwise a lazy DFA finds where the match ends, and one for the reversed pattern where it starts (dfa.go).
// The groups within that span take one more pass if the pattern leaves no choice (one_pass.go). If it does, or a DFA would have
// too many states, an NFA runs (backtrack.go, pike.go).
package regex

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// Regexp is a compiled pattern. It is not safe for concurrent use. The offsets that it returns are valid until its next call.
type Regexp struct {
	source string
	parsed *syntax.Regexp
	// class is set if the pattern is one class of characters. The rest is then unused.
	class *classRun

	literals literals
	// atStart and atEnd are set if every match is at that end of the text.
	atStart, atEnd bool
	// backward is made when it is first needed.
	forward, backward *dfa
	onePass           onePass
	backtracker       backtracker
	offsets           []int

	// expander is made by the first call of Expand.
	expander *regexp.Regexp
}

// Compile parses a pattern.
func Compile(source string) (*Regexp, error) {
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return nil, err
	}
	if wide := widenClasses(source); wide != source {
		if parsed, err = syntax.Parse(wide, syntax.Perl); err != nil {
			return nil, err
		}
	}
	r := &Regexp{source: source, parsed: parsed, class: newClassRun(parsed)}
	if r.class != nil {
		return r, nil
	}
	p, parts := newProgram(parsed), concatenated(parsed)
	r.atStart, r.atEnd = p.StartCond()&syntax.EmptyBeginText != 0, parts[len(parts)-1].Op == syntax.OpEndText
	r.forward, r.offsets, r.backtracker.program = newDFA(p, !r.atStart, false), make([]int, 2+2*parsed.MaxCap()), p
	r.literals, r.onePass.vm = literalsOf(parts, r.atStart || r.atEnd), &r.forward.vm
	return r, nil
}

// Match reports whether a text has a match.
func (r *Regexp) Match(text []byte) bool {
	flags := uint32(unknown)
	switch {
	case r.class != nil:
		return r.class.find(text, 0) != nil
	case r.literals.exist() && !r.literals.occurIn(text):
		return false
	case r.literals.suffice(text):
		return true
	case r.atStart:
		flags = r.forward.firstFlag(text, 1)
	case r.atEnd && r.backward != nil:
		flags = r.backward.firstFlag(text, -1)
	}
	if flags != unknown {
		return flags&matchedFlag != 0
	}
	var at int
	if r.atEnd && !r.atStart {
		at = r.reversed().scanBackward(text, 0, len(text), true)
	} else {
		at = r.forward.scanForward(text, 0, true)
	}
	if at == gaveUp {
		return r.simulate(text, 0, len(text), nil)
	}
	return at != noMatch
}

// Find returns the start and end of the first match, or nil. With groups, those of each group follow, or -1 for one that
// takes no part.
func (r *Regexp) Find(text []byte, groups bool) []int { return r.findFrom(text, 0, groups) }

// Each calls yield with each match in turn, as Find returns them, until it returns false. An empty match directly after
// another match does not count.
func (r *Regexp) Each(text []byte, groups bool, yield func(match []int) bool) {
	for at, end := 0, -1; at <= len(text); {
		match := r.findFrom(text, at, groups)
		if match == nil || (match[1] != end && !yield(match)) {
			return
		}
		at, end = match[1], match[1]
		if match[0] == end {
			_, width := utf8.DecodeRune(text[at:])
			at += max(width, 1)
		}
	}
}

// Expand appends a template to dst, with $1 or ${name} replaced by that group of a match in text.
func (r *Regexp) Expand(dst, template, text []byte, match []int) []byte {
	if r.expander == nil {
		r.expander = regexp.MustCompile(r.source) // Compile has parsed it in the same way
	}
	return r.expander.Expand(dst, template, text, match)
}

func (r *Regexp) findFrom(text []byte, from int, groups bool) []int {
	if r.class != nil {
		return r.class.find(text, from)
	}
	if !r.literals.occurIn(text[from:]) {
		return nil
	}
	match := r.offsets
	if !groups {
		match = match[:2]
	}
	start, end := r.span(text, from)
	switch {
	case start == noMatch:
		return nil
	case start == gaveUp:
		start, end = from, len(text)
	case len(match) == 2:
		match[0], match[1] = start, end
		return match
	case r.onePass.find(text, start, end, match):
		return match
	}
	if !r.simulate(text, start, end, match) {
		return nil
	}
	return match
}

// span finds the first match with the DFAs. start may be noMatch or gaveUp.
func (r *Regexp) span(text []byte, from int) (start, end int) {
	end = len(text)
	if r.atStart || !r.atEnd {
		end = r.forward.scanForward(text, from, false)
	}
	switch {
	case end < 0:
		return end, end
	case r.atStart:
		return 0, end
	}
	return r.reversed().scanBackward(text, from, end, false), end
}

// simulate runs an NFA for the first match within a span, and fills in as many offsets as are given.
func (r *Regexp) simulate(text []byte, from, to int, offsets []int) bool {
	if r.backtracker.fits(to - from) {
		return r.backtracker.find(text, from, to, offsets)
	}
	return r.forward.vm.find(text, from, to, offsets)
}

func (r *Regexp) reversed() *dfa {
	if r.backward == nil {
		r.backward = newDFA(newProgram(reverse(r.parsed)), false, true)
	}
	return r.backward
}

// concatenated returns the parts that a pattern matches one after another, of which there is at least one.
func concatenated(re *syntax.Regexp) (parts []*syntax.Regexp) {
	if (re.Op != syntax.OpConcat && re.Op != syntax.OpCapture) || len(re.Sub) == 0 {
		return []*syntax.Regexp{re}
	}
	for _, sub := range re.Sub {
		parts = append(parts, concatenated(sub)...)
	}
	return parts
}

var mirrored = map[syntax.Op]syntax.Op{
	syntax.OpBeginLine: syntax.OpEndLine, syntax.OpEndLine: syntax.OpBeginLine,
	syntax.OpBeginText: syntax.OpEndText, syntax.OpEndText: syntax.OpBeginText,
}

// reverse returns a pattern that matches the same texts, read from their ends.
func reverse(re *syntax.Regexp) *syntax.Regexp {
	out := *re
	out.Sub = nil
	for _, sub := range slices.Backward(re.Sub) {
		out.Sub = append(out.Sub, reverse(sub))
	}
	if op, ok := mirrored[re.Op]; ok {
		out.Op = op
	} else if re.Op == syntax.OpLiteral {
		out.Rune = slices.Clone(re.Rune)
		slices.Reverse(out.Rune)
	}
	return &out
}
