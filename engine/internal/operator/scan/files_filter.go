package scan

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/runtimefilter"
)

// batchTest is a group of conditions that read the same columns, or a probe of a runtime filter.
type batchTest struct {
	// positions holds the indexes, among the scan's columns, of those that the test reads.
	positions []int
	runtimefilter.Predicate
}

func bySelectivity(a, b *batchTest) int { return cmp.Compare(a.Selectivity(), b.Selectivity()) }

// compileTests returns the tests for a scan that decodes the columns in read. The first movable of them may run in any
// order. Movable conditions that read the same columns are combined into one test.
func compileTests(run *exec.Run, conditions []*bound.Expr, probes []runtimefilter.Probe, read []*bound.Column) (tests []*batchTest, movable int) {
	add := func(columns []*bound.Column, predicate runtimefilter.Predicate) {
		t := &batchTest{Predicate: predicate}
		for _, c := range columns {
			t.positions = append(t.positions, slices.Index(read, c))
		}
		tests = append(tests, t)
	}
	filter := func(group []*bound.Expr) {
		var columns []*bound.Column
		for _, condition := range group {
			columns = condition.Reads(columns)
		}
		add(columns, runtimefilter.NewPredicate(eval.CompileFilter(group, columns).Select))
	}
	free, fixed := splitMovable(conditions)
	for len(free) > 0 {
		first, others := free[0].Reads(nil), []*bound.Expr(nil)
		filter(slices.DeleteFunc(slices.Clone(free), func(e *bound.Expr) bool {
			if slices.Equal(e.Reads(nil), first) {
				return false
			}
			others = append(others, e)
			return true
		}))
		free = others
	}
	for _, probe := range probes {
		columns := probe.Key.Reads(nil)
		add(columns, probe.Compile(run, columns))
	}
	movable = len(tests)
	if len(fixed) > 0 {
		filter(fixed)
	}
	return tests, movable
}

// splitMovable splits conditions before the first one that can raise or is volatile. That one and all after it must see
// only the rows that pass the conditions before them.
func splitMovable(conditions []*bound.Expr) (movable, fixed []*bound.Expr) {
	at := slices.IndexFunc(conditions, func(e *bound.Expr) bool { return !e.Movable() })
	if at < 0 {
		return conditions, nil
	}
	return conditions[:at], conditions[at:]
}
