package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
)

// Filter finds the rows that pass some conditions.
type Filter struct {
	scope        scope
	tests        []test
	rows, passed []uint32
}

// test keeps the rows where a value is in a interval. For most conditions the value is the condition, and the interval is true.
type test struct {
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
		f.tests = append(f.tests, test{f.scope.branch(value), interval})
	}
	return f
}

func intervalOf(condition *bound.Expr) (*bound.Expr, kernel.Interval) {
	if r := condition.Relation(); r != 0 && condition.Args[1].Op == bound.OpConst {
		if interval, ok := kernel.IntervalOf(r, condition.Args[1].Value); ok {
			return condition.Args[0], interval
		}
	}
	return condition, kernel.Truth()
}

// Select gives the rising positions where every condition is true, valid until the next call and never nil.
// A condition is evaluated only on the rows that passed those before it.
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
