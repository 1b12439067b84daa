package order_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/order"
)

func TestSort(t *testing.T) {
	name, score := optest.Col("name", column.String), optest.Col("score", column.Float64)
	table := optest.Table{Columns: []*bound.Column{name, score}, Rows: [][]any{
		{"b", 0}, {"a", math.NaN()}, {nil, 2}, {"c", math.Copysign(0, -1)}, {"b", nil}, {"", -1},
	}}
	sortBy := func(title string, table optest.Table, limit int64, want []any, keys ...bound.SortKey) optest.Case {
		c := optest.Case{Name: title, Inputs: []optest.Table{table}, Ordered: true, StopsEarly: limit == 0}
		c.Build = func(in ...exec.Node) exec.Node {
			return &order.Sort{Input: in[0], Keys: keys, Output: []*bound.Column{name}, Limit: limit}
		}
		for _, value := range want {
			c.Want = append(c.Want, []any{value})
		}
		return c
	}
	ascending, descending := bound.SortKey{Expr: score.Ref(), NullsLast: true}, bound.SortKey{Expr: score.Ref(), Descending: true}
	optest.Run(t,
		sortBy("zeros tie", table, -1, []any{"", "b", "c", nil, "a", "b"}, ascending),
		sortBy("nulls first", table, -1, []any{"b", "a", nil, "b", "c", ""}, descending),
		sortBy("two keys", table, -1, []any{nil, "", "a", "b", "b", "c"}, bound.SortKey{Expr: name.Ref()}, ascending),
		sortBy("top", table, 2, []any{"", "b"}, ascending),
		sortBy("no keys", table, 2, []any{"b", "a"}),
		sortBy("largest limit", table, math.MaxInt64, []any{"b", "a", nil, "b", "c", ""}, descending),
		sortBy("limit 0", table, 0, nil, ascending),
		sortBy("empty", optest.Table{Columns: table.Columns}, -1, nil, ascending),
		sortBy("empty top", optest.Table{Columns: table.Columns}, 3, nil, ascending),
	)
}

// numbered returns a Sort of row numbers by the given key vectors. Each spelling is another encoding of the same keys.
func numbered(limit int64, spellings ...[]*column.Vector) *order.Sort {
	row, n := optest.Col("row", column.Uint32), spellings[0][0].Len
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	source := new(optest.Source)
	s := &order.Sort{Input: source, Output: []*bound.Column{row}, Limit: limit}
	for _, v := range spellings[0] {
		c := &bound.Column{Name: "key", Type: v.Type}
		source.Columns, s.Keys = append(source.Columns, c), append(s.Keys, bound.SortKey{Expr: c.Ref(), NullsLast: true})
	}
	source.Columns = append(source.Columns, row)
	for _, keys := range spellings {
		source.Encodings = append(source.Encodings, &column.Batch{Len: n, Columns: append(slices.Clip(keys), column.Wrap(row.Type, numbers))})
	}
	return s
}

func run(tb testing.TB, s *order.Sort, workers, size int, budget *memory.Budget, rows []uint32) []uint32 {
	r := exec.NewRun(nil, exec.Settings{Parallelism: workers, BatchSize: size}, budget)
	defer r.Finish()
	p, err := r.Start(s)
	if err == nil {
		err = r.Drain(p, 1, func(_ *exec.Worker, b *column.Batch) error {
			rows = append(rows, column.Values[uint32](b.Columns[0])...)
			return nil
		})
	}
	if err != nil {
		tb.Fatal(err)
	}
	return rows
}

// plainSort computes the expected order with a comparison sort.
func plainSort(keys []bound.SortKey, vectors []*column.Vector) []uint32 {
	rows := make([]uint32, vectors[0].Len)
	for i := range rows {
		rows[i] = uint32(i)
	}
	slices.SortFunc(rows, func(a, b uint32) int {
		for i, v := range vectors {
			c, reversed := kernel.CompareRows(v, int(a), v, int(b)), keys[i].Descending
			if v.IsNull(int(a)) || v.IsNull(int(b)) {
				reversed = !keys[i].NullsLast
			}
			if c != 0 && reversed {
				return -c
			} else if c != 0 {
				return c
			}
		}
		return int(a) - int(b)
	})
	return rows
}

func agree(t *testing.T, r *rand.Rand, rows, distinct, size int, types ...*column.Type) {
	t.Helper()
	var flat, encoded []*column.Vector
	for _, typ := range types {
		values := columntest.Values(r, typ, distinct)
		if r.IntN(2) == 0 && typ.Kind != column.Null {
			values = slices.DeleteFunc(values, func(x any) bool { return x == nil })
		}
		if len(values) == 0 {
			values = []any{nil}
		}
		dict, picks := columntest.Flat(r, typ, values), make([]uint32, rows)
		for i := range picks {
			picks[i] = r.Uint32N(uint32(dict.Len))
		}
		f, c := new(column.Vector), new(column.Vector)
		f.Take(dict, picks)
		c.Refer(dict, picks)
		flat, encoded = append(flat, f), append(encoded, c)
	}
	s := numbered(-1, [][][]*column.Vector{{flat}, {encoded}, {encoded, flat}}[r.IntN(3)]...)
	for i := range s.Keys {
		s.Keys[i].Descending, s.Keys[i].NullsLast = r.IntN(2) == 0, r.IntN(2) == 0
	}
	want := plainSort(s.Keys, flat)
	for _, limit := range []int{-1, 1 + r.IntN(20), 1 + r.IntN(rows)} {
		s.Limit = int64(limit)
		if limit < 0 || limit > rows {
			limit = rows
		}
		// The second budget fits only some of the rows, from a few to about half.
		for _, budget := range []int{0, rows * []int{20, 60, 300}[r.IntN(3)]} {
			if got := run(t, s, 1+r.IntN(4), size, memory.NewBudget(nil, int64(budget)), nil); !slices.Equal(got, want[:limit]) {
				t.Fatalf("%d rows of %v in batches of %d, by %s, within %d: the order differs", rows, types, size, s.Detail(), budget)
			}
		}
	}
}

func TestAgreesWithPlainSort(t *testing.T) {
	r, types := rand.New(rand.NewPCG(3, 4)), columntest.Types()
	for _, first := range types {
		for range 12 {
			keys := []*column.Type{first, types[r.IntN(len(types))], types[r.IntN(len(types))]}
			agree(t, r, []int{1, 9, 700, 1500}[r.IntN(4)], []int{3, 30, 400}[r.IntN(3)], []int{7, 100, 8192}[r.IntN(3)], keys[:1+r.IntN(3)]...)
		}
	}
}

func TestAgreesWithPlainSortInParallel(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	text, number, flag := column.Of(column.String), column.Of(column.Int64), column.Of(column.Bool)
	for _, keys := range [][]*column.Type{{text}, {number}, {text, number}, {flag, column.Of(column.Float64), text}} {
		agree(t, r, 40_000, 20, 8192, keys...)
		agree(t, r, 40_000, 30_000, 8192, keys...)
	}
}

// One outlier puts all other rows in one radix bucket, and each row sorts before all earlier ones.
func TestSkewedDescendingKeys(t *testing.T) {
	values := make([]int64, 200_000)
	for i := range values {
		values[i] = int64(-i)
	}
	values[0] = 1 << 40
	keys := []*column.Vector{column.Wrap(column.Of(column.Int64), values)}
	s := numbered(-1, keys)
	want := plainSort(s.Keys, keys)
	if !slices.Equal(run(t, s, 3, 8192, memory.NewBudget(nil, 0), nil), want) {
		t.Error("the order differs")
	}
	s.Limit = 10
	budget := memory.NewBudget(nil, 500_000) // a fifth of the input
	if got := run(t, s, 2, 1000, budget, nil); !slices.Equal(got, want[:10]) || budget.Peak() > budget.Limit() {
		t.Errorf("got %v in %d bytes, want %v", got, budget.Peak(), want[:10])
	}
}

func BenchmarkSort(b *testing.B) {
	const rows = 336_776
	r, names := rand.New(rand.NewPCG(1, 1)), column.New(column.Of(column.String), 0)
	for range 1400 {
		names.AppendBytes(fmt.Append(nil, r.Int64()))
	}
	codes, number := make([]uint32, rows), column.Of(column.Int64)
	few, ascending, random := make([]int64, rows), make([]int64, rows), make([]int64, rows)
	for i := range codes {
		codes[i] = r.Uint32N(100) * 14
		few[i], ascending[i], random[i] = int64(codes[i])*3+r.Int64N(3), int64(i), r.Int64()
	}
	encoded := new(column.Vector)
	encoded.Refer(names, codes)
	for name, s := range map[string]*order.Sort{
		"three keys": numbered(-1, []*column.Vector{encoded, column.Wrap(number, few), column.Wrap(number, ascending)}),
		"random":     numbered(-1, []*column.Vector{column.Wrap(number, random)}),
		"text":       numbered(-1, []*column.Vector{encoded.Flat(new(column.Vector))}),
		"top ten":    numbered(10, []*column.Vector{column.Wrap(number, random), column.Wrap(number, ascending)}),
		"ten rows":   numbered(-1, []*column.Vector{column.Wrap(number, random[:10])}),
	} {
		b.Run(name, func(b *testing.B) {
			out := make([]uint32, 0, rows)
			for b.Loop() {
				run(b, s, 2, 8192, memory.NewBudget(nil, 0), out)
			}
		})
	}
}
