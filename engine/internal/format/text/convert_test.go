package text

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"grism/engine/internal/column"
)

// inferred infers a type from one value, and returns the value parsed as that type.
func inferred(t *testing.T, v string) any {
	g := (&Options{InferSchema: true, TryParseDates: true}).NewInference(nil)
	g.Add([]byte(v))
	r, err := g.Resolve(Conventions{}, nil)
	if err != nil {
		return err
	}
	out := new(column.Vector)
	if new(Converter).Convert(out, &r, []byte(v), []Cell{Unquoted(0, len(v))}) >= 0 {
		t.Fatalf("%q was guessed to be %s, but is none", v, r.Type)
	}
	return out.Value(0)
}

func TestValuesAgreeWithTheStandardLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		n := int64(r.Uint64()) >> r.IntN(64)
		decimal := strconv.FormatFloat(float64(n)/1e6, 'f', 1+r.IntN(9), 64)
		x, _ := strconv.ParseFloat(decimal, 64)
		at := time.UnixMicro(r.Int64N(3e17) - 6e16).In(time.FixedZone("", 900*(r.IntN(96)-48)))
		day := at.UTC().Truncate(24 * time.Hour)
		for v, want := range map[string]any{
			strconv.FormatInt(n, 10): n, decimal: x, at.Format(time.RFC3339Nano): at.UnixMicro(), day.Format(time.DateOnly): day.Unix() / secondsPerDay,
		} {
			if got := inferred(t, v); got != want {
				t.Fatalf("%q is read as %v, not %v", v, got, want)
			}
		}
	}
}

func TestIdentifiersStayText(t *testing.T) {
	for _, v := range []string{"007", "+4912", "1.2.3", "192.168.100.200", "2023-02-29", "12:30", "1e999", "555 123 456", "0x10", "1.", "-"} {
		if got := inferred(t, v); got != v {
			t.Errorf("%q is read as %v", v, got)
		}
	}
}

func FuzzInference(f *testing.F) {
	for _, seed := range []string{"-1,234.5e3", "1.234,5", "2024-01-02 9:30:00.25 PM", "31/01/2024 10:00+01:00", "2 Jan 2024", "12345678901234567890"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, v string) { inferred(t, v) })
}
