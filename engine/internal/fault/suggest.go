package fault

import (
	"fmt"
	"strings"
)

// maxListed is the maximum number of names that a message lists before "and n more".
const maxListed = 12

// Suggest returns the end of a message about an unknown name: the closest choice if one is spelled similarly, and
// otherwise a list of the choices. The text starts with "; ", and is empty if there are no choices.
func Suggest(name string, choices []string) string {
	if len(choices) == 0 {
		return ""
	}
	want := []rune(strings.ToLower(name))
	best, bestDistance := "", max(1, (len(want)+1)/3)+1
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		for _, form := range []string{lower, lower[strings.LastIndexByte(lower, '.')+1:]} {
			if d := editDistance(want, []rune(form), bestDistance); d < bestDistance {
				best, bestDistance = choice, d
			}
		}
	}
	if best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; the choices are " + Quote(choices)
}

// Quote returns the names in quotes, separated by commas.
func Quote(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), maxListed)] {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	if len(names) > maxListed {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-maxListed))
	}
	return strings.Join(quoted, ", ")
}

// editDistance returns the number of edits that turn a into b, counting a swap of adjacent characters as one. If that
// number is limit or more, it may return limit instead.
func editDistance(a, b []rune, limit int) int {
	const maxLength = 256 // the table is quadratic, and no one misspells a longer name
	if max(len(a)-len(b), len(b)-len(a)) >= limit || len(a) > maxLength {
		return limit
	}
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			substitute := last[j]
			if a[i] != b[j] {
				substitute++
			}
			row[j+1] = min(substitute, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
