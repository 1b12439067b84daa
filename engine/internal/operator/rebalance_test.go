package operator_test

import (
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator"
	"grism/engine/internal/operator/optest"
)

func TestRebalanceEmitsEachRowOnceUnderAnyLimit(t *testing.T) {
	want, c := make([]int64, 1000), optest.Col("n", column.Int64)
	for i := range want {
		want[i] = int64(i)
	}
	rows := &column.Batch{Len: len(want), Columns: []*column.Vector{column.Wrap(c.Type, want)}}
	rebalance := &operator.Rebalance{Input: &optest.Source{Columns: []*bound.Column{c}, Encodings: []*column.Batch{rows}}, Rows: 16}
	for _, limit := range []int64{0, 1, 20_000} {
		run := exec.NewRun(nil, exec.Settings{Parallelism: 2, BatchSize: 100, CollectMetrics: true}, memory.NewBudget(nil, limit))
		p, err := run.Start(rebalance)
		if err != nil {
			t.Fatal(err)
		}
		var got []int64
		err = run.Drain(p, 1, func(_ *exec.Worker, b *column.Batch) error {
			got = append(got, column.Values[int64](b.Columns[0])...)
			if b.Len > rebalance.Rows {
				t.Errorf("limit %d: a batch has %d rows", limit, b.Len)
			}
			return nil
		})
		run.Finish()
		spilled := run.Metrics(rebalance).Counters[exec.Spills].Load() > 0
		slices.Sort(got)
		if err != nil || !slices.Equal(got, want) || spilled != (limit > 0) {
			t.Errorf("limit %d: %d rows, spilled %t: %v", limit, len(got), spilled, err)
		}
	}
}
