package aggregate

import (
	"math/rand/v2"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/optest"
)

func BenchmarkAggregate(b *testing.B) {
	const rows, entities = 1 << 20, 4000
	r, entity := rand.New(rand.NewPCG(5, 5)), &bound.Column{Name: "e", Type: &column.Type{Kind: column.Entity, Size: entities}}
	for _, c := range []struct {
		name string
		key  func(row int) int64
		agg  bound.Aggregation
	}{
		{"sum", func(int) int64 { return r.Int64N(100) }, call("sum", number, int64Type)},
		{"sparse keys", func(int) int64 { return r.Int64N(100_000) << 30 }, call("count", number, int64Type)},
		{"distinct", func(int) int64 { return r.Int64N(100) }, call("count_distinct", entity, int64Type)},
		{"distinct in runs", func(row int) int64 { return int64(row / 20) }, call("count_distinct", entity, int64Type)},
	} {
		keys, members := make([]int64, rows), make([]uint32, rows)
		for i := range keys {
			keys[i], members[i] = c.key(i), r.Uint32N(entities)
		}
		source := &optest.Source{Columns: []*bound.Column{number, entity}, Encodings: []*column.Batch{
			{Len: rows, Columns: []*column.Vector{column.Wrap(int64Type, keys), column.Wrap(entity.Type, members)}},
		}}
		node := &Node{Input: source, Keys: bound.Refs(source.Columns[:1]), KeyColumns: source.Columns[:1], Aggs: []bound.Aggregation{c.agg}}
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := exec.NewRun(nil, exec.Settings{Parallelism: 1, BatchSize: 4096}, memory.NewBudget(nil, 0)).Start(node); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
		})
	}
}
