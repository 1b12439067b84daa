package group

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
)

// check inserts rows in random batches under each indexing mode, and compares the group numbers with a linear search.
func check(t *testing.T, r *rand.Rand, all ...*column.Vector) {
	t.Helper()
	var types []*column.Type
	for _, v := range all {
		types = append(types, v.Type)
	}
	var firsts []int
	want := make([]uint32, all[0].Len)
	for i := range want {
		g := slices.IndexFunc(firsts, func(j int) bool {
			return !slices.ContainsFunc(all, func(v *column.Vector) bool { return kernel.CompareRows(v, i, v, j) != 0 })
		})
		if g < 0 {
			g, firsts = len(firsts), append(firsts, i)
		}
		want[i] = uint32(g)
	}
	for _, mode := range []string{"perfect hash", "hinted", "plain", "colliding"} {
		table, view, got := NewTable(types, memory.NewBudget(nil, 0)), column.NewBatch(len(all)), make([]uint32, len(want))
		if mode == "hinted" {
			table.Expect(1e4, map[int]Range{0: {-r.Int64N(9), r.Int64N(200)}, 1: {0, r.Int64N(4)}})
		}
		if mode == "plain" {
			table.perfect, table.sorted = perfectHash{}, false
		}
		for lo := 0; lo < len(want); lo += view.Len {
			view.View(&column.Batch{Columns: all}, lo, min(len(want), lo+1+r.IntN(30)))
			var err error
			if mode == "colliding" {
				err = table.growSlots(view.Len)
				table.insertWith(make([]uint64, view.Len), view.Columns, got[lo:])
			} else {
				err = table.Insert(view.Columns, got[lo:])
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("%v, %s: got %v, want %v", types, mode, got, want)
		}
		if mode == "colliding" {
			continue
		}
		if err := table.Seal(); err != nil {
			t.Fatal(err)
		}
		table.Find(all, got, new(Scratch))
		if !slices.Equal(got, want) {
			t.Fatalf("%v, %s: found %v, want %v", types, mode, got, want)
		}
	}
}

func TestEveryTypeGroupsAsItCompares(t *testing.T) {
	r, types := rand.New(rand.NewPCG(1, 1)), columntest.Types()
	for _, a := range types {
		b, values := types[r.IntN(len(types))], columntest.Values(r, a, 150)
		check(t, r, columntest.Flat(r, a, values))
		check(t, r, columntest.DictionaryEncoded(r, a, values))
		check(t, r, columntest.DictionaryEncoded(r, a, values), columntest.Flat(r, b, columntest.Values(r, b, 150)))
	}
}

func TestRangesThatMove(t *testing.T) {
	r, typ := rand.New(rand.NewPCG(2, 2)), column.Of(column.Int64)
	for _, step := range []int64{1, -1, 40, 1 << 50} {
		moving, small := make([]int64, 400), make([]int64, 400)
		for i := range moving {
			moving[i], small[i] = r.Int64N(int64(i/3+1))*step, r.Int64N(3)
		}
		check(t, r, column.Wrap(typ, moving))
		check(t, r, column.Wrap(typ, small), column.Wrap(typ, moving))
	}
}

func TestKeysThatAreSortedForAWhile(t *testing.T) {
	r, typ := rand.New(rand.NewPCG(3, 3)), column.Of(column.Int64)
	for range 60 {
		keys, step := make([]int64, 200), int64(1)<<r.IntN(50)
		keys[0] = []int64{-9, 0, -1 << 63}[r.IntN(3)]
		for i := 1; i < len(keys); i++ {
			keys[i] = keys[i-1] + r.Int64N(2)*step
			if r.IntN(150) == 0 {
				keys[i] = keys[r.IntN(i)]
			}
		}
		v := column.Wrap(typ, keys)
		if r.IntN(5) == 0 {
			v.MakeNulls()[r.IntN(len(keys))] = true
		}
		check(t, r, v)
	}
}

func TestFewRowsOfALargeDomain(t *testing.T) {
	typ := &column.Type{Kind: column.Entity, Size: 5_000_000}
	table, got := NewTable([]*column.Type{typ}, memory.NewBudget(nil, 4096)), make([]uint32, 2)
	if err := table.Insert([]*column.Vector{column.Wrap(typ, []uint32{7, 4_000_000})}, got); err != nil {
		t.Fatal(err)
	}
	table.Find([]*column.Vector{column.Wrap(typ, []uint32{4_000_000, 8})}, got, new(Scratch))
	if got[0] != 1 || got[1] != column.None {
		t.Fatalf("found %v", got)
	}
}
