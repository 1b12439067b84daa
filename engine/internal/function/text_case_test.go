package function

import (
	"math/rand/v2"
	"testing"
	"unicode"
)

func TestCaseChangesAgreeWithTheCaser(t *testing.T) {
	r, alphabet := rand.New(rand.NewPCG(1, 2)), []rune("@AZ[`az{ 'éÉßİıΣςΐŉǅⱥȺ\u0307\u0345\ufffd𐐀")
	var texts []string
	for c := range rune(unicode.MaxRune) {
		if c < 0x250 || unicode.In(c, unicode.Lu, unicode.Ll, unicode.Lt, unicode.Other_Lowercase, unicode.Other_Uppercase) {
			texts = append(texts, "aB"+string(c)+"cDeFgHiJ"+string(c))
		}
	}
	for range 5000 {
		text, some := make([]rune, r.IntN(30)), 1+r.IntN(len(alphabet))
		for i := range text {
			text[i] = alphabet[r.IntN(some)]
		}
		texts = append(texts, string(text))
	}
	for _, m := range []*caseMapper{newCaseMapper(false), newCaseMapper(true)} {
		for _, text := range texts {
			if got, want := string(m.append([]byte("Ab"), []byte(text))), string(m.appendByCaser([]byte("Ab"), []byte(text))); got != want {
				t.Fatalf("%q: got %q, want %q", text, got, want)
			}
		}
	}
}

func TestCaseChangesThatLengthenText(t *testing.T) {
	if got := string(newCaseMapper(false).append(nil, []byte("ȺΐΣ"))); got != "ⱥΐς" {
		t.Errorf("got %q", got)
	}
	if got := string(newCaseMapper(true).append(nil, []byte("ΐΐß\ufffd"))); got != "Ι\u0308\u0301Ι\u0308\u0301SS\ufffd" {
		t.Errorf("got %q", got)
	}
}
