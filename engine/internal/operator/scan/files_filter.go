package scan

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// batchTest is conditions on one set of columns, or a sieve.
type batchTest struct {
	// places says where the scan keeps the columns that it reads.
	places []int
	// selectRows gives the rising positions that pass.
	selectRows func(*column.Batch) ([]uint32, error)
	optional   bool
	trial
}

// trial follows the share of rows that a test passes.
type trial struct {
	tested, passed, rest int
	share                float64
}

// A sieve that passes most of a trial's rows rests, and then tries again, since clustered data changes as it goes.
const trialRows, restRows = 1 << 13, 1 << 17

func (t *trial) resting(rows int) bool {
	if t.rest <= 0 {
		return false
	}
	t.rest -= rows
	return true
}

func (t *trial) note(tested, passed int, optional bool) {
	if t.tested, t.passed = t.tested+tested, t.passed+passed; t.tested >= trialRows {
		if t.share = float64(t.passed) / float64(t.tested); optional && t.share > 2.0/3 {
			t.rest = restRows
		}
		t.tested, t.passed = 0, 0
	}
}

func (t *batchTest) run(b *column.Batch) ([]uint32, error) {
	passed, err := t.selectRows(b)
	t.note(b.Len, len(passed), t.optional)
	return passed, err
}

func byShare(a, b *batchTest) int { return cmp.Compare(a.share, b.share) }

// compileTests gives the tests for a scan that reads some columns, and how many of the first may be reordered.
func compileTests(run *exec.Run, conditions []*bound.Expr, sieves []Sieve, read []*bound.Column) (tests []*batchTest, movable int) {
	add := func(columns []*bound.Column, optional bool, selectRows func(*column.Batch) ([]uint32, error)) {
		t := &batchTest{selectRows: selectRows, optional: optional, trial: trial{share: 0.5}}
		for _, c := range columns {
			t.places = append(t.places, slices.Index(read, c))
		}
		tests = append(tests, t)
	}
	filter := func(group []*bound.Expr) {
		var columns []*bound.Column
		for _, condition := range group {
			columns = condition.Reads(columns)
		}
		add(columns, false, eval.CompileFilter(group, columns).Select)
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
	for _, sieve := range sieves {
		columns := sieve.Key.Reads(nil)
		add(columns, !sieve.Strict, sieve.compile(run, columns))
	}
	if movable = len(tests); len(fixed) > 0 {
		filter(fixed)
	}
	return tests, movable
}

// splitMovable cuts conditions at the first that must see only the rows that pass those before it.
func splitMovable(conditions []*bound.Expr) (movable, fixed []*bound.Expr) {
	at := slices.IndexFunc(conditions, func(e *bound.Expr) bool { return !e.Movable() })
	if at < 0 {
		return conditions, nil
	}
	return conditions[:at], conditions[at:]
}
