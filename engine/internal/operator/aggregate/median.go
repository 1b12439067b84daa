package aggregate

import (
	"math"
	"math/bits"
	"slices"

	"grism/engine/internal/column"
)

// medians gives the median of each list of numbers, whose elements it may reorder.
func medians(lists *column.Vector) *column.Vector {
	out, all := column.New(float64Type, lists.Len), (&input{value: lists.Children[0]}).asFloats()
	values, nulls := column.Values[float64](out), out.MakeNulls()
	for g := range values {
		lo, hi := lists.Span(g)
		if nulls[g] = lo == hi; lo < hi {
			values[g] = median(all[lo:hi])
		}
	}
	return out
}

func median(values []float64) float64 {
	n := len(values)
	values = slices.DeleteFunc(values, math.IsNaN) // they sort last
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

// selectNth puts at k the value that sorting would, with none greater before it. Where pivots keep falling badly, it
// sorts what is left.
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
