package aggregation

import (
	"math"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

func init() {
	register(descriptor{state: deviationState, AggregateFunction: bound.AggregateFunction{
		Name: "std", Bind: bindFloat, SmallState: true, OrderIndependent: true,
	}})
}

func deviationState(l *Layout, agg bound.Aggregation) finalizer {
	states := types(float64Type, float64Type, float64Type)
	i := l.add(agg.Arg, nil, accumulatorSpec{name: "variance", states: states, create: creates[variance]()})
	return func(s *State) (*column.Vector, error) { return s.accumulators[i].(*variance).deviations(), nil }
}

// moments is a group's count, mean, and sum of squared deviations from the mean.
type moments struct{ n, mean, squares float64 }

// variance accumulates moments by Welford's method, which stays accurate when the mean is large compared with the
// deviations.
type variance struct{ cells[moments] }

func (v *variance) update(in *input) error {
	values := in.asFloats()
	for i, g := range in.targetCells() {
		m, x := &v.all[g], values[i]
		distance := x - m.mean
		m.n++
		m.mean += distance / m.n
		m.squares += distance * (x - m.mean)
	}
	return nil
}

func (v *variance) export() []*column.Vector {
	size := len(v.values())
	n, mean, squares := make([]float64, size), make([]float64, size), make([]float64, size)
	for g, m := range v.values() {
		n[g], mean[g], squares[g] = m.n, m.mean, m.squares
	}
	return []*column.Vector{column.Wrap(float64Type, n), column.Wrap(float64Type, mean), column.Wrap(float64Type, squares)}
}

func (v *variance) merge(groups []uint32, states []*column.Vector) error {
	n, mean, squares := column.Values[float64](states[0]), column.Values[float64](states[1]), column.Values[float64](states[2])
	for i, g := range groups {
		if m := &v.all[g]; m.n == 0 {
			*m = moments{n[i], mean[i], squares[i]}
		} else if n[i] > 0 {
			distance, share := mean[i]-m.mean, n[i]/(m.n+n[i])
			*m = moments{m.n + n[i], m.mean + distance*share, m.squares + squares[i] + distance*distance*m.n*share}
		}
	}
	return nil
}

// deviations returns each group's sample standard deviation, or null if it has fewer than two values.
func (v *variance) deviations() *column.Vector {
	out := column.New(float64Type, len(v.values()))
	values, nulls := column.Values[float64](out), out.MakeNulls()
	for g, m := range v.values() {
		values[g], nulls[g] = math.Sqrt(m.squares/(m.n-1)), m.n < 2
	}
	return out
}
