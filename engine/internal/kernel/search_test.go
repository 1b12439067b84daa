package kernel

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestASearcherAgreesWithIndex(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	random := func(n int, alphabet string) []byte {
		text := make([]byte, n)
		for i := range text {
			text[i] = alphabet[r.IntN(len(alphabet))]
		}
		return text
	}
	for range 20_000 {
		alphabet := "a\xe1bq\x00\xff"[:1+r.IntN(6)]
		text, needle := random(r.IntN(300), alphabet), random(r.IntN(1<<r.IntN(7)), alphabet)
		if len(needle) <= len(text) && r.IntN(2) == 0 {
			copy(text[max(len(text)-len(needle)-r.IntN(40), 0):], needle)
		}
		if got, want := NewSearcher(needle).Index(text), bytes.Index(text, needle); got != want {
			t.Fatalf("%q in %q: got %d, want %d", needle, text, got, want)
		}
	}
}
