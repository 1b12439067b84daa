package parquet

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmemory "github.com/apache/arrow-go/v18/arrow/memory"
	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// writeWithArrow returns a Parquet file, written by arrow-go, whose only column is v.
func writeWithArrow(v *column.Vector, groupRows int64, options ...pq.WriterProperty) []byte {
	schema := arrow.NewSchema([]arrow.Field{{Name: "c", Type: v.Type.Arrow(), Nullable: v.Nulls != nil || v.Len%2 == 0}}, nil)
	records := must(column.Export(&column.Batch{Len: v.Len, Columns: []*column.Vector{v}}, schema, arrowmemory.DefaultAllocator))
	var out bytes.Buffer
	err := pqarrow.WriteTable(array.NewTableFromRecords(schema, records), &out, groupRows,
		pq.NewWriterProperties(options...), pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema()))
	return must(out.Bytes(), err)
}

func sampleTypes() []*column.Type {
	types := slices.DeleteFunc(columntest.Types(), func(t *column.Type) bool {
		return t.Kind == column.Duration || strings.Contains(t.String(), "null") // arrow-go does not preserve these
	})
	return append(types, column.Of(column.String), column.Of(column.String)) // repeated, since text has the most code paths
}

// sampleFile returns random values of type t, and a file that holds them with a random encoding, codec and page size.
func sampleFile(r *rand.Rand, t *column.Type, rows int, codecs ...compress.Compression) (*column.Vector, []byte) {
	values := columntest.Values(r, t, rows)
	if r.IntN(2) == 0 {
		values = slices.DeleteFunc(values, func(value any) bool { return value == nil })
	}
	encodings := []pq.Encoding{pq.Encodings.Plain}
	switch {
	case t.IsInteger():
		encodings = append(encodings, pq.Encodings.DeltaBinaryPacked, pq.Encodings.ByteStreamSplit)
	case t.IsFloat():
		encodings = append(encodings, pq.Encodings.ByteStreamSplit)
	case t.Kind == column.String || t.Kind == column.Binary:
		encodings = append(encodings, pq.Encodings.DeltaByteArray, pq.Encodings.DeltaLengthByteArray)
	case t.Kind == column.Bool:
		encodings = append(encodings, pq.Encodings.RLE)
	}
	v := column.FromValues(t, values...)
	return v, writeWithArrow(v, oneOf[int64](r, 300, 1<<20),
		pq.WithEncoding(oneOf(r, encodings...)), pq.WithCompression(oneOf(r, codecs...)),
		pq.WithDictionaryDefault(r.IntN(3) > 0), pq.WithDictionaryPageSizeLimit(oneOf[int64](r, 60, 1<<20)),
		pq.WithDataPageVersion(oneOf(r, pq.DataPageV1, pq.DataPageV2)), pq.WithStoreDecimalAsInteger(r.IntN(2) == 0),
		pq.WithDataPageSize(oneOf[int64](r, 1, 200, 1<<20)), pq.WithBatchSize(oneOf[int64](r, 7, 100)))
}

func openBytes(t testing.TB, path string, data []byte) (*format.Table, error) {
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	tables, err := Open(t.Context(), []string{path}, format.OpenOptions{})
	if err != nil {
		return nil, err
	}
	return tables[0], nil
}

func TestAnyRowsReadBackAsArrowWroteThem(t *testing.T) {
	types, path, codecs := sampleTypes(), filepath.Join(t.TempDir(), "t.parquet"), compress.Codecs
	for seed := range 20 * len(types) {
		r := rand.New(rand.NewPCG(uint64(seed), 4))
		want, data := sampleFile(r, types[seed%len(types)], 20+r.IntN(700),
			codecs.Uncompressed, codecs.Uncompressed, codecs.Snappy, codecs.Snappy, codecs.Zstd, codecs.Lz4Raw)
		t.Run(fmt.Sprint(seed, want.Type), func(t *testing.T) {
			table, budget, at := must(openBytes(t, path, data)), memory.NewBudget(nil, 0), 0
			if !table.Fields[0].Type.Equal(want.Type) || table.Rows() != int64(want.Len) {
				t.Fatalf("got %d rows of %s", table.Rows(), table.Fields[0].Type)
			}
			for _, piece := range table.Pieces {
				group := want.Slice(at, at+int(piece.Rows()))
				checkBounds(t, piece.Bounds(0), group)
				checkRows(t, r, must(piece.Open([]int{0}, budget)), columntest.Text(group))
				at += group.Len
			}
			if budget.Used() != 0 {
				t.Errorf("%d bytes are still reserved", budget.Used())
			}
		})
	}
}

func checkBounds(t *testing.T, b format.Bounds, v *column.Vector) {
	for i := range v.Len {
		if null := v.IsNull(i); (null && b.NoNulls) || (!null && (b.AllNulls ||
			(b.Min != nil && kernel.CompareRows(b.Min, 0, v, i) > 0) || (b.Max != nil && kernel.CompareRows(b.Max, 0, v, i) < 0))) {
			t.Fatalf("%v is out of bounds", v.Value(i))
		}
	}
}

// checkRows reads batches of random sizes, and checks all, some or none of the rows of each.
func checkRows(t *testing.T, r *rand.Rand, reader format.Reader, want []string) {
	defer reader.Close()
	for len(want) > 0 {
		n := must(reader.Advance(oneOf(r, 1, 9, 64, 250)))
		batch, rows, every := want[:n], []uint32(nil), oneOf(r, 0, 1, 1, 2, 20)
		if every > 1 {
			batch, rows = nil, []uint32{}
			for i := range n {
				if r.IntN(every) == 0 {
					batch, rows = append(batch, want[i]), append(rows, uint32(i))
				}
			}
		}
		want = want[n:]
		if every > 0 {
			if got := columntest.Text(must(reader.Column(0, rows))); !slices.Equal(got, batch) {
				t.Fatalf("rows %v:\n got %v\nwant %v", rows, got, batch)
			}
		}
	}
	if must(reader.Advance(1)) != 0 {
		t.Fatal("there are too many rows")
	}
}

func TestUnwantedPagesAreNotDecoded(t *testing.T) {
	v := column.FromValues(column.Of(column.String), "first", "second", "third")
	data := writeWithArrow(v, 3, pq.WithDictionaryDefault(false), pq.WithStats(false), pq.WithDataPageSize(1), pq.WithBatchSize(1))
	piece := must(openBytes(t, filepath.Join(t.TempDir(), "t"), bytes.Replace(data, []byte("second"), []byte("secon\xff"), 1))).Pieces[0]
	for kind, rows := range map[fault.Kind][]uint32{0: {0, 2}, fault.Data: {1}} {
		reader := must(piece.Open([]int{0}, memory.NewBudget(nil, 0)))
		must(reader.Advance(3))
		if _, err := reader.Column(0, rows); (err == nil) != (kind == 0) || (err != nil && fault.KindOf(err) != kind) {
			t.Errorf("rows %v gave %v", rows, err)
		}
		reader.Close()
	}
}

func TestAChangedFileAndASmallBudgetAreRefused(t *testing.T) {
	path, data := filepath.Join(t.TempDir(), "t"), writeWithArrow(column.New(column.Of(column.Int64), 5000), 5000, pq.WithDictionaryDefault(false))
	table := must(openBytes(t, path, data))
	if err := readAll(table, memory.NewBudget(nil, 1000)); fault.KindOf(err) != fault.MemoryLimit {
		t.Errorf("a small budget gave %v", err)
	}
	must(openBytes(t, path, writeWithArrow(column.New(column.Of(column.Int64), 1), 1)))
	if err := readAll(table, memory.NewBudget(nil, 0)); fault.KindOf(err) != fault.Data || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a changed file gave %v", err)
	}
}

func TestDeepNestingIsRefused(t *testing.T) {
	elements := append(slices.Repeat([]element{{name: "s", children: 1}}, 100_000), element{name: "leaf"})
	if _, _, err := readSchema(&footer{elements: elements}); err == nil || !strings.Contains(err.Error(), "nested") {
		t.Errorf("a deep schema gave %v", err)
	}
	if _, err := parseFooter(bytes.Repeat([]byte{0xfc}, 1<<20)); err == nil {
		t.Error("a deep footer was accepted")
	}
}

// readAll reads the first batches of each column, and touches every value.
func readAll(table *format.Table, budget *memory.Budget) error {
	for _, piece := range table.Pieces {
		for field := range table.Fields {
			piece.Bounds(field)
			reader, err := piece.Open([]int{field}, budget)
			if err != nil {
				return err
			}
			for batch := 0; batch < 20 && err == nil && must(reader.Advance(30)) > 0; batch++ {
				var v *column.Vector
				if v, err = reader.Column(0, [][]uint32{nil, {0}}[batch%2]); err == nil {
					columntest.Text(v)
				}
			}
			reader.Close()
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func checkSurvives(t *testing.T, path string, data []byte) {
	table, err := openBytes(t, path, data)
	if err == nil {
		err = readAll(table, memory.NewBudget(nil, 16<<20))
	}
	if err != nil && fault.KindOf(err) != fault.MemoryLimit && (fault.KindOf(err) != fault.Data || !strings.Contains(err.Error(), path)) {
		t.Fatal(err)
	}
}

func smallFiles() (files [][]byte) {
	r := rand.New(rand.NewPCG(5, 5))
	for _, t := range slices.Repeat(sampleTypes(), 3) {
		_, data := sampleFile(r, t, 60, compress.Codecs.Uncompressed, compress.Codecs.Uncompressed, compress.Codecs.Snappy)
		files = append(files, data)
	}
	return files
}

func TestDamageIsADataError(t *testing.T) {
	r, path := rand.New(rand.NewPCG(6, 6)), filepath.Join(t.TempDir(), "t")
	for _, whole := range smallFiles() {
		for range 40 {
			data := slices.Clone(whole)
			data[r.IntN(len(data))] = oneOf(r, 0, 1, 0x7f, 0xff, byte(r.Uint32()))
			checkSurvives(t, path, data)
		}
	}
}

// FuzzFile reaches the footer, the schema, the statistics, and the pages in each encoding.
func FuzzFile(f *testing.F) {
	for _, data := range smallFiles() {
		f.Add(data)
	}
	path := filepath.Join(f.TempDir(), "t")
	f.Fuzz(func(t *testing.T, data []byte) { checkSurvives(t, path, data) })
}
