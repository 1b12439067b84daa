package regex

import (
	"regexp/syntax"
	"unicode/utf8"
)

// classRun matches a pattern that is one class of characters, such as [^a-z], \s+ or (\d+). Such patterns are the
// commonest in cleaning text, and their matches are short, so one pass over a table is faster than the two of the DFAs.
type classRun struct {
	ascii [utf8.RuneSelf]bool
	// class tests the other characters.
	class syntax.Inst
	// repeats is set if the class is followed by +.
	repeats bool
	// offsets holds the latest match, and then the same again for each group around the pattern.
	offsets []int
}

// newClassRun returns nil for any other pattern.
func newClassRun(re *syntax.Regexp) *classRun {
	groups := 1
	for ; re.Op == syntax.OpCapture; re = re.Sub[0] {
		groups++
	}
	repeats := re.Op == syntax.OpPlus && re.Flags&syntax.NonGreedy == 0
	if repeats {
		re = re.Sub[0]
	}
	if re.Op != syntax.OpCharClass {
		return nil
	}
	c := &classRun{class: syntax.Inst{Op: syntax.InstRune, Rune: re.Rune}, repeats: repeats, offsets: make([]int, 2*groups)}
	for r := range c.ascii {
		c.ascii[r] = c.class.MatchRune(rune(r))
	}
	return c
}

// find returns the offsets of the first match that starts at or after from, or nil. They are valid until the next call.
func (c *classRun) find(text []byte, from int) []int {
	start := c.skip(text, from, false)
	if start == len(text) {
		return nil
	}
	_, width := utf8.DecodeRune(text[start:])
	end := start + width
	if c.repeats {
		end = c.skip(text, end, true)
	}
	for i := 0; i < len(c.offsets); i += 2 {
		c.offsets[i], c.offsets[i+1] = start, end
	}
	return c.offsets
}

// skip passes over the characters that are members of the class, or over those that are not.
func (c *classRun) skip(text []byte, at int, members bool) int {
	for at < len(text) {
		if b := text[at]; b < utf8.RuneSelf {
			if c.ascii[b] != members {
				break
			}
			at++
			continue
		}
		r, width := utf8.DecodeRune(text[at:])
		if c.class.MatchRune(r) != members {
			break
		}
		at += width
	}
	return at
}
