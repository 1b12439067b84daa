package aggregation

import (
	"math"
	"math/bits"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

func init() {
	register(descriptor{state: medianState, AggregateFunction: bound.AggregateFunction{
		Name: "median", Bind: bindFloat, OrderIndependent: true,
	}})
}

func medianState(l *Layout, agg bound.Aggregation) finalizer {
	i := l.collect(agg.Arg, rereadable)
	return func(s *State) (*column.Vector, error) {
		if values, ok := s.accumulators[i].(*spilledValues); ok {
			return values.median()
		}
		return medians(s.accumulators[i].export()[0]), nil
	}
}

// medians returns the median of each list of numbers. It may reorder the lists' elements.
func medians(lists *column.Vector) *column.Vector {
	out, all := column.New(float64Type, lists.Len), (&input{value: lists.Children[0]}).asFloats()
	values, nulls := column.Values[float64](out), out.MakeNulls()
	for g := range values {
		lo, hi := lists.Span(g)
		nulls[g] = lo == hi
		if lo < hi {
			values[g] = median(all[lo:hi])
		}
	}
	return out
}

func median(values []float64) float64 {
	n := len(values)
	values = slices.DeleteFunc(values, math.IsNaN) // NaNs sort last
	if n/2 >= len(values) {
		return math.NaN()
	}
	selectNth(values, n/2)
	upper := values[n/2]
	if n%2 == 1 {
		return upper
	}
	lower := slices.Max(values[:n/2])
	if sum := lower + upper; !math.IsInf(sum, 0) {
		return sum / 2
	}
	return lower/2 + upper/2
}

// selectNth is quickselect: it moves the value of rank k to s[k], with no greater value before it. After too many bad
// pivots it sorts the remainder instead.
func selectNth(s []float64, k int) {
	for tries := 2 * bits.Len(uint(len(s))); len(s) > 12 && tries > 0; tries-- {
		a, b, c := s[0], s[len(s)/2], s[len(s)-1]
		pivot, i, j := max(min(a, b), min(max(a, b), c)), 0, len(s)-1
		for i <= j {
			for s[i] < pivot {
				i++
			}
			for s[j] > pivot {
				j--
			}
			if i <= j {
				s[i], s[j] = s[j], s[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			s = s[:j+1]
		case k >= i:
			s, k = s[i:], k-i
		default:
			return
		}
	}
	slices.Sort(s)
}
