package aggregate

import (
	"math"

	"grism/engine/internal/column"
)

// moment is how many values there are, their mean, and the sum of their squared distances from it.
type moment struct{ n, mean, squares float64 }

// spread accumulates a standard deviation by Welford's method, which stays accurate far from zero.
type spread struct{ cells[moment] }

func (s *spread) update(in *input) error {
	values := in.asFloats()
	for i, g := range in.targets() {
		m, x := &s.all[g], values[i]
		distance := x - m.mean
		m.n++
		m.mean += distance / m.n
		m.squares += distance * (x - m.mean)
	}
	return nil
}

func (s *spread) export() []*column.Vector {
	size := len(s.values())
	n, mean, squares := make([]float64, size), make([]float64, size), make([]float64, size)
	for g, m := range s.values() {
		n[g], mean[g], squares[g] = m.n, m.mean, m.squares
	}
	return []*column.Vector{column.Wrap(float64Type, n), column.Wrap(float64Type, mean), column.Wrap(float64Type, squares)}
}

func (s *spread) merge(groups []uint32, states []*column.Vector) error {
	n, mean, squares := column.Values[float64](states[0]), column.Values[float64](states[1]), column.Values[float64](states[2])
	for i, g := range groups {
		if m := &s.all[g]; m.n == 0 {
			*m = moment{n[i], mean[i], squares[i]}
		} else if n[i] > 0 {
			distance, share := mean[i]-m.mean, n[i]/(m.n+n[i])
			*m = moment{m.n + n[i], m.mean + distance*share, m.squares + squares[i] + distance*distance*m.n*share}
		}
	}
	return nil
}

// deviations gives the sample standard deviations, which need two values.
func (s *spread) deviations() *column.Vector {
	out := column.New(float64Type, len(s.values()))
	values, nulls := column.Values[float64](out), out.MakeNulls()
	for g, m := range s.values() {
		values[g], nulls[g] = math.Sqrt(m.squares/(m.n-1)), m.n < 2
	}
	return out
}
