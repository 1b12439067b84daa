package function

import (
	"reflect"
	"regexp"
	"slices"
	"testing"
)

func TestPlainTextMatchesAsItsPatternDoes(t *testing.T) {
	for _, source := range []string{"", "a", "aa", "—", "a."} {
		var p pattern
		if err := p.set(source, true); err != nil {
			t.Fatal(err)
		}
		quoted := regexp.MustCompile(regexp.QuoteMeta(source))
		for _, text := range []string{"", "a", "aaa", "b—a.—", "ab"} {
			var got [][]int
			p.each([]byte(text), true, func(match []int) bool {
				got = append(got, slices.Clone(match))
				return true
			})
			want := quoted.FindAllStringIndex(text, -1)
			if !reflect.DeepEqual(got, want) || !slices.Equal(p.find([]byte(text), true), quoted.FindStringIndex(text)) {
				t.Errorf("%q in %q: got %v, want %v", source, text, got, want)
			}
		}
	}
}
