package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
)

// A filter is a list of range tests, each run on the rows that passed the earlier ones. The conditions x >= 2, x < 5
// and f(y) compile to two tests: x in [2, 4], and f(y) in [true, true]. If x is 1 3 7 4, the first keeps rows 1 and 3,
// and f is evaluated on those two rows only.

// Filter finds the rows that pass some conditions.
type Filter struct {
	scope        scope
	tests        []rangeTest
	rows, passed []uint32
}

// rangeTest keeps the rows whose value is in an interval. For a comparison with a constant, value is the other operand.
// For any other condition, value is the condition itself, and the interval holds only true.
type rangeTest struct {
	value    *branch
	interval kernel.Interval
}

// CompileFilter prepares conditions for batches whose columns are those of layout.
func CompileFilter(conditions []*bound.Expr, layout []*bound.Column) *Filter {
	f := &Filter{scope: scope{layout: layout}}
	var terms []*bound.Expr
	for _, condition := range conditions {
		terms = function.Conjuncts(condition, terms)
	}
	for _, term := range terms {
		value, interval := intervalOf(term)
		if last := len(f.tests) - 1; last >= 0 && value.Equal(f.tests[last].value.root.expr) && !value.Volatile() {
			if both, ok := interval.Intersect(f.tests[last].interval); ok {
				f.tests[last].interval = both
				continue
			}
		}
		f.tests = append(f.tests, rangeTest{f.scope.branch(value), interval})
	}
	return f
}

func intervalOf(condition *bound.Expr) (*bound.Expr, kernel.Interval) {
	if r := condition.Relation(); r != 0 && condition.Args[1].Op == bound.OpConst {
		if interval, ok := kernel.IntervalOf(r, condition.Args[1].Value); ok {
			return condition.Args[0], interval
		}
	}
	return condition, kernel.TrueInterval()
}

// Select returns, in ascending order, the rows where every condition is true. The result is never nil, and is valid
// until the next call. A condition is evaluated only on the rows that passed those before it.
func (f *Filter) Select(b *column.Batch) ([]uint32, error) {
	if b.Len == 0 {
		return []uint32{}, nil
	}
	f.scope.start(b)
	f.rows = column.Resize(f.rows, b.Len)
	var rows []uint32 // nil while all pass
	for _, t := range f.tests {
		v, err := t.value.eval(rows)
		if err != nil {
			return nil, err
		}
		if rows == nil && v.Len == b.Len {
			rows = t.interval.Select(f.rows, v)
		} else {
			f.passed = column.Resize(f.passed, v.Len)
			if passed := t.interval.Select(f.passed, v); len(passed) < v.Len {
				for i, at := range passed {
					rows[i] = rows[at]
				}
				rows = f.rows[:len(passed)]
			}
		}
		if rows != nil && len(rows) == 0 {
			break
		}
	}
	if rows == nil {
		rows = f.rows
		for i := range rows {
			rows[i] = uint32(i)
		}
	}
	return rows, nil
}
