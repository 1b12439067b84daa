package store

// EqualRange returns the range of positions within values[lo:hi], which must be sorted, whose value is want.
func EqualRange(values []uint32, lo, hi, want uint32) (from, to uint32) {
	from = lowerBound(values, lo, hi, want)
	if from == hi || values[from] != want {
		return from, from
	}
	if from+1 == hi || values[from+1] != want {
		return from, from + 1
	}
	return from, lowerBound(values, from+2, hi, want+1)
}

// lowerBound returns the first position from lo to hi whose value is at least want. The binary search is branchless,
// since its comparisons are unpredictable.
func lowerBound(values []uint32, lo, hi, want uint32) uint32 {
	if lo >= hi {
		return lo
	}
	below := func(at uint32) uint32 { return uint32((int64(values[at]) - int64(want)) >> 63) }
	for n := hi - lo; n > 1; n -= n / 2 {
		lo += n / 2 & below(lo+n/2-1)
	}
	return lo + below(lo)&1
}
