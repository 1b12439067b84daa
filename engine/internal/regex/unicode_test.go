package regex

import (
	"regexp"
	"strings"
	"testing"
	"unicode"
)

func TestUnicodePatterns(t *testing.T) {
	for _, c := range []struct{ pattern, text, want string }{
		{`\b(café|rich)\b`, "café noir", "café"},
		{`\b(café|rich)\b`, "Zürich", "no match"},
		{`\Brich`, "Zürich", "rich"},
		{`é\B`, "café", "no match"},
		{`\b\w+\b`, "«привет», мир", "привет"},
		{`(?i)\bÉTÉ\b`, "l’été", "été"},
		{`e\b`, "cafe\u0301", "no match"},
		{`\b\d+\b`, "x٣ ٤٥", "٤٥"},
		{`[^\W\d_]+`, "1_٣über", "über"},
		{`[\W]`, "é—", "—"},
		{`[\D]`, "٣x", "x"},
		{`[\S]+`, "\u2003é", "é"},
		{`\Q[\b\E\w+\b`, `[\bété.`, `[\bété`},
		{`\w\Q\w`, `é\w`, `é\w`},
		{`é\\b`, `é\b`, `é\b`},
		{`\b(a*)*\bé`, strings.Repeat("a", 50_000) + "é", "no match"},
	} {
		r, err := Compile(c.pattern)
		if err != nil {
			t.Fatal(err)
		}
		got, at := "no match", r.Find([]byte(c.text), false)
		if at != nil {
			got = c.text[at[0]:at[1]]
		}
		if got != c.want || r.Match([]byte(c.text)) != (at != nil) {
			t.Errorf("%s on %.20q: got %q, want %q", c.pattern, c.text, got, c.want)
		}
	}
}

func TestWordCharactersAreThoseOfTheClass(t *testing.T) {
	class := regexp.MustCompile("[" + unicodeClasses['w'] + "]")
	for r := rune(0); r <= unicode.MaxRune; r += 1 + r/2000 {
		if isWordCharacter(r) != class.MatchString(string(r)) {
			t.Errorf("they disagree on %U", r)
		}
	}
}
