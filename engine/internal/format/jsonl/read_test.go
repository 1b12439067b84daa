package jsonl

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"

	"grism/engine/internal/format/text/texttest"
)

// randomValue returns a value to encode as JSON, and the value that the reader must return for it.
func randomValue(r *rand.Rand, kind int, whole bool) (written, read any) {
	if !whole && r.IntN(4) == 0 {
		return nil, nil
	}
	switch kind {
	case 0:
		n := int64(r.Uint64()) >> r.IntN(64)
		return n, n
	case 1:
		s := []string{"", "a", "\"\\\n", "é<😀>", "007"}[r.IntN(5)]
		return s, s
	case 2:
		list, want := []any{}, []any{}
		for i := 0; (whole && i == 0) || r.IntN(2) == 0; i++ {
			w, v := randomValue(r, 0, whole)
			list, want = append(list, w), append(want, v)
		}
		return list, want
	}
	object, want := map[string]any{}, []any{}
	for inner := range kind {
		w, v := randomValue(r, inner, whole)
		want = append(want, v)
		if w != nil || r.IntN(2) == 0 {
			object[string(rune('a'+inner))] = w
		}
	}
	return object, want
}

func TestReadsWhatTheStandardEncoderWrites(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 1))
		var data []byte
		var want [][]any
		for i := range 1 + r.IntN(30) {
			if w, v := randomValue(r, 5, i == 0); w != nil {
				line, _ := json.Marshal(w)
				data, want = append(append(data, line...), '\n'), append(want, v.([]any))
			}
		}
		if got, err := texttest.Read(t, Open, data, "", 1+r.Int64N(900)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: %s\ngot  %v, %v\nwant %v", seed, data, got, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(`{"a":[1,{"b":"\u00e9"}],"c":-1.5e3}`+"\n"+`{"d":{"e":[[true],null]},"f":"2024-01-02"}`), uint8(9))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) { texttest.Fuzz(t, Open, data, size) })
}
