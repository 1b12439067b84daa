package kernel_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/kernel"
)

// compareBoxed is the order of values as Vector.Value returns them.
func compareBoxed(a, b any) int {
	if a == nil || b == nil {
		return int(kernel.BitOf(a == nil)) - int(kernel.BitOf(b == nil))
	}
	switch x := a.(type) {
	case bool:
		return cmp.Compare(kernel.BitOf(x), kernel.BitOf(b.(bool)))
	case int64:
		return cmp.Compare(x, b.(int64))
	case uint64:
		return cmp.Compare(x, b.(uint64))
	case float64:
		return cmp.Or(compareBoxed(math.IsNaN(x), math.IsNaN(b.(float64))), cmp.Compare(x, b.(float64)))
	case column.Int128:
		return kernel.Compare128(x, b.(column.Int128))
	case string:
		return cmp.Compare(x, b.(string))
	}
	return slices.CompareFunc(a.([]any), b.([]any), compareBoxed)
}

func TestKernelsDoWhatEachTypeClaims(t *testing.T) {
	const n = 24
	types := append(columntest.Types(), &column.Type{Kind: column.Entity, Size: 5})
	for k := column.Null; k.String() != ""; k++ {
		if !slices.ContainsFunc(types, func(typ *column.Type) bool { return typ.Kind == k }) {
			t.Errorf("columntest has no type of the kind %s", k)
		}
	}
	r := rand.New(rand.NewPCG(2, 2))
	for _, typ := range types {
		values := columntest.Values(r, typ, n)
		a, b := columntest.Flat(r, typ, values), columntest.DictionaryEncoded(r, typ, values)
		var aHashes, bHashes [n]uint64
		if typ.CanHash() {
			new(kernel.Hasher).Hash(aHashes[:], a, true)
			new(kernel.Hasher).Hash(bHashes[:], b, true)
		}
		for j := range n {
			for i := range n {
				want := compareBoxed(a.Value(i), b.Value(j))
				if typ.CanEqual() && (kernel.FirstUnequal(a, []uint32{uint32(i)}, b, []uint32{uint32(j)}) < 0) != (want == 0) {
					t.Fatalf("%s: the equality of %v and %v is wrong", typ, values[i], values[j])
				}
				if typ.CanHash() && (aHashes[i] == bHashes[j]) != (want == 0) {
					t.Fatalf("%s: %v and %v hash to %x and %x", typ, values[i], values[j], aHashes[i], bHashes[j])
				}
				if typ.CanOrder() && kernel.CompareRows(a, i, b, j) != want {
					t.Fatalf("%s: %v against %v is not %d", typ, values[i], values[j], want)
				}
			}
			checkComparisons(t, a, b.Slice(j, j+1))
		}
		checkComparisons(t, a, columntest.Flat(r, typ, columntest.Values(r, typ, n)))
	}
}

// checkComparisons tests each relation that the type allows. b has as many rows as a, or is a constant.
func checkComparisons(t *testing.T, a, b *column.Vector) {
	t.Helper()
	for r := kernel.Less; r < kernel.Less|kernel.Equal|kernel.Greater; r++ {
		if !r.AppliesTo(a.Type) {
			continue
		}
		var got column.Vector
		if err := kernel.Comparison(r)(&got, []*column.Vector{a, b}, a.Len); err != nil {
			t.Fatal(err)
		}
		for i := range a.Len {
			x, y := a.Value(i), b.Value(i&kernel.RowMask(b))
			var want any
			if x != nil && y != nil {
				want = r.Holds(compareBoxed(x, y)) == 1
			}
			if got.Value(i) != want {
				t.Fatalf("%s: relation %03b of %v and %v is %v", a.Type, r, x, y, got.Value(i))
			}
		}
	}
}
