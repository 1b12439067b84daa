package column_test

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/extensions"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// dirty allocates memory that is not zeroed, like malloc.
type dirty struct{ memory.Allocator }

func (dirty) Allocate(size int) []byte { return bytes.Repeat([]byte{0xa5}, size+16)[:size] }

func export(t *testing.T, v *column.Vector, limit int) ([]arrow.RecordBatch, error) {
	mem := memory.NewCheckedAllocator(dirty{memory.DefaultAllocator})
	schema := arrow.NewSchema([]arrow.Field{{Name: "v", Type: v.Type.Arrow(), Nullable: true}}, nil)
	records, err := column.ExportWithin(&column.Batch{Len: v.Len, Columns: []*column.Vector{v}}, schema, mem, limit)
	t.Cleanup(func() {
		for _, record := range records {
			record.Release()
		}
		mem.AssertSize(t, 0)
	})
	return records, err
}

func mustAppend(t *testing.T, v *column.Vector, a arrow.Array) {
	t.Helper()
	if err := v.AppendArrow(a); err != nil {
		t.Fatal(err)
	}
}

func TestArrowRoundTrip(t *testing.T) {
	eachVector(t, func(t *testing.T, _ *rand.Rand, v *column.Vector, values []any) {
		for _, limit := range []int{1 << 30, 600} {
			records, err := export(t, v, limit)
			if err != nil {
				t.Fatal(err)
			}
			back := column.New(v.Type, 0)
			for _, record := range records {
				a := record.Column(0)
				if err := array.ValidateFull(a); err != nil {
					t.Fatal(err)
				}
				if text, ok := a.(*array.String); ok && len(text.ValueBytes()) > limit {
					t.Fatalf("a record has %d bytes of text", len(text.ValueBytes()))
				}
				lo := 0
				for _, hi := range []int{1, 7, 9, a.Len()} {
					slice := array.NewSlice(a, int64(lo), int64(min(hi, a.Len())))
					mustAppend(t, back, slice)
					lo += slice.Len()
					slice.Release()
				}
			}
			wantValues(t, back, values...)
		}
	})
}

func TestExportRefusesOneHugeValue(t *testing.T) {
	v := column.FromValues(column.ListOf(column.Of(column.String)), []any{"a"}, []any{"too long"})
	if _, err := export(t, v, 4); fault.KindOf(err) != fault.Execution {
		t.Fatalf("got %v", err)
	}
}

func TestExportFromSmallDictionary(t *testing.T) {
	var v column.Vector
	v.Refer(column.FromValues(column.Of(column.String), "a", "", "bc"), []uint32{2, 0, 1, column.None, 2})
	records, err := export(t, &v, 100)
	if err != nil || records[0].Column(0).String() != `["bc" "a" "" (null) "bc"]` {
		t.Fatal(records, err)
	}
}

func fromJSON(t *testing.T, dt arrow.DataType, text string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(memory.DefaultAllocator, dt, strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestOtherSpellingsComeInPlain(t *testing.T) {
	const texts, lists = `["x", "a", "thirteen bytes", "", null, "a", "a"]`, `[[9], [1, null], null, []]`
	wantTexts, wantLists := []any{"a", "thirteen bytes", "", nil, "a", "a"}, []any{[]any{1, nil}, nil, []any{}}
	text, number := arrow.BinaryTypes.String, arrow.PrimitiveTypes.Int8
	for _, c := range []struct {
		dt         arrow.DataType
		json, name string
		want       []any
	}{
		{arrow.BinaryTypes.LargeString, texts, "string", wantTexts},
		{arrow.BinaryTypes.StringView, texts, "string", wantTexts},
		{&arrow.DictionaryType{IndexType: number, ValueType: text}, texts, "string", wantTexts},
		{arrow.RunEndEncodedOf(arrow.PrimitiveTypes.Int16, text), texts, "string", wantTexts},
		{arrow.LargeListOf(number), lists, "list<int8>", wantLists},
		{arrow.ListViewOf(number), lists, "list<int8>", wantLists},
		{arrow.LargeListViewOf(number), lists, "list<int8>", wantLists},
		{extensions.NewBool8Type(), `[true, false, null]`, "int8", []any{0, nil}},
		{arrow.FixedWidthTypes.Float16, `[0, -1.5, null]`, "float32", []any{-1.5, nil}},
		{arrow.FixedWidthTypes.Date64, `["2000-01-01", "1969-12-31", null]`, "date", []any{-1, nil}},
		{&arrow.Decimal32Type{Precision: 5, Scale: 1}, `["0", "-1.5"]`, "decimal(5, 1)", []any{-15}},
		{&arrow.Decimal64Type{Precision: 12, Scale: 1}, `["0", "-1.5"]`, "decimal(12, 1)", []any{-15}},
		{&arrow.Decimal256Type{Precision: 30, Scale: 1}, `["0", "-1.5"]`, "decimal(30, 1)", []any{-15}},
	} {
		t.Run(c.dt.String(), func(t *testing.T) {
			typ, err := column.FromArrowType(c.dt)
			if err != nil || typ.String() != c.name {
				t.Fatal(typ, err)
			}
			a, v := fromJSON(t, c.dt, c.json), column.New(typ, 0)
			mustAppend(t, v, array.NewSlice(a, 1, int64(a.Len())))
			wantValues(t, v, c.want...)
		})
	}
}

func TestUnsupportedTypes(t *testing.T) {
	deep := arrow.ListOf(arrow.Null)
	for range 100 {
		deep = arrow.ListOf(deep)
	}
	for text, dt := range map[string]arrow.DataType{
		"month_interval": arrow.ListOf(arrow.FixedWidthTypes.MonthInterval),
		"decimal256":     &arrow.Decimal256Type{Precision: 50},
		"nested":         deep,
	} {
		if _, err := column.FromArrowType(dt); fault.KindOf(err) != fault.Unsupported || !strings.Contains(err.Error(), text) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestBadArrays(t *testing.T) {
	text, number := arrow.BinaryTypes.String, arrow.PrimitiveTypes.Int8
	texts := func(data string, offsets ...int32) arrow.Array {
		buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(offsets)), memory.NewBufferBytes([]byte(data))}
		return array.MakeFromData(array.NewData(text, len(offsets)-1, buffers, nil, 0, 0))
	}
	encoded := &arrow.DictionaryType{IndexType: number, ValueType: text}
	for want, a := range map[string]arrow.Array{
		`"\xff" is not valid UTF-8`: texts("a\xff", 0, 1, 2),
		`"\xc3" is not valid UTF-8`: texts("é", 0, 1, 2),
		"malformed":                 texts("abc", 0, 2, 1),
		"index -1":                  array.NewDictionaryArray(encoded, fromJSON(t, number, `[0, -1]`), texts("a", 0, 1)),
		"index 1":                   array.NewDictionaryArray(encoded, fromJSON(t, number, `[1]`), texts("a", 0, 1)),
		"array of int8":             fromJSON(t, number, `[1]`),
	} {
		err := column.New(column.Of(column.String), 0).AppendArrow(a)
		if fault.KindOf(err) != fault.Data || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
