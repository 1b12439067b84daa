package csv

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/text/texttest"
	"grism/engine/internal/memory"
)

// plainSplit is a simple reference parser for well-formed CSV. It returns nil for an empty field, and drops rows that
// have only empty fields.
func plainSplit(data string) (rows [][]any) {
	var row []any
	var field []byte
	var quoted, within, filled bool
	for i := 0; i < len(data); i++ {
		switch b := data[i]; {
		case within && strings.HasPrefix(data[i:], `""`):
			field, i = append(field, b), i+1
		case b == '"' && (within || len(field) == 0):
			within, quoted = !within, true
		case within || !strings.ContainsRune(",\r\n", rune(b)):
			if within || b != ' ' || len(field) > 0 && !quoted {
				field = append(field, b)
			}
		default:
			if !quoted {
				field = bytes.TrimRight(field, " ")
			}
			row = append(row, nil)
			if quoted || len(field) > 0 {
				row[len(row)-1], filled = string(field), true
			}
			field, quoted = nil, false
			if b != ',' {
				if filled {
					rows = append(rows, row)
				}
				row, filled = nil, false
			}
		}
	}
	return rows
}

func randomText(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	var b strings.Builder
	for range 3 * r.IntN(40) {
		b.WriteString(pick("", "", " "))
		switch r.IntN(3) {
		case 0:
			b.WriteString("x" + strings.Repeat(pick("y", "é", `"`, "\t", " z"), r.IntN(12)))
		case 1:
			b.WriteString(`"` + strings.Repeat(pick("y", `""`, ",", "\n")+pick("", "\r\n", `,""`), r.IntN(4)) + `"`)
		}
		b.WriteString(pick("", "", " ") + "\x00")
	}
	fields, out := strings.Split(b.String(), "\x00"), "a,b,c\n"
	for ; len(fields) > 3; fields = fields[3:] {
		out += strings.Join(fields[:3], ",") + pick("\n", "\r\n", "\r", "\n\n")
	}
	return out
}

func TestReadingAgreesWithAPlainSplitter(t *testing.T) {
	const field = `{"name":%q,"type":{"kind":"string"}}`
	options := []string{`{"infer_schema":false}`, fmt.Sprintf(`{"schema":[`+field+","+field+","+field+"]}", "a", "b", "c")}
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		data := randomText(r)
		stored := []byte(data)
		if seed%5 == 0 {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			_, _ = w.Write(stored)
			_ = w.Close()
			stored = packed.Bytes()
		}
		got, err := texttest.Read(t, Open, stored, options[seed%2], 1+r.Int64N(200))
		if want := plainSplit(data)[1:]; err != nil || (len(got)+len(want) > 0 && !reflect.DeepEqual(got, want)) {
			t.Fatalf("seed %d: %q\ngot  %q, %v\nwant %q", seed, data, got, err, want)
		}
	}
}

func TestTheFirstErrorIsReturnedWithItsLine(t *testing.T) {
	data := "a,b\r\n" + strings.Repeat("1,\"x\"\"\r\ny\"\r\n", 50) + strings.Repeat("1,2\r\n", 60) + strings.Repeat("1\r\n", 30)
	for _, size := range []int64{7, 64, 1000} {
		if _, err := texttest.Read(t, Open, []byte(data), "", size); err == nil || !strings.Contains(err.Error(), `line 162, column "b"`) {
			t.Errorf("chunks of %d: %v", size, err)
		}
	}
}

func TestASchemaTakesTheZonesThatACastDoes(t *testing.T) {
	read := func(zone string) ([][]any, error) {
		options := `{"schema_overrides": [{"name": "at", "type": {"kind": "timestamp", "unit": "s", "zone": "` + zone + `"}}]}`
		return texttest.Read(t, Open, []byte("at\n1970-01-01 03:00:00\n"), options, 1000)
	}
	if rows, err := read("+01:00"); err != nil || len(rows) != 1 || rows[0][0] != int64(2*3600) {
		t.Errorf("a fixed offset gave %v, %v", rows, err)
	}
	if _, err := read("Local"); err == nil || !strings.Contains(err.Error(), `column "at": unknown time zone "Local"`) {
		t.Errorf("the machine's own zone gave %v", err)
	}
}

func TestOpenRespectsCancellationAndTheBudget(t *testing.T) {
	paths := []string{texttest.File(t, []byte("a\n1\n"))}
	if _, err := Open(t.Context(), paths, format.OpenOptions{Memory: memory.NewBudget(nil, 10)}); fault.KindOf(err) != fault.MemoryLimit {
		t.Errorf("with no memory: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Open(ctx, paths, format.OpenOptions{Given: json.RawMessage("{}")}); err == nil {
		t.Error("a cancelled Open succeeded")
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"a,b\n1,\"x\"\"\ny\"\n", "T\n\na;b\n1,5;31.01.2024\n", "\xff\xfea\x00\n\x001\x00", "a\n\xe9\n", ":ID,t:int[]\n1,2;3\n",
		"a,b\n2024-01-02T03:04:05.5+01:00,\"1,234.5e3\"\n",
	} {
		f.Add([]byte(seed), uint8(9))
	}
	f.Fuzz(func(t *testing.T, data []byte, size uint8) { texttest.Fuzz(t, Open, data, size) })
}
