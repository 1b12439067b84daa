package aggregate

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
)

// layout maps a node's aggregates to accumulators, and lets aggregates share them.
//
// For example, sum(x), mean(x) and count(x) together need three accumulators: the sum of x, the number of rows, and the
// number of nulls in x. The finalizer of count(x) returns rows - nulls, and that of mean(x) divides the sum by it. For
// an int64 x, a Partial node emits four state columns: the low and high words of the sum, rows and nulls.
type layout struct {
	node     *Node
	keyTypes []*column.Type
	// exprs holds the expressions to evaluate on each input batch: the keys, then the aggregates' arguments and
	// weights.
	exprs      []*bound.Expr
	operands   []operands
	specs      []accumulatorSpec
	finalizers []finalizer
	// orderSensitive is set if some aggregate depends on the order of the input rows.
	orderSensitive bool
}

// operands holds the indexes in layout.exprs of an accumulator's argument and weight, or -1 for one that it lacks.
type operands struct{ value, weight int }

// accumulatorSpec describes one accumulator of a layout. Two with the same name and operands are interchangeable.
type accumulatorSpec struct {
	name string
	// operands is an index into layout.operands.
	operands int
	// states is the types of the columns that the accumulator exports.
	states []*column.Type
	create func(*exec.Context) accumulator
	// returnsList is set if an aggregate returns the group's values as a list, so they must all fit in memory at once.
	returnsList bool
}

// finalizer computes one aggregate's output column, with a row per group, from a state's accumulators.
type finalizer func(*state) (*column.Vector, error)

func newLayout(n *Node) *layout {
	l := &layout{node: n, exprs: slices.Clone(n.Keys), keyTypes: bound.ExprTypes(n.Keys)}
	for _, agg := range n.Aggs {
		l.finalizers = append(l.finalizers, l.aggregate(agg))
	}
	return l
}

// addExpr returns the index of an argument or weight in exprs, appending it unless an equal one is there, or -1 for
// nil. It never reuses a key's index: the Partial and Final nodes have different key expressions, but must arrive at
// the same accumulators.
func (l *layout) addExpr(e *bound.Expr) int {
	if e == nil {
		return -1
	}
	for i := len(l.keyTypes); i < len(l.exprs); i++ {
		if l.exprs[i] == e || (l.exprs[i].Equal(e) && !e.Volatile()) {
			return i
		}
	}
	l.exprs = append(l.exprs, e)
	return len(l.exprs) - 1
}

// addAccumulator returns the index in specs of the accumulator with this name and operands, adding it if it is new.
func (l *layout) addAccumulator(name string, value, weight *bound.Expr, states []*column.Type, create func(*exec.Context) accumulator) int {
	ops := operands{l.addExpr(value), l.addExpr(weight)}
	if !slices.Contains(l.operands, ops) {
		l.operands = append(l.operands, ops)
	}
	spec := accumulatorSpec{name: name, operands: slices.Index(l.operands, ops), states: states, create: create}
	if i := slices.IndexFunc(l.specs, func(o accumulatorSpec) bool { return o.name == name && o.operands == spec.operands }); i >= 0 {
		return i
	}
	l.specs = append(l.specs, spec)
	return len(l.specs) - 1
}

// onlySummed reports whether exprs[index] is the argument of no accumulator other than sums and null counts.
func (l *layout) onlySummed(index int) bool {
	return !slices.ContainsFunc(l.specs, func(spec accumulatorSpec) bool {
		return l.operands[spec.operands].value == index && spec.name != "sum" && spec.name != "nulls"
	})
}

func types(t ...*column.Type) []*column.Type { return t }

// aggregate adds the accumulators that agg needs, and returns its finalizer.
func (l *layout) aggregate(agg bound.Aggregation) finalizer {
	arg, out := agg.Arg, agg.Out.Type
	switch {
	case agg.Func == "count" || agg.Func == "weight":
		return l.count(agg)
	case agg.Func == "count_distinct":
		i := l.distinct(arg)
		return func(s *state) (*column.Vector, error) {
			if d, ok := s.accumulators[i].(*distinct); ok {
				return d.counts(), nil
			}
			return s.accumulators[i].export()[0], nil // after a spill, a counter has replaced the set
		}
	case arg.Type.Kind == column.Null:
		return func(s *state) (*column.Vector, error) {
			v := column.New(out, 0)
			v.AppendNulls(s.groups)
			return v, nil
		}
	}
	switch agg.Func {
	case "sum", "mean":
		return l.sum(agg)
	case "min", "max":
		return l.minMax(agg)
	case "first", "last":
		l.orderSensitive = true
		return l.pick(agg)
	case "std":
		i := l.addAccumulator("std", arg, nil, types(float64Type, float64Type, float64Type), func(*exec.Context) accumulator { return new(variance) })
		return func(s *state) (*column.Vector, error) { return s.accumulators[i].(*variance).deviations(), nil }
	case "median":
		return l.median(arg)
	case "to_list":
		return l.list(l.collect(arg))
	case "to_distinct_list":
		return l.list(l.distinct(arg))
	default:
		return func(*state) (*column.Vector, error) {
			return nil, fault.New(fault.Internal, "there is no aggregate %q", agg.Func)
		}
	}
}

// fromState returns a finalizer that applies finish to the only state column of the accumulator at index.
func fromState(index int, finish func(*column.Vector) *column.Vector) finalizer {
	return func(s *state) (*column.Vector, error) { return finish(s.accumulators[index].export()[0]), nil }
}

func (l *layout) list(index int) finalizer {
	l.orderSensitive, l.specs[index].returnsList = true, true
	return fromState(index, nullWhereEmpty)
}

func (l *layout) median(arg *bound.Expr) finalizer {
	i := l.collect(arg)
	return func(s *state) (*column.Vector, error) {
		if values, ok := s.accumulators[i].(*spilledValues); ok {
			return values.median()
		}
		return medians(s.accumulators[i].export()[0]), nil
	}
}

// counts adds the accumulators needed to count each group's non-null values of arg, or its rows if arg is nil, and
// returns a function that reads those counts. With a weight, each row counts that many times.
func (l *layout) counts(arg, weight *bound.Expr) func(*state) []int64 {
	if arg == nil || weight != nil {
		i := l.addAccumulator("count", arg, weight, types(int64Type), func(*exec.Context) accumulator { return new(counter) })
		return func(s *state) []int64 { return s.accumulators[i].(*counter).values() }
	}
	rows := l.counts(nil, nil)
	i := l.addAccumulator("nulls", arg, nil, types(int64Type), func(*exec.Context) accumulator { return new(nullCounter) })
	return func(s *state) []int64 {
		missing := s.accumulators[i].(*nullCounter)
		if missing.all == nil {
			return rows(s)
		}
		counts := slices.Clone(rows(s))
		for g, nulls := range missing.values() {
			counts[g] -= nulls
		}
		return counts
	}
}

func (l *layout) count(agg bound.Aggregation) finalizer {
	counts := l.counts(agg.Arg, agg.Weight)
	return func(s *state) (*column.Vector, error) {
		values := counts(s)
		if agg.Func == "count" && slices.Contains(values, math.MaxInt64) {
			return nil, tooManyRows()
		}
		return column.Wrap(int64Type, values), nil
	}
}

func (l *layout) sum(agg bound.Aggregation) finalizer {
	states, create := types(uint64Type, int64Type), func(*exec.Context) accumulator { return new(narrowSum) }
	switch t := agg.Arg.Type; {
	case t.IsFloat():
		states, create = types(float64Type), func(*exec.Context) accumulator { return new(floatSum) }
	case t.Width() > 8 || agg.Weight != nil:
		states, create = slices.Repeat(types(uint64Type), len(int256{})), func(*exec.Context) accumulator { return new(wideSum) }
	}
	i, counts := l.addAccumulator("sum", agg.Arg, agg.Weight, states, create), l.counts(agg.Arg, agg.Weight)
	return func(s *state) (*column.Vector, error) {
		sums, n := s.accumulators[i].(sumAccumulator), counts(s)
		if agg.Func == "sum" {
			v, err := sums.totals(agg.Out.Type)
			if err != nil {
				return nil, err
			}
			return nullWhereZero(v, n), nil
		}
		if slices.Contains(n, math.MaxInt64) {
			return nil, tooManyRows()
		}
		means := sums.floats(agg.Arg.Type.Scale)
		for g := range means {
			means[g] /= float64(n[g])
		}
		return nullWhereZero(column.Wrap(float64Type, means), n), nil
	}
}

func (l *layout) minMax(agg bound.Aggregation) finalizer {
	create := func(*exec.Context) accumulator { return newMinMax(agg.Arg.Type, agg.Func == "max") }
	sample := create(nil)
	if sample == nil {
		return l.pick(agg)
	}
	sample.grow(0)
	i, counts := l.addAccumulator(agg.Func, agg.Arg, nil, types(sample.export()[0].Type), create), l.counts(agg.Arg, nil)
	return func(s *state) (*column.Vector, error) {
		v := s.accumulators[i].export()[0]
		v.Type = agg.Out.Type
		return nullWhereZero(v, counts(s)), nil
	}
}

func (l *layout) pick(agg bound.Aggregation) finalizer {
	t := agg.Arg.Type
	i := l.addAccumulator(agg.Func, agg.Arg, nil, types(t), func(*exec.Context) accumulator { return newPicker(t, agg.Func) })
	return fromState(i, func(v *column.Vector) *column.Vector { return v })
}

func (l *layout) collect(arg *bound.Expr) int {
	return l.addAccumulator("list", arg, nil, types(column.ListOf(arg.Type)), func(*exec.Context) accumulator {
		return &collector{values: column.New(arg.Type, 0)}
	})
}

func (l *layout) distinct(arg *bound.Expr) int {
	return l.addAccumulator("distinct", arg, nil, types(column.ListOf(arg.Type)), func(ctx *exec.Context) accumulator {
		return newDistinct(arg.Type, ctx.Memory)
	})
}
