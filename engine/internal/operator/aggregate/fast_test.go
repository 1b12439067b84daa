package aggregate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/optest"
)

// Workers read arbitrary ranges of sorted rows. One group spans several workers, and its partial sums overflow although
// its total fits.
func TestSortedStatesAgreeWithOne(t *testing.T) {
	r, k := rand.New(rand.NewPCG(9, 9)), optest.Col("k", column.Int64)
	columns := []*bound.Column{k, number}
	layout := newLayout(&Node{
		Input: &optest.Source{Columns: columns}, Keys: bound.Refs(columns[:1]), KeyColumns: columns[:1],
		Aggs: []bound.Aggregation{
			call("sum", number, int64Type), call("count", number, int64Type), call("min", number, int64Type),
			call("median", number, float64Type), call("count_distinct", number, int64Type),
		},
	})
	const rows, long = 8000, 4000
	fast := 0
	for range 12 {
		all := &column.Batch{Len: rows, Columns: []*column.Vector{column.New(int64Type, rows), column.New(int64Type, rows)}}
		keys, values, nulls := column.Values[int64](all.Columns[0]), column.Values[int64](all.Columns[1]), all.Columns[1].MakeNulls()
		for i := 1; i < rows; i++ {
			keys[i], values[i], nulls[i] = keys[i-1]+r.Int64N(2), r.Int64N(5), r.IntN(9) == 0
			if i >= long && i < long+6 {
				keys[i], values[i], nulls[i] = keys[i-1], math.MaxInt64*int64(1-2*((i-long)/3)), false
			}
		}
		budget := memory.NewBudget(nil, 0)
		ctx := &exec.Context{Run: exec.NewRun(nil, exec.Settings{Parallelism: 3}, budget), Memory: budget}
		states, one := []*state{newState(ctx, layout), newState(ctx, layout), newState(ctx, layout)}, newState(ctx, layout)
		cuts := []int{0, 1000 + r.IntN(999), 2000 + r.IntN(999), long + 3, long + 5, 6000 + r.IntN(999), rows}
		first, view := r.IntN(3), column.NewBatch(2)
		for i, hi := range cuts[1:] {
			view.View(all, cuts[i], hi)
			if states[(first+i)%3].update(view) != nil || one.update(view) != nil {
				t.Fatal("an update failed")
			}
		}
		if findOverlaps(states) != nil {
			fast++
		}
		text := func(states ...*state) (lines []string) {
			results, err := combine(ctx, layout, states, Complete)
			if err != nil {
				t.Fatal(err)
			}
			for _, b := range results {
				for i := range b.Len {
					line := ""
					for _, v := range b.Columns {
						line += kernel.Format(v, i) + " "
					}
					lines = append(lines, line)
				}
			}
			return slices.Sorted(slices.Values(lines))
		}
		if got, want := text(states...), text(one); !slices.Equal(got, want) {
			t.Fatalf("cut at %v: %d groups differ from %d", cuts, len(got), len(want))
		}
	}
	if fast < 6 {
		t.Fatalf("the states were left in place %d times", fast)
	}
}

func TestPreallocatesOnlyWhenMemoryIsFree(t *testing.T) {
	const rows = 4 * manyGroups
	columns, values := []*bound.Column{number}, make([]int64, rows)
	for i := range values {
		values[i] = int64(i)
	}
	all, view := &column.Batch{Columns: []*column.Vector{column.Wrap(int64Type, values)}}, column.NewBatch(1)
	for _, limit := range []int64{0, 200 * rows} {
		budget := memory.NewBudget(nil, limit)
		s := newState(&exec.Context{Run: exec.NewRun(nil, exec.Settings{Parallelism: 1}, budget), Memory: budget}, newLayout(&Node{
			Input: &optest.Source{Columns: columns}, Keys: bound.Refs(columns), KeyColumns: columns,
			Aggs: []bound.Aggregation{call("sum", number, int64Type)}, Rows: 8 * rows,
		}))
		for lo := 0; lo < rows; lo += aggregation.MergeBatchSize {
			view.View(all, lo, lo+aggregation.MergeBatchSize)
			if err := s.update(view); err != nil {
				t.Fatal(err)
			}
		}
		if roomy := budget.Used() > 8*rows*32; roomy != (limit == 0) {
			t.Errorf("%d bytes are reserved under a limit of %d", budget.Used(), limit)
		}
		b, err := s.finish()
		if err != nil || !slices.Equal(column.Values[int64](b.Columns[0]), values) {
			t.Fatalf("the keys are wrong: %v", err)
		}
		for i, x := range column.Values[int64](b.Columns[1]) {
			if x != values[i] {
				t.Fatalf("group %d sums to %d", i, x)
			}
		}
	}
}
