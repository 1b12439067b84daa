package regex

import (
	"bytes"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// literals holds texts that every match has, in this order: "ab" and "c" for ab\d+c.
type literals struct {
	texts [][]byte
	// complete is set if the pattern has only .* beside them.
	complete bool
}

func literalsOf(parts []*syntax.Regexp) literals {
	l := literals{complete: true}
	for i, part := range parts {
		switch {
		case isExactLiteral(part):
			l.texts = append(l.texts, []byte(string(part.Rune)))
			l.complete = l.complete && (i == 0 || parts[i-1].Op != syntax.OpLiteral)
		case part.Op != syntax.OpStar || part.Sub[0].Op != syntax.OpAnyCharNotNL:
			l.complete = false
		}
	}
	return l
}

// isExactLiteral is false for U+FFFD, which also matches a byte that is not UTF-8, and for a surrogate, which matches nothing.
func isExactLiteral(re *syntax.Regexp) bool {
	inexact := func(r rune) bool { return r == utf8.RuneError || !utf8.ValidRune(r) }
	return re.Op == syntax.OpLiteral && re.Flags&syntax.FoldCase == 0 && !slices.ContainsFunc(re.Rune, inexact)
}

func (l *literals) occurIn(text []byte) bool {
	for _, literal := range l.texts {
		at := bytes.Index(text, literal)
		if at < 0 {
			return false
		}
		text = text[at+len(literal):]
	}
	return true
}

// suffice reports whether a text in which the literals occur is sure to have a match.
func (l *literals) suffice(text []byte) bool { return l.complete && bytes.IndexByte(text, '\n') < 0 }
