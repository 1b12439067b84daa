package column_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
)

// eachVector tests random vectors of every type, flat and dictionary-encoded.
func eachVector(t *testing.T, test func(t *testing.T, r *rand.Rand, v *column.Vector, values []any)) {
	for i, typ := range columntest.Types() {
		t.Run(typ.String(), func(t *testing.T) {
			r := rand.New(rand.NewPCG(uint64(i), 1))
			for _, n := range []int{0, 1, 7, 8, 9, 70} {
				values := columntest.Values(r, typ, n)
				test(t, r, columntest.Flat(r, typ, values), values)
				test(t, r, columntest.DictionaryEncoded(r, typ, values), values)
			}
		})
	}
}

func wantValues(t *testing.T, v *column.Vector, values ...any) {
	t.Helper()
	if got, want := columntest.Text(v), columntest.Text(column.FromValues(v.Type, values...)); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestCopiesKeepValues(t *testing.T) {
	eachVector(t, func(t *testing.T, _ *rand.Rand, v *column.Vector, values []any) {
		wantValues(t, v.Clone(), values...)
		wantValues(t, v.Flat(new(column.Vector)), values...)
		half := v.Len / 2
		joined := column.New(v.Type, 0)
		joined.Append(v.Slice(half, v.Len))
		joined.AppendNulls(2)
		joined.Append(v)
		wantValues(t, joined, slices.Concat(values[half:], []any{nil, nil}, values)...)
	})
}

func TestGathersReuseOneVector(t *testing.T) {
	var out column.Vector
	eachVector(t, func(t *testing.T, r *rand.Rand, v *column.Vector, values []any) {
		var rows []uint32
		var want []any
		for range 2 * v.Len {
			row := r.IntN(v.Len)
			rows, want = append(rows, uint32(row)), append(want, values[row])
		}
		out.Take(v, rows)
		wantValues(t, &out, want...)
		rows, want = append(rows, column.None), append(want, nil)
		out.TakeOrNull(v, rows)
		wantValues(t, &out, want...)
		out.View(v, 0, v.Len)
		out.Refer(v, rows)
		wantValues(t, &out, want...)
		wantValues(t, v, values...)
	})
}
