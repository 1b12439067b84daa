package regex

import (
	"flag"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

var patternCount = flag.Int("patterns", 1500, "how many random patterns to try")

func randomPattern(r *rand.Rand, depth int) string {
	atoms := []string{
		"a", "B", " ", "ab", "é", "—", "(?i:sk)", "(?i:É)", "(?i:b)", ".", "(?s:.)", ".*", `\w`, `\d`, `\s`, `[^a]`, "[a-cé-😀]", `[^\s\S]`,
		`\b`, `\B`, "^", "$", "(?m:^)", "(?m:$)", "", `\x{fffd}`, `\x{d800}`, "(?:0c|1d|2e|3f|4g|5h|6i|7j|8k|9l)",
	}
	if depth == 0 {
		return atoms[r.IntN(len(atoms))]
	}
	x, y := randomPattern(r, depth-1), randomPattern(r, r.IntN(depth))
	repeats := []string{"", "*", "+", "?", "*?", "+?", "??", "{1,2}", "{3}"}
	return []string{x + y, y + x, "(?:" + x + "|" + y + ")", "(" + x + ")" + repeats[r.IntN(len(repeats))]}[r.IntN(4)]
}

func randomText(r *rand.Rand) (text []byte) {
	pieces := []string{
		"a", "a", "ab", "B", " ", "\n", "—", "Sk", "😀", "\xff", "\xe2\x80", "\ufffd", "0c1d2e3f", "4g5h6i", "7j8k9l", strings.Repeat("~", 37),
		"é", "É", "ſ\u212a", "٣",
	}
	pieces = pieces[:1+r.IntN(len(pieces))]
	for range r.IntN(1 << r.IntN(7)) {
		text = append(text, pieces[r.IntN(len(pieces))]...)
	}
	return text
}

func listMatches(r *Regexp, text []byte, groups bool) (all [][]int) {
	r.Each(text, groups, func(match []int) bool {
		all = append(all, slices.Clone(match))
		return true
	})
	return all
}

func mustCompile(t *testing.T, source string) *Regexp {
	t.Helper()
	r, err := Compile(source)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// checkMatches holds every call to a text's matches, with their groups.
func checkMatches(t *testing.T, r *Regexp, text []byte, want [][]int) {
	t.Helper()
	if got := listMatches(r, text, true); !reflect.DeepEqual(got, want) {
		t.Fatalf("%s on %.80q: got %v, want %v", r.source, text, got, want)
	}
	sameSpan := func(a, b []int) bool { return a[0] == b[0] && a[1] == b[1] }
	if got := listMatches(r, text, false); !slices.EqualFunc(got, want, sameSpan) {
		t.Fatalf("%s on %.80q, without groups: got %v, want %v", r.source, text, got, want)
	}
	if first := r.Find(text, true); (first == nil) != (want == nil) || (want != nil && !slices.Equal(first, want[0])) {
		t.Fatalf("%s on %.80q: found %v, want the first of %v", r.source, text, first, want)
	}
	if r.Match(text) != (want != nil) {
		t.Fatalf("%s on %.80q: Match disagrees with %v", r.source, text, want)
	}
}

// pikeMatches lists the matches with nothing but a pikeVM.
func pikeMatches(r *Regexp, text []byte) (all [][]int) {
	vm := newDFA(newProgram(r.parsed), false, false).vm
	for at, end := 0, -1; at <= len(text); {
		match := make([]int, 2+2*r.parsed.MaxCap())
		if !vm.find(text, at, len(text), match) {
			break
		}
		if match[1] != end {
			all = append(all, match)
		}
		at, end = match[1], match[1]
		if _, width := utf8.DecodeRune(text[at:]); match[0] == end {
			at += max(width, 1)
		}
	}
	return all
}

func TestEveryMatcherAgreesWithGo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	patterns := []string{"", "a.*B", ".*a(B).*", "(a)(B)", `\s+`, `\W`, `(\d+)`, `(([^a]))`, `[aB]+?`, `(?i)[a-b]+`, `([aB])+`, `(?U)\w+`, "(a){0}"}
	for range *patternCount {
		patterns = append(patterns, randomPattern(random, 1+random.IntN(4)))
	}
	for _, source := range patterns {
		plain, usual := regexp.MustCompile(widenClasses(source)), mustCompile(t, source)
		forgetful, withoutDFA := mustCompile(t, source), mustCompile(t, source)
		for range 20 {
			text := randomText(random)
			want := pikeMatches(usual, text)
			// Go's \b is right only where words are ASCII.
			if !strings.Contains(strings.ToLower(source), `\b`) || !strings.ContainsAny(string(text), "éÉſ٣") {
				if byGo := plain.FindAllSubmatchIndex(text, -1); !reflect.DeepEqual(want, byGo) {
					t.Fatalf("%s on %q: the Pike VM found %v, want %v", source, text, want, byGo)
				}
			}
			checkMatches(t, usual, text, want)
			if usual.class != nil {
				continue
			}
			for _, d := range []*dfa{forgetful.forward, forgetful.reversed()} {
				d.maxSize, d.thrashing, d.scanned = random.IntN(600), false, random.IntN(100)
			}
			if prefix := forgetful.forward.prefix; prefix != nil {
				prefix.credit = random.IntN(100)
			}
			checkMatches(t, forgetful, text, want)
			withoutDFA.forward.thrashing, withoutDFA.reversed().thrashing = true, true
			checkMatches(t, withoutDFA, text, want)
		}
	}
}

func TestAPatternWithTooManyStatesIsMatchedInBoundedMemory(t *testing.T) {
	random, text := rand.New(rand.NewPCG(5, 6)), make([]byte, 100_000)
	for i := range text {
		text[i] = "ab"[random.IntN(2)]
	}
	for _, source := range []string{"([ab]*)a([ab]{30})", "([ab]{30})a([ab]*)$"} {
		r := mustCompile(t, source)
		checkMatches(t, r, text, regexp.MustCompile(source).FindAllSubmatchIndex(text, -1))
		if !r.forward.thrashing && !r.reversed().thrashing {
			t.Errorf("no DFA of %s gave up", source)
		}
		if size := max(r.forward.size, r.reversed().size); size > r.forward.maxSize {
			t.Errorf("a DFA of %s holds %d bytes", source, size)
		}
	}
}

func TestThePrefixFilterSkipsToCandidates(t *testing.T) {
	const text = "the CAT sat on a cog, by the ſea"
	for source, want := range map[string]int{"(?i)cat|dog": 4, "cat|dog": 17, "(?i)sea": 29, `\d`: noMatch, "the ſea|xxxxxxxxx": 25} {
		if got := mustCompile(t, "(?:"+source+")+?").forward.prefix.find([]byte(text), 0); got != want {
			t.Errorf("%s: got %d, want %d", source, got, want)
		}
	}
}
