package kernel

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"grism/engine/internal/column"
)

func randomNumberText(r *rand.Rand) string {
	digits := func() string { return strconv.FormatUint(r.Uint64()>>r.IntN(64), 10) }
	edges := []string{"", "-", ".", "-0", "-0.0", "127", "128", "-128", "-129", "255", "256", "9007199254740993", "1.2.3", "1e2", "0x1", "1_0", " 1"}
	if r.IntN(8) == 0 {
		return edges[r.IntN(len(edges))]
	}
	text := []string{"", "", "-", "+", "0"}[r.IntN(5)] + digits()
	if at := r.IntN(2 * len(text)); at <= len(text) {
		return text[:at] + "." + text[at:]
	}
	return text
}

func TestShortNumbersParseAsAnyDo(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	types := []*column.Type{column.DecimalOf(18, 0), column.DecimalOf(18, 18), column.DecimalOf(9, 2), column.DecimalOf(4, 1), column.DecimalOf(30, 4)}
	for _, kind := range []column.Kind{column.Int8, column.Int16, column.Int32, column.Int64, column.Uint8, column.Uint16, column.Uint32, column.Uint64} {
		types = append(types, column.Of(kind))
	}
	var out column.Vector
	for range 5000 {
		text := randomNumberText(r)
		src := column.FromValues(column.Of(column.String), nil, text)
		for _, to := range types {
			want, ok := ParseDecimal(text, to.Scale)
			low, high := Limits(to)
			ok = ok && Compare128(low, want) <= 0 && Compare128(want, high) <= 0 && (to.Kind == column.Decimal || !strings.ContainsAny(text, ".e"))
			if err := Cast(&out, src, to); (err == nil) != ok || (ok && (Int128At(&out, 1) != want || !out.IsNull(0))) {
				t.Fatalf("%q as %s: got %s and %v, want %v and %v", text, to, Format(&out, 1), err, want, ok)
			}
		}
		want, wantErr := strconv.ParseFloat(text, 64)
		ok := wantErr == nil && !strings.ContainsAny(text, "x_")
		err := Cast(&out, src, column.Of(column.Float64))
		if got := column.Values[float64](&out)[1]; (err == nil) != ok || (ok && math.Float64bits(got) != math.Float64bits(want)) {
			t.Fatalf("%q as float64: got %v and %v, want %v", text, got, err, want)
		}
	}
}

func TestIntegersAreWrittenAsByStrconv(t *testing.T) {
	r, values := rand.New(rand.NewPCG(1, 2)), []any{nil, int64(math.MinInt64), int64(math.MaxInt64)}
	for power := int64(1); power <= 1e18 && power > 0; power *= 10 {
		values = append(values, power-1, power, -power)
	}
	for i := range int64(10_000) { // every value of each half of a word
		values = append(values, i*10_001, int64(r.Uint64())>>r.IntN(64))
	}
	var out column.Vector
	if err := Cast(&out, column.FromValues(column.Of(column.Int64), values...), column.Of(column.String)); err != nil {
		t.Fatal(err)
	}
	for i, value := range values {
		if x, ok := value.(int64); out.IsNull(i) == ok || (ok && string(out.Bytes(i)) != strconv.FormatInt(x, 10)) {
			t.Fatalf("%v was written as %s", value, Format(&out, i))
		}
	}
}

func TestCommonFormsOfISO8601AreReadAndWrittenAsByPackageTime(t *testing.T) {
	r, out := rand.New(rand.NewPCG(1, 2)), new(column.Vector)
	types := []*column.Type{column.Of(column.Date), {Kind: column.Timestamp, Unit: column.Milli}, {Kind: column.Timestamp, Unit: column.Nano}}
	for range 20_000 {
		days := []int64{r.Int64N(4_000_000) - 900_000, r.Int64N(40_000), -719_529 + r.Int64N(2), 2_932_896 + r.Int64N(2)}[r.IntN(4)]
		at := time.Unix(days*SecondsPerDay+r.Int64N(SecondsPerDay), r.Int64N(1e9)).UTC()
		if got := Format(column.FromValues(types[0], days), 0); got != at.Format(time.DateOnly) {
			t.Fatalf("%s was written as %s", at, got)
		}
		text := []byte(at.Format("2006-01-02 15:04:05.0000000009"))
		text = text[:[]int{10, 19, r.IntN(len(text) + 1)}[r.IntN(3)]]
		if len(text) > 0 && r.IntN(2) == 0 {
			text[r.IntN(len(text))] = "0123469T -:.,Z"[r.IntN(14)]
		}
		for _, to := range types {
			want, ok := parseTemporal(string(text), to, time.UTC)
			err := Cast(out, column.FromValues(column.Of(column.String), string(text)), to)
			if ok = ok && FitsInt64(want); (err == nil) != ok || (ok && Int128At(out, 0) != want) {
				t.Fatalf("%q as %s: got %s and %v, want %v and %v", text, to, Format(out, 0), err, want, ok)
			}
		}
	}
}
