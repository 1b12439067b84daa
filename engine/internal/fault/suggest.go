package fault

import (
	"fmt"
	"strings"
)

// listed is how many choices a message shows before it trails off.
const listed = 12

// Suggest ends a message about an unknown name: with the nearest spelling if one is near, else with the choices.
// The text starts with "; ", and is empty where there is nothing to choose from.
func Suggest(name string, choices []string) string {
	if len(choices) == 0 {
		return ""
	}
	want := []rune(strings.ToLower(name))
	best, least := "", max(1, (len(want)+1)/3)+1
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		for _, form := range []string{lower, lower[strings.LastIndexByte(lower, '.')+1:]} {
			if d := distance(want, []rune(form), least); d < least {
				best, least = choice, d
			}
		}
	}
	if best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; the choices are " + Quote(choices)
}

// Quote lists names for a message.
func Quote(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), listed)] {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	if len(names) > listed {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-listed))
	}
	return strings.Join(quoted, ", ")
}

// distance counts the edits between a and b, a swap of neighbours being one. It may give limit for any more.
func distance(a, b []rune, limit int) int {
	const longest = 256 // the table is quadratic, and no one misspells a longer name
	if max(len(a)-len(b), len(b)-len(a)) >= limit || len(a) > longest {
		return limit
	}
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			swap := last[j]
			if a[i] != b[j] {
				swap++
			}
			row[j+1] = min(swap, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
