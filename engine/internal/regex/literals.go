package regex

import (
	"bytes"
	"regexp/syntax"
	"slices"
	"unicode/utf8"

	"grism/engine/internal/kernel"
)

// literals holds what a text must have if it is to match: "ab" and then "c" for ab\d+c, or the suffix "c" for ab\d+c$.
type literals struct {
	prefix, suffix []byte
	within         []*kernel.Searcher
	// complete is set if the pattern has nothing else, apart from .* if hasGaps is set.
	complete, hasGaps bool
}

// literalsOf leaves out those within a pattern that is anchored, since its DFA can fail without reading the whole text.
func literalsOf(parts []*syntax.Regexp, anchored bool) (l literals) {
	if n := len(parts); anchored {
		if n > 1 && parts[0].Op == syntax.OpBeginText && isExactLiteral(parts[1]) {
			l.prefix = []byte(string(parts[1].Rune))
		}
		if n > 1 && parts[n-1].Op == syntax.OpEndText && isExactLiteral(parts[n-2]) {
			l.suffix = []byte(string(parts[n-2].Rune))
		}
		l.complete = n == 2 && l.exist()
		return l
	}
	l.complete = true
	for i, part := range parts {
		switch {
		case isExactLiteral(part):
			l.within = append(l.within, kernel.NewSearcher([]byte(string(part.Rune))))
			l.complete = l.complete && (i == 0 || parts[i-1].Op != syntax.OpLiteral)
		case part.Op == syntax.OpStar && part.Sub[0].Op == syntax.OpAnyCharNotNL:
			l.hasGaps = true
		default:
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

func (l *literals) exist() bool { return len(l.prefix)+len(l.suffix)+len(l.within) > 0 }

func (l *literals) occurIn(text []byte) bool {
	if (l.prefix != nil && !bytes.HasPrefix(text, l.prefix)) || (l.suffix != nil && !bytes.HasSuffix(text, l.suffix)) {
		return false
	}
	for _, literal := range l.within {
		at := literal.Index(text)
		if at < 0 {
			return false
		}
		text = text[at+literal.Len():]
	}
	return true
}

// suffice reports whether a text in which the literals occur is sure to have a match.
func (l *literals) suffice(text []byte) bool {
	return l.complete && (!l.hasGaps || bytes.IndexByte(text, '\n') < 0)
}
