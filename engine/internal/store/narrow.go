package store

// Narrow gives the part of values[lo:hi], which rises, that equals want.
func Narrow(values []uint32, lo, hi, want uint32) (from, to uint32) {
	from = lowerBound(values, lo, hi, want)
	if from == hi || values[from] != want {
		return from, from
	}
	if from+1 == hi || values[from+1] != want {
		return from, from + 1
	}
	return from, lowerBound(values, from+2, hi, want+1)
}

// lowerBound halves without a branch on the values, which could not be predicted.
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
