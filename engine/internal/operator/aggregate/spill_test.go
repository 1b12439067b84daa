package aggregate

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/optest"
)

// trial is one run of a node with mock spill files. It counts open files and calls on them, and runs fail at call
// number failAt.
type trial struct {
	limit       int64
	workers     int
	failAt      int64
	fail        func(*exec.Run) error
	run         *exec.Run
	calls, open atomic.Int64
	peak        int64
}

// watchedFile is a mock spill file that keeps each write in memory, by offset.
type watchedFile struct {
	*trial
	chunks *sync.Map
}

func (tr *trial) call() error {
	if tr.calls.Add(1) == tr.failAt {
		return tr.fail(tr.run)
	}
	return nil
}

func (f watchedFile) WriteAt(p []byte, at int64) (int, error) {
	if err := f.call(); err != nil {
		return 0, err
	}
	f.chunks.Store(at, slices.Clone(p))
	return len(p), nil
}

func (f watchedFile) ReadAt(p []byte, at int64) (int, error) {
	if err := f.call(); err != nil {
		return 0, err
	}
	data, _ := f.chunks.Load(at)
	return copy(p, data.([]byte)), nil
}

func (f watchedFile) Close() error {
	f.open.Add(-1)
	f.chunks.Clear()
	return nil
}

// rows runs the node and returns its rows as sorted text. A successful run must have freed all memory and files even
// before Finish is called.
func (tr *trial) rows(t *testing.T, node exec.Node) ([]string, error) {
	t.Helper()
	budget := memory.NewBudget(nil, tr.limit)
	tr.run = exec.NewRun(nil, exec.Settings{Parallelism: tr.workers, BatchSize: 300, Spill: func() (memory.SpillFile, error) {
		if err := tr.call(); err != nil {
			return nil, memory.SpillFailed(err)
		}
		tr.open.Add(1)
		return watchedFile{tr, new(sync.Map)}, nil
	}}, budget)
	rows := make([][]string, tr.workers)
	p, err := tr.run.Start(node)
	if err == nil {
		err = tr.run.Drain(p, tr.run.Workers(p), func(w *exec.Worker, b *column.Batch) error {
			lines := make([]string, b.Len)
			for _, v := range b.Columns {
				for i, text := range columntest.Text(v) {
					if x, ok := v.Value(i).(float64); ok {
						text = fmt.Sprintf("%.7g", x+0) // merging rounds differently, and either zero may be a median
					}
					lines[i] += text + "; "
				}
			}
			rows[w.Index] = append(rows[w.Index], lines...)
			return nil
		})
	}
	if err != nil {
		tr.run.Finish()
	}
	tr.peak = budget.Peak()
	if budget.Used() != 0 || tr.open.Load() != 0 {
		t.Fatalf("%d bytes and %d files are left after %v", budget.Used(), tr.open.Load(), err)
	}
	return slices.Sorted(slices.Values(slices.Concat(rows...))), err
}

func source(r *rand.Rand, columns []*bound.Column, values ...[]any) *optest.Source {
	s := &optest.Source{Columns: columns}
	for _, build := range []func(*rand.Rand, *column.Type, []any) *column.Vector{columntest.Flat, columntest.DictionaryEncoded} {
		b := &column.Batch{Len: len(values[0])}
		for i, c := range columns {
			b.Columns = append(b.Columns, build(r, c.Type, values[i]))
		}
		s.Encodings = append(s.Encodings, b)
	}
	return s
}

func generate(n int, value func(i int) any) []any {
	values := make([]any, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func grouping(input exec.Node, keys []*bound.Column, aggs ...bound.Aggregation) *Node {
	return &Node{Input: input, Keys: bound.Refs(keys), KeyColumns: keys, Aggs: aggs}
}

// agree checks that a node spills under the memory limit, both whole and split into phases, and emits the same rows as
// with no limit.
func agree(t *testing.T, node *Node, limit int64, workers int) {
	t.Helper()
	want, err := (&trial{workers: 1}).rows(t, node)
	if err != nil {
		t.Fatal(err)
	}
	_, final := node.Split()
	for _, node := range []*Node{node, final} {
		tr := &trial{limit: limit, workers: workers}
		got, err := tr.rows(t, node)
		if err != nil || !slices.Equal(got, want) || tr.calls.Load() == 0 {
			t.Fatalf("%s: %d rows differ from %d, after %d calls on files: %v", node.Detail(), len(got), len(want), tr.calls.Load(), err)
		}
	}
}

func TestSpilledAgreesWithMemory(t *testing.T) {
	const rows = 300
	r := rand.New(rand.NewPCG(5, 5))
	for _, typ := range append(columntest.Types(), &column.Type{Kind: column.Entity, Size: 700}) {
		x, weight := &bound.Column{Name: "x", Type: typ, Nullable: true}, optest.Col("w", column.Int64)
		values := columntest.Values(r, typ, rows)
		if typ.IsFloat() { // it is unspecified which of several equal zeros or NaNs is emitted
			values = generate(rows, func(int) any { return float64(r.IntN(99)) })
		}
		input := source(r, []*bound.Column{key, number, weight, x},
			generate(rows, func(int) any { return fmt.Sprint("key", r.IntN(100)) }),
			generate(rows, func(int) any { return []any{nil, r.IntN(50), -r.IntN(50)}[r.IntN(3)] }),
			generate(rows, func(int) any { return 1 + r.IntN(5) }), values)
		aggs := []bound.Aggregation{
			call("count", x, int64Type), call("count_distinct", x, int64Type), call("count_distinct", number, int64Type),
			call("min", x, typ), call("max", x, typ), call("sum", number, int64Type), call("mean", number, float64Type),
			call("std", weight, float64Type), call("median", number, float64Type),
			call("sum", number, int64Type), call("count", number, int64Type),
		}
		aggs[len(aggs)-1].Weight, aggs[len(aggs)-2].Weight = weight.Ref(), weight.Ref()
		ordered := []bound.Aggregation{
			call("first", x, typ), call("last", x, typ), call("to_list", x, column.ListOf(typ)), call("count_distinct", x, int64Type),
			call("to_distinct_list", number, column.ListOf(int64Type)), call("count_distinct", number, int64Type),
		}
		keys, limit := input.Columns[:1], 15_000+r.Int64N(10_000)
		t.Run(typ.String(), func(t *testing.T) {
			agree(t, grouping(input, keys, aggs[:5]...), limit, 1+r.IntN(3))
			agree(t, grouping(input, keys, ordered[:3]...), limit, 2)
			agree(t, grouping(input, []*bound.Column{x, key}), limit/2, 2)
			if typ.Kind == column.Int64 || typ.Kind == column.String { // the other aggregates do not read x
				agree(t, grouping(input, keys, aggs...), limit, 2)
				agree(t, grouping(input, keys, ordered...), limit, 2)
			}
		})
	}
}

// hotInput returns skewed input: two thirds of the rows have the same key, and values seldom repeat.
func hotInput(rows int) *optest.Source {
	r, real := rand.New(rand.NewPCG(6, 6)), optest.Col("f", column.Float64)
	return source(r, []*bound.Column{key, text, number, real},
		generate(rows, func(i int) any { return []any{"hot", "hot", fmt.Sprint(i % 500)}[i%3] }),
		generate(rows, func(int) any { return fmt.Sprint(strings.Repeat("wide", 10), r.IntN(rows)) }),
		generate(rows, func(int) any { return r.IntN(rows) - 2*rows/3 }), columntest.Values(r, real.Type, rows))
}

func hotAggregates(input *optest.Source) []bound.Aggregation {
	return []bound.Aggregation{
		call("count_distinct", text, int64Type), call("median", number, float64Type), call("count_distinct", number, int64Type),
		call("max", text, text.Type), call("median", input.Columns[3], float64Type),
	}
}

func TestOneHugeGroup(t *testing.T) {
	const limit = 100_000
	input := hotInput(4001)
	for _, keys := range [][]*bound.Column{nil, {key}} {
		agree(t, grouping(input, keys, hotAggregates(input)...), limit, 2)
		_, err := (&trial{limit: limit, workers: 2}).rows(t, grouping(input, keys, call("to_list", text, column.ListOf(text.Type))))
		if fault.KindOf(err) != fault.MemoryLimit || !strings.Contains(err.Error(), "HashAggregateExec") {
			t.Fatalf("a list that cannot fit gave %v", err)
		}
	}
}

func TestPartitionsSplitAgain(t *testing.T) {
	input := hotInput(5000)
	agree(t, grouping(input, []*bound.Column{text}, call("last", number, int64Type)), 20_000, 2)
}

func TestWhatFitsIsNotSpilled(t *testing.T) {
	input, free := hotInput(5000), &trial{workers: 1}
	node := grouping(input, []*bound.Column{text}, hotAggregates(input)...)
	if _, err := free.rows(t, node); err != nil {
		t.Fatal(err)
	}
	limited := &trial{workers: 1, limit: (growthHeadroom + 1) * free.peak}
	if _, err := limited.rows(t, node); err != nil || limited.calls.Load() != 0 {
		t.Fatalf("%d calls on files, %v", limited.calls.Load(), err)
	}
}

func TestEachSpillFailureIsAnError(t *testing.T) {
	defer goleak.VerifyNone(t)
	r := rand.New(rand.NewPCG(7, 7))
	input := source(r, []*bound.Column{key, number},
		generate(240, func(i int) any { return []any{"hot", fmt.Sprint(i)}[min(i/230, 1)] }), generate(240, func(i int) any { return i % 5 }))
	node := grouping(input, []*bound.Column{key}, call("count_distinct", number, int64Type), call("median", number, float64Type))
	_, final := grouping(input, []*bound.Column{key}, call("sum", number, int64Type), call("median", number, float64Type)).Split()
	failures := map[fault.Kind]func(*exec.Run) error{
		fault.Storage:   func(*exec.Run) error { return errors.New("the disk is full") },
		fault.Cancelled: func(run *exec.Run) error { run.Fail(fault.New(fault.Cancelled, "cancelled")); return nil },
	}
	for _, node := range []*Node{node, final} {
		for kind, fail := range failures {
			for at := int64(1); ; at++ {
				tr := &trial{limit: 8000, workers: 2, failAt: at, fail: fail}
				_, err := tr.rows(t, node)
				if tr.calls.Load() < at && err == nil && at > 20 {
					break
				}
				if err == nil || fault.KindOf(err) != kind {
					t.Fatalf("%s: a failure of call %d gave %v", node.Detail(), at, err)
				}
			}
		}
	}
}
