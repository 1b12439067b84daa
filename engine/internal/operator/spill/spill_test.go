package spill

import (
	"math/rand/v2"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
	"grism/engine/internal/memory"
)

func newContext(t *testing.T) *exec.Context {
	budget := memory.NewBudget(nil, 1<<16)
	ctx := &exec.Context{Run: exec.NewRun(nil, exec.Settings{Parallelism: 1, Spill: memory.SpillIn(t.TempDir())}, budget), Memory: budget}
	t.Cleanup(func() {
		if budget.Used() != 0 {
			t.Errorf("%d bytes are still reserved", budget.Used())
		}
		ctx.Finish()
	})
	return ctx
}

func TestEveryTypeRoundTrips(t *testing.T) {
	r, ctx := rand.New(rand.NewPCG(1, 1)), newContext(t)
	for _, typ := range append(columntest.Types(), &column.Type{Kind: column.Entity, Size: 9}) {
		const runs = 3
		file := NewFile(ctx, []*column.Type{typ, typ})
		writer, scatter, reader := file.NewWriter(), file.NewScatter(runs), file.NewReader()
		var whole Run
		want := make([][]string, runs+1)
		for range 12 {
			values := columntest.Values(r, typ, r.IntN(200))
			b := &column.Batch{Len: len(values), Columns: []*column.Vector{columntest.Flat(r, typ, values), columntest.DictionaryEncoded(r, typ, values)}}
			b.View(b, r.IntN(b.Len/2+1), b.Len-r.IntN(b.Len/2+1))
			numbers := make([]uint32, b.Len)
			for i, text := range columntest.Text(b.Columns[0]) {
				numbers[i] = r.Uint32N(runs)
				want[numbers[i]], want[runs] = append(want[numbers[i]], text), append(want[runs], text)
			}
			if writer.Write(&whole, b) != nil || scatter.Add(b, numbers) != nil {
				t.Fatal("a write failed")
			}
		}
		if err := scatter.Flush(); err != nil {
			t.Fatal(err)
		}
		for i, run := range append(scatter.Runs, whole) {
			var flat, dictionary []string
			for _, chunk := range run {
				b, err := reader.Read(chunk)
				if err != nil || b.Len != chunk.Rows {
					t.Fatalf("%s: %v", typ, err)
				}
				flat, dictionary = append(flat, columntest.Text(b.Columns[0])...), append(dictionary, columntest.Text(b.Clone().Columns[1])...)
			}
			if !slices.Equal(flat, want[i]) || !slices.Equal(dictionary, want[i]) {
				t.Fatalf("%s: run %d differs", typ, i)
			}
		}
		writer.Release()
		scatter.Release()
		reader.Release()
	}
}

func TestEachDepthPartitionsIndependently(t *testing.T) {
	hashes := make([]uint64, 1<<20)
	for i := range hashes {
		hashes[i] = uint64(i)
	}
	for depth := range 2 {
		var counts [Fanout]int
		var kept []uint64
		for i, number := range Partitions(nil, hashes, depth) {
			counts[number]++
			if number == 7 {
				kept = append(kept, hashes[i])
			}
		}
		if largest := slices.Max(counts[:]); largest > 3*len(hashes)/Fanout/2 {
			t.Fatalf("at depth %d a partition has %d of %d", depth, largest, len(hashes))
		}
		hashes = kept
	}
}
