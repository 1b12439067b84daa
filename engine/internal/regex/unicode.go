package regex

import (
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"grism/engine/internal/kernel"
)

// unicodeClasses holds the Unicode meaning of each class that Go limits to ASCII, written as the contents of a bracket.
var unicodeClasses = map[byte]string{'d': `\p{Nd}`, 'w': `\pL\pM\p{Nd}\p{Pc}`, 's': `\s\v\x85\pZ`}

// complement returns the contents of a bracket that matches all that a class does not.
func complement(class string) string {
	parsed, _ := syntax.Parse("[^"+class+"]", syntax.Perl) // each of unicodeClasses is valid
	var ranges strings.Builder
	for pair := range slices.Chunk(parsed.Rune, 2) {
		fmt.Fprintf(&ranges, `\x{%x}-\x{%x}`, pair[0], pair[1])
	}
	return ranges.String()
}

// widenClasses spells out the classes of a valid pattern.
func widenClasses(text string) string {
	var wide strings.Builder
	members := -1 // the index of the first member of the open bracket, or -1 outside one
	for i := 0; i < len(text); i++ {
		part := text[i : i+1]
		switch {
		case strings.HasPrefix(text[i:], `\Q`):
			part = text[i:]
			if end := strings.Index(part, `\E`); end >= 0 {
				part = part[:end+2]
			}
			i += len(part) - 1
		case part == `\`:
			i++
			part = widenEscape(text[i-1:i+1], members >= 0)
		case members < 0 && part == "[":
			members = i + 1 + int(kernel.BitOf(text[i+1] == '^'))
		case members >= 0 && strings.HasPrefix(text[i:], "[:") && strings.Contains(text[i:], ":]"):
			part = text[i : i+strings.Index(text[i:], ":]")+2]
			i += len(part) - 1
		case part == "]" && i > members:
			members = -1
		}
		wide.WriteString(part)
	}
	return wide.String()
}

// widenEscape spells out a backslash and the byte after it, if they are a class.
func widenEscape(escape string, inBracket bool) string {
	class, negated := unicodeClasses[escape[1]], unicodeClasses[escape[1]+'a'-'A']
	switch {
	case class != "" && inBracket:
		return class
	case class != "":
		return "[" + class + "]"
	case negated != "" && inBracket:
		return complement(negated)
	case negated != "":
		return "[^" + negated + "]"
	}
	return escape
}

// isWordCharacter reports whether \w matches r.
func isWordCharacter(r rune) bool {
	if r < utf8.RuneSelf {
		return syntax.IsWordChar(r)
	}
	return unicode.IsLetter(r) || unicode.In(r, unicode.M, unicode.Nd, unicode.Pc)
}
