package function_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column/columntest"
	"grism/engine/internal/eval"
)

func TestAPartOfASplitIsThatOfItsList(t *testing.T) {
	r, fused := rand.New(rand.NewPCG(1, 2)), 0
	for range 2000 {
		texts := []any{nil}
		for range 1 + r.IntN(3) {
			text := ""
			for range r.IntN(9) {
				text += []string{"a", "a", "/", "é"}[r.IntN(4)]
			}
			texts = append(texts, text)
		}
		s := &sheet{t: t}
		list := s.call("str.split", s.add(columntest.Flat(r, textType, texts)), []any{"/", "aa", "é", "", nil}[r.IntN(5)])
		plain := s.call("list.get", list, []any{0, 1, 2, -1, -2, math.MinInt64, math.MaxInt64, nil}[r.IntN(8)], r.IntN(2) == 0)
		simplified := eval.Fold(plain)
		if simplified.Func != plain.Func {
			fused++
		}
		got, err := s.eval(simplified)
		want, wantErr := s.eval(plain)
		if fmt.Sprint(err) != fmt.Sprint(wantErr) || (err == nil && !slices.Equal(formatted(got), formatted(want))) {
			t.Fatalf("%s of %q: got %v, want %v", plain, texts, err, wantErr)
		}
		if err := s.checkClaims(simplified); err != nil {
			t.Fatalf("%s: %v", simplified, err)
		}
	}
	if fused == 0 {
		t.Error("no call was simplified")
	}
}
