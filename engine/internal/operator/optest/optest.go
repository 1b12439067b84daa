// Package optest replays an operator's test cases in many shapes of batch, and checks the contract of package exec.
package optest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
)

// Case is an operator's input and its expected output.
type Case struct {
	Name   string
	Inputs []Table
	// Build returns the operator under test, given a source for each of Inputs.
	Build    func(inputs ...exec.Node) exec.Node
	Snapshot *store.Snapshot

	// Want holds the expected rows. Their order is ignored unless Ordered is set.
	Want    [][]any
	Ordered bool
	// WantKind, if set, is the kind of error that is wanted, and WantText a part of its message.
	WantKind fault.Kind
	WantText string

	// Reserves says that the operator must fail under a memory limit of one byte.
	Reserves bool
	// StopsEarly says that the operator need not read its inputs to their end.
	StopsEarly bool
}

// Run runs each case with several encodings, batch sizes and numbers of workers. Unless the case expects an error, it
// also checks how the operator handles cancellation and failing inputs.
func Run(t *testing.T, cases ...Case) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			for _, l := range []layout{flat, dictionary, mixed} {
				sources := c.sources(l)
				for _, size := range []int{1, 2, 3, 8192} {
					for _, workers := range []int{1, 2, 5} {
						if err := c.replay(sources, size, workers); err != nil {
							t.Fatalf("%s input, batches of %d, %d workers: %v", l, size, workers, err)
						}
					}
				}
			}
			if c.WantKind == 0 {
				c.checkFailures(t)
			}
		})
	}
}

func (c Case) sources(l layout) []*Source {
	sources := make([]*Source, len(c.Inputs))
	for i, table := range c.Inputs {
		sources[i] = table.source(l)
		sources[i].checked = true
	}
	return sources
}

func (c Case) build(sources []*Source) exec.Node {
	inputs := make([]exec.Node, len(sources))
	for i, s := range sources {
		inputs[i] = s
	}
	return c.Build(inputs...)
}

func (c Case) newRun(size, workers int, limit int64) *exec.Run {
	settings := exec.Settings{Parallelism: workers, BatchSize: size, Mode: "hybrid", CollectMetrics: true}
	return exec.NewRun(c.Snapshot, settings, memory.NewBudget(nil, limit))
}

func (c Case) replay(sources []*Source, size, workers int) error {
	node, run := c.build(sources), c.newRun(size, workers, 0)
	got, err := collect(run, node, c.Ordered)
	if misuse := checkSources(sources); misuse != nil {
		return misuse
	}
	if c.WantKind != 0 {
		return wantError(err, c.WantKind, c.WantText)
	}
	if err != nil {
		return err
	}
	want := rowsOf(Table{Columns: node.Info().Schema, Rows: c.Want}.batch(columntest.Flat))
	if !c.Ordered {
		slices.Sort(got)
		slices.Sort(want)
	}
	if !slices.Equal(got, want) {
		return fmt.Errorf("got %d rows:\n%s\nwant %d:\n%s", len(got), strings.Join(got, "\n"), len(want), strings.Join(want, "\n"))
	}
	if m := run.Metrics(node); m.Rows.Load() != int64(len(got)) || m.Memory.Used() < 0 {
		return fmt.Errorf("the metrics count %d rows of %d, and %d bytes", m.Rows.Load(), len(got), m.Memory.Used())
	}
	return nil
}

func checkSources(sources []*Source) error {
	for i, s := range sources {
		if s.changed.Load() || s.open.Load() != 0 {
			return fmt.Errorf("input %d: changed %t, left open %d times", i, s.changed.Load(), s.open.Load())
		}
	}
	return nil
}

func wantError(err error, kind fault.Kind, text string) error {
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
		return fmt.Errorf("got the error %v, want one of kind %d with %q", err, kind, text)
	}
	return nil
}

func (c Case) checkFailures(t *testing.T) {
	check := func(what string, sources []*Source, run *exec.Run, kind fault.Kind, text string) {
		_, err := collect(run, c.build(sources), false)
		if err := cmp.Or(wantError(err, kind, text), checkSources(sources)); err != nil {
			t.Errorf("%s: %v", what, err)
		}
	}
	cancelled := fault.New(fault.Cancelled, "cancelled")
	run := c.newRun(2, 2, 0)
	run.Fail(cancelled)
	check("cancelled at the start", c.sources(flat), run, fault.Cancelled, "")
	if c.Reserves {
		check("under a memory limit", c.sources(flat), c.newRun(2, 2, 1), fault.MemoryLimit, "memory_limit")
	}
	if !c.StopsEarly {
		for i := range c.Inputs {
			sources := c.sources(flat)
			sources[i].atEnd = func(*exec.Context) error { return fault.New(fault.Storage, "broken input") }
			check("with a failing input", sources, c.newRun(2, 2, 0), fault.Storage, "broken input")
			sources[i].atEnd = func(ctx *exec.Context) error { ctx.Fail(cancelled); return nil }
			check("cancelled on the way", sources, c.newRun(2, 2, 0), fault.Cancelled, "")
		}
	}
	p, err := c.newRun(2, 1, 0).Start(c.build(c.sources(flat)))
	if err != nil {
		t.Fatal(err)
	}
	unopened := p.New(&exec.Worker{})
	unopened.Close()
	unopened.Close()
}

// closedTwice closes an operator twice, to check that Close is idempotent.
type closedTwice struct{ exec.Operator }

func (c closedTwice) Close() {
	c.Operator.Close()
	c.Operator.Close()
}

// collect runs a node, and returns its rows as text in the pipeline's order.
func collect(run *exec.Run, node exec.Node, ordered bool) ([]string, error) {
	p, err := run.Start(node)
	if err != nil {
		return nil, err
	}
	if ordered && !p.Ordered {
		return nil, fmt.Errorf("%s %s is not ordered", node.Info().Name, node.Detail())
	}
	type morselRows struct {
		morsel int
		rows   []string
	}
	perWorker := make([][]morselRows, run.Workers(p))
	p = p.Then(func(_ *exec.Worker, op exec.Operator) exec.Operator { return closedTwice{op} })
	err = run.Drain(p, len(perWorker), func(w *exec.Worker, b *column.Batch) error {
		if err := checkBatch(b, node, run.Settings.BatchSize); err != nil {
			return err
		}
		mine := perWorker[w.Index]
		if p.Ordered && len(mine) > 0 && w.Morsel < mine[len(mine)-1].morsel {
			return fmt.Errorf("the morsel number fell to %d", w.Morsel)
		}
		perWorker[w.Index] = append(mine, morselRows{w.Morsel, rowsOf(b)})
		return nil
	})
	all := slices.Concat(perWorker...)
	slices.SortStableFunc(all, func(a, b morselRows) int { return a.morsel - b.morsel })
	var rows []string
	for _, morselRows := range all {
		rows = append(rows, morselRows.rows...)
	}
	return rows, err
}

func checkBatch(b *column.Batch, node exec.Node, size int) error {
	schema := node.Info().Schema
	if b.Len < 1 || b.Len > size || len(b.Columns) != len(schema) {
		return fmt.Errorf("a batch has %d rows and %d columns", b.Len, len(b.Columns))
	}
	for i, v := range b.Columns {
		if v.Len != b.Len || !v.Type.Equal(schema[i].Type) || (v.Nulls != nil && len(v.Nulls) != v.Len) {
			return fmt.Errorf("column %d has %d rows of %s and %d null marks; want %d of %s",
				i, v.Len, v.Type, len(v.Nulls), b.Len, schema[i].Type)
		}
		for row := 0; v.Consecutive && row < v.Len; row++ {
			if values := column.Values[uint32](v); v.IsNull(row) || values[row] != values[0]+uint32(row) {
				return fmt.Errorf("column %d is not consecutive, but says so", i)
			}
		}
	}
	return nil
}
