package kernel_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/kernel"
)

func TestCompareRows(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	pair := &column.Type{Kind: column.Struct, Fields: []column.Field{
		{Name: "a", Type: column.Of(column.Bool)}, {Name: "b", Type: column.Of(column.Int8)},
	}}
	// Each type has groups of equal values, in ascending order.
	for typ, groups := range map[*column.Type][][]any{
		column.Of(column.Float32): {{math.Inf(-1)}, {0, math.Copysign(0, -1)}, {math.Inf(1)}, {math.NaN(), -math.NaN()}, {nil}},
		column.Of(column.Int16):   {{-1}, {0}, {300}, {nil, nil}},
		column.Of(column.Uint64):  {{1}, {uint64(1 << 63)}},
		column.DecimalOf(10, 0):   {{-1}, {1}},
		column.DecimalOf(30, 0):   {{-1}, {1}, {uint64(1 << 63)}, {column.Int128{Hi: 1}}},
		column.Of(column.String):  {{""}, {"a", "a"}, {"a\x00"}, {"é"}, {nil}},
		pair:                      {{[]any{false, 2}}, {[]any{true, 1}}, {[]any{true, nil}}, {nil}},

		column.ListOf(column.Of(column.Int64)): {{[]any{}}, {[]any{1}}, {[]any{1, 0}}, {[]any{2}}, {[]any{nil}}, {nil}},
	} {
		var values []any
		var ranks []int
		for rank, group := range groups {
			for _, value := range group {
				values, ranks = append(values, value), append(ranks, rank)
			}
		}
		a, b := columntest.Flat(r, typ, values), columntest.DictionaryEncoded(r, typ, values)
		for i := range values {
			for j := range values {
				want := cmp.Compare(ranks[i], ranks[j])
				if kernel.CompareRows(a, i, b, j) != want || kernel.CompareRows(b, i, a, j) != want {
					t.Errorf("%s: %v against %v is not %d", typ, values[i], values[j], want)
				}
			}
		}
	}
}
