package aggregate

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
)

// recipe is how a node's aggregates are made from accumulators, each of which is kept once.
type recipe struct {
	node     *Node
	keyTypes []*column.Type
	// exprs holds the keys, and then the values and weights.
	exprs   []*bound.Expr
	feeds   []feed
	parts   []part
	results []result
	// followsOrder says that a result depends on the order of the rows.
	followsOrder bool
}

// feed is the places in exprs of a value and its weight, or -1.
type feed struct{ value, weight int }

// part describes an accumulator.
type part struct {
	name   string
	feed   int
	states []*column.Type
	make   func(*exec.Context) accumulator
	// listed means that a result holds all of a group's values, which must then be in memory together.
	listed bool
}

// result gives an aggregate's value for each group.
type result func(*state) (*column.Vector, error)

func newRecipe(n *Node) *recipe {
	r := &recipe{node: n, exprs: slices.Clone(n.Keys), keyTypes: bound.ExprTypes(n.Keys)}
	for _, agg := range n.Aggs {
		r.results = append(r.results, r.aggregate(agg))
	}
	return r
}

// place finds an expression among the values and weights, or adds it. Keys are left out, because they differ
// between the phases, whose parts must not.
func (r *recipe) place(e *bound.Expr) int {
	if e == nil {
		return -1
	}
	for i := len(r.keyTypes); i < len(r.exprs); i++ {
		if r.exprs[i] == e || (r.exprs[i].Equal(e) && !e.Volatile()) {
			return i
		}
	}
	r.exprs = append(r.exprs, e)
	return len(r.exprs) - 1
}

// need finds a part or adds it, and gives its place.
func (r *recipe) need(name string, value, weight *bound.Expr, states []*column.Type, create func(*exec.Context) accumulator) int {
	f := feed{r.place(value), r.place(weight)}
	if !slices.Contains(r.feeds, f) {
		r.feeds = append(r.feeds, f)
	}
	p := part{name: name, feed: slices.Index(r.feeds, f), states: states, make: create}
	if i := slices.IndexFunc(r.parts, func(o part) bool { return o.name == name && o.feed == p.feed }); i >= 0 {
		return i
	}
	r.parts = append(r.parts, p)
	return len(r.parts) - 1
}

// onlySummed reports whether the value at a place in exprs is read by nothing but sums and counts.
func (r *recipe) onlySummed(place int) bool {
	return !slices.ContainsFunc(r.parts, func(p part) bool {
		return r.feeds[p.feed].value == place && p.name != "sum" && p.name != "nulls"
	})
}

func types(t ...*column.Type) []*column.Type { return t }

func (r *recipe) aggregate(agg bound.Aggregation) result {
	arg, out := agg.Arg, agg.Out.Type
	switch {
	case agg.Func == "count" || agg.Func == "weight":
		return r.count(agg)
	case agg.Func == "count_distinct":
		i := r.distinct(arg)
		return func(s *state) (*column.Vector, error) {
			if d, ok := s.accumulators[i].(*distinct); ok {
				return d.counts(), nil
			}
			return s.accumulators[i].export()[0], nil // the values were spilled, and counted there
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
		return r.sum(agg)
	case "min", "max":
		return r.extreme(agg)
	case "first", "last":
		r.followsOrder = true
		return r.pick(agg)
	case "std":
		i := r.need("std", arg, nil, types(float64Type, float64Type, float64Type), func(*exec.Context) accumulator { return new(spread) })
		return func(s *state) (*column.Vector, error) { return s.accumulators[i].(*spread).deviations(), nil }
	case "median":
		return r.median(arg)
	case "to_list":
		return r.list(r.collect(arg))
	case "to_distinct_list":
		return r.list(r.distinct(arg))
	default:
		return func(*state) (*column.Vector, error) {
			return nil, fault.New(fault.Internal, "there is no aggregate %q", agg.Func)
		}
	}
}

// exported gives the result that is a function of a part's one state.
func exported(part int, finish func(*column.Vector) *column.Vector) result {
	return func(s *state) (*column.Vector, error) { return finish(s.accumulators[part].export()[0]), nil }
}

func (r *recipe) list(part int) result {
	r.followsOrder, r.parts[part].listed = true, true
	return exported(part, nullWhereEmpty)
}

func (r *recipe) median(arg *bound.Expr) result {
	i := r.collect(arg)
	return func(s *state) (*column.Vector, error) {
		if values, ok := s.accumulators[i].(*spilledValues); ok {
			return values.median()
		}
		return medians(s.accumulators[i].export()[0]), nil
	}
}

// counts gives the way to read how many values each group has, or how many rows if there is no argument.
func (r *recipe) counts(arg, weight *bound.Expr) func(*state) []int64 {
	if arg == nil || weight != nil {
		i := r.need("count", arg, weight, types(int64Type), func(*exec.Context) accumulator { return new(counter) })
		return func(s *state) []int64 { return s.accumulators[i].(*counter).values() }
	}
	rows := r.counts(nil, nil)
	i := r.need("nulls", arg, nil, types(int64Type), func(*exec.Context) accumulator { return new(nullCounter) })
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

func (r *recipe) count(agg bound.Aggregation) result {
	counts := r.counts(agg.Arg, agg.Weight)
	return func(s *state) (*column.Vector, error) {
		values := counts(s)
		if agg.Func == "count" && slices.Contains(values, math.MaxInt64) {
			return nil, tooManyRows()
		}
		return column.Wrap(int64Type, values), nil
	}
}

func (r *recipe) sum(agg bound.Aggregation) result {
	states, create := types(uint64Type, int64Type), func(*exec.Context) accumulator { return new(narrowSum) }
	switch t := agg.Arg.Type; {
	case t.IsFloat():
		states, create = types(float64Type), func(*exec.Context) accumulator { return new(floatSum) }
	case t.Width() > 8 || agg.Weight != nil:
		states, create = slices.Repeat(types(uint64Type), len(int256{})), func(*exec.Context) accumulator { return new(wideSum) }
	}
	i, counts := r.need("sum", agg.Arg, agg.Weight, states, create), r.counts(agg.Arg, agg.Weight)
	return func(s *state) (*column.Vector, error) {
		sums, n := s.accumulators[i].(summer), counts(s)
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

func (r *recipe) extreme(agg bound.Aggregation) result {
	create := func(*exec.Context) accumulator { return newExtreme(agg.Arg.Type, agg.Func == "max") }
	sample := create(nil)
	if sample == nil {
		return r.pick(agg)
	}
	sample.grow(0)
	i, counts := r.need(agg.Func, agg.Arg, nil, types(sample.export()[0].Type), create), r.counts(agg.Arg, nil)
	return func(s *state) (*column.Vector, error) {
		v := s.accumulators[i].export()[0]
		v.Type = agg.Out.Type
		return nullWhereZero(v, counts(s)), nil
	}
}

func (r *recipe) pick(agg bound.Aggregation) result {
	t := agg.Arg.Type
	i := r.need(agg.Func, agg.Arg, nil, types(t), func(*exec.Context) accumulator { return newPicker(t, agg.Func) })
	return exported(i, func(v *column.Vector) *column.Vector { return v })
}

func (r *recipe) collect(arg *bound.Expr) int {
	return r.need("list", arg, nil, types(column.ListOf(arg.Type)), func(*exec.Context) accumulator {
		return &collector{values: column.New(arg.Type, 0)}
	})
}

func (r *recipe) distinct(arg *bound.Expr) int {
	return r.need("distinct", arg, nil, types(column.ListOf(arg.Type)), func(ctx *exec.Context) accumulator {
		return newDistinct(arg.Type, ctx.Memory)
	})
}
