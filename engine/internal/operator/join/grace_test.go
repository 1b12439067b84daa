package join_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/join"
	"grism/engine/internal/operator/optest"
)

// disk creates in-memory spill files. On operation number failAt it calls fail, and returns any error from that.
type disk struct {
	open, operations atomic.Int64
	failAt           int64
	fail             func() error
}

type file struct {
	disk *disk
	mu   sync.Mutex
	data []byte
}

func (d *disk) step() error {
	if d.operations.Add(1) == d.failAt {
		return d.fail()
	}
	return nil
}

func (d *disk) create() (memory.SpillFile, error) {
	if err := d.step(); err != nil {
		return nil, memory.SpillFailed(err)
	}
	d.open.Add(1)
	return &file{disk: d}, nil
}

func (f *file) WriteAt(data []byte, at int64) (int, error) {
	if err := f.disk.step(); err != nil {
		return 0, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.data = column.Extend(f.data, max(0, int(at)+len(data)-len(f.data)))
	return copy(f.data[at:], data), nil
}

func (f *file) ReadAt(data []byte, at int64) (int, error) {
	if err := f.disk.step(); err != nil {
		return 0, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return copy(data, f.data[at:]), nil
}

func (f *file) Close() error {
	f.disk.open.Add(-1)
	f.data = nil
	return nil
}

// keyDistribution describes random keys: their column types, the number of rows and of distinct values, and the
// fraction of rows (heavy) that share one value.
type keyDistribution struct {
	kinds        []column.Kind
	rows, values int
	heavy        float64
}

func (s keyDistribution) source(r *rand.Rand, rows int) *optest.Source {
	source := &optest.Source{Encodings: []*column.Batch{{Len: rows}, {Len: rows}}}
	add := func(kind column.Kind, draw func(row int) int) {
		c, values := optest.Col("c", kind), make([]any, rows)
		for i := range values {
			switch x := draw(i); {
			case x < 0:
			case kind == column.String:
				values[i] = fmt.Sprint("text ", x)
			default:
				values[i] = int64(x)
			}
		}
		flat, encoded := source.Encodings[0], source.Encodings[1]
		source.Columns = append(source.Columns, c)
		flat.Columns = append(flat.Columns, columntest.Flat(r, c.Type, values))
		encoded.Columns = append(encoded.Columns, columntest.DictionaryEncoded(r, c.Type, values))
	}
	keys := make([]int, rows)
	for i := range keys {
		if r.Float64() >= s.heavy {
			keys[i] = r.IntN(s.values)
		}
	}
	for _, kind := range s.kinds {
		add(kind, func(row int) int {
			if r.IntN(12) == 0 {
				return -1
			}
			return keys[row]
		})
	}
	add(column.Int64, func(int) int { return r.IntN(300) })
	add(column.String, func(row int) int { return row })
	return source
}

// join makes a random join. The probe side has few rows of the heavy key, which keeps the result small.
func (s keyDistribution) join(r *rand.Rand, kind bound.JoinKind, build int, where bool) *join.Hash {
	var sides [2]*optest.Source
	light, probes, n := s, s.rows/2, len(s.kinds)
	light.heavy /= 100
	if n == 0 {
		probes = 12
	}
	sides[build], sides[1-build] = s.source(r, s.rows), light.source(r, probes)
	left, right := sides[bound.Left].Columns, sides[bound.Right].Columns
	h := &join.Hash{Sides: [2]exec.Node{sides[0], sides[1]}, Build: build, Output: left[r.IntN(n+1):]}
	h.Kind, h.Keys = kind, [2][]*bound.Expr{bound.Refs(left[:n]), bound.Refs(right[:n])}
	if kind.Pairs() {
		h.Output = slices.Concat(h.Output, right[r.IntN(n+1):])
	}
	if where {
		h.Where = []*bound.Expr{function.Compare(kernel.Equal, left[n].Ref(), right[n].Ref())}
		if n > 0 && s.heavy == 0 {
			h.Where[0] = function.Compare(kernel.Less, left[n].Ref(), right[n].Ref())
		}
	}
	return h
}

// trial is one run of a join.
type trial struct {
	*exec.Run
	disk disk
	pool *memory.Budget
}

func newTrial(limit int64, workers, size int) *trial {
	t := &trial{pool: memory.NewBudget(nil, limit)}
	settings := exec.Settings{Parallelism: workers, BatchSize: size, CollectMetrics: true, Spill: t.disk.create}
	t.Run = exec.NewRun(nil, settings, memory.NewBudget(t.pool, 0))
	return t
}

// rows runs the join and returns its rows as sorted text. It does not call Finish.
func (t *trial) rows(h *join.Hash) ([]string, error) {
	p, err := t.Start(h)
	if err != nil {
		return nil, err
	}
	found := make([][]string, t.Workers(p))
	err = t.Drain(p, len(found), func(w *exec.Worker, b *column.Batch) error {
		if b.Len == 0 || b.Len > t.Settings.BatchSize {
			return fmt.Errorf("a batch has %d rows", b.Len)
		}
		rows := make([]string, b.Len)
		for _, v := range b.Columns {
			for i, text := range columntest.Text(v) {
				rows[i] += text + "; "
			}
		}
		found[w.Index] = append(found[w.Index], rows...)
		return nil
	})
	return slices.Sorted(slices.Values(slices.Concat(found...))), err
}

var (
	oneNumber = []column.Kind{column.Int64}
	textFirst = []column.Kind{column.String, column.Int64}
)

func TestSpilledAgreesWithInMemory(t *testing.T) {
	r, splitAgain := rand.New(rand.NewPCG(9, 10)), false
	for _, s := range []keyDistribution{
		{nil, 300, 1, 0}, {oneNumber, 1500, 900, 0}, {textFirst, 800, 900, 0}, {oneNumber, 600, 300, 0.9}, {textFirst, 600, 300, 0.4},
	} {
		for kind := range bound.AntiJoin + 1 {
			for variant := range 4 {
				h := s.join(r, kind, variant%2, variant >= 2)
				want, err := newTrial(0, 1, 1024).rows(h)
				if err != nil {
					t.Fatal(err)
				}
				for _, limit := range []int64{1, 2000 + r.Int64N(int64(40*s.rows))} {
					run := newTrial(limit, 1+r.IntN(3), []int{5, 64, 1024}[r.IntN(3)])
					got, err := run.rows(h)
					spills := run.Metrics(h).Counters[exec.Spills].Load()
					if err != nil || !slices.Equal(got, want) || (limit == 1 && spills == 0) || run.pool.Used() != 0 || run.disk.open.Load() != 0 {
						t.Fatalf("%v, %s, limit %d: %d rows of %d, %d spills, %d bytes and %d files left: %v",
							s, h.Detail(), limit, len(got), len(want), spills, run.pool.Used(), run.disk.open.Load(), err)
					}
					splitAgain = splitAgain || spills > 1
				}
			}
		}
	}
	if !splitAgain {
		t.Error("no partition was split again")
	}
}

// Wherever the budget runs out, be it in the rows, the index or the marks, the join finishes within it.
func TestEveryLimitAroundTheSizeOfTheBuildSide(t *testing.T) {
	h := keyDistribution{oneNumber, 2000, 1 << 40, 0}.join(rand.New(rand.NewPCG(11, 12)), bound.FullJoin, bound.Right, false)
	want, err := newTrial(0, 1, 1024).rows(h)
	if err != nil {
		t.Fatal(err)
	}
	spilled := map[bool]bool{}
	for limit := int64(300_000); limit < 800_000; limit += 25_000 {
		run := newTrial(limit, 2, 256)
		if got, err := run.rows(h); err != nil || !slices.Equal(got, want) || run.pool.Peak() > limit {
			t.Fatalf("limit %d: %d rows of %d, a peak of %d: %v", limit, len(got), len(want), run.pool.Peak(), err)
		}
		spilled[run.disk.operations.Load() > 0] = true
	}
	if len(spilled) != 2 {
		t.Errorf("the limits are all on one side of the need: %v", spilled)
	}
}

func TestMemoryIsFreedWithTheLastProber(t *testing.T) {
	h := keyDistribution{oneNumber, 2000, 2000, 0}.join(rand.New(rand.NewPCG(13, 14)), bound.InnerJoin, bound.Right, false)
	h.Output = h.Output[len(h.Output)-1:]
	for _, c := range []struct {
		limit  int64
		shares bool
	}{{0, true}, {450_000, false}} {
		run := newTrial(c.limit, 1, 256)
		p, err := run.Start(h)
		if err != nil {
			t.Fatal(err)
		}
		built, shared := run.pool.Used(), int64(0)
		err = run.Drain(p, 1, func(_ *exec.Worker, b *column.Batch) error {
			if text := b.Columns[len(b.Columns)-1]; text.Dict != nil {
				shared = text.Dict.Size()
			}
			return nil
		})
		left := run.pool.Used()
		if err != nil || run.disk.operations.Load() > 0 || (shared > 0) != c.shares || left < shared || left > 2*shared || left >= built {
			t.Errorf("limit %d: %d bytes left of %d, with %d in dictionaries: %v", c.limit, left, built, shared, err)
		}
	}
}

func TestEachSpillOperationFailsOrIsCancelled(t *testing.T) {
	// One key's rows are repartitioned and still fill several blocks, so the probe side's match flags must be saved
	// between passes.
	h := keyDistribution{oneNumber, 160, 3, 0.5}.join(rand.New(rand.NewPCG(15, 16)), bound.FullJoin, bound.Right, true)
	goroutines, whole := runtime.NumGoroutine(), newTrial(1, 1, 64)
	want, err := whole.rows(h)
	if err != nil || whole.Metrics(h).Counters[exec.Spills].Load() < 2 {
		t.Fatalf("no partition was split again: %v", err)
	}
	for at := range 2 * whole.disk.operations.Load() {
		run, kind, text := newTrial(1, 1+int(at/2%2), 64), fault.Storage, "disk is full"
		run.disk.failAt, run.disk.fail = at/2+1, func() error { return errors.New(text) }
		if at%2 == 1 {
			kind = fault.Cancelled
			run.disk.fail = func() error { run.Fail(fault.New(kind, "%s", text)); return nil }
		}
		got, err := run.rows(h)
		run.Finish()
		if run.disk.operations.Load() < run.disk.failAt { // two workers may need fewer operations
			if err != nil || !slices.Equal(got, want) {
				t.Fatalf("%d rows of %d: %v", len(got), len(want), err)
			}
		} else if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
			t.Fatalf("operation %d gave the error %v, want one of kind %d", run.disk.failAt, err, kind)
		}
		if run.pool.Used() != 0 || run.disk.open.Load() != 0 {
			t.Fatalf("operation %d left %d bytes and %d files", run.disk.failAt, run.pool.Used(), run.disk.open.Load())
		}
	}
	for tries := 0; runtime.NumGoroutine() > goroutines; tries++ {
		time.Sleep(10 * time.Millisecond)
		if tries == 500 {
			t.Fatal("a goroutine is left")
		}
	}
}
