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

func lowerBound(values []uint32, lo, hi, want uint32) uint32 {
	const linear = 4 // most lists are this short, and a scan of them beats halving
	for hi-lo > linear {
		if middle := lo + (hi-lo)/2; values[middle] < want {
			lo = middle + 1
		} else {
			hi = middle
		}
	}
	for lo < hi && values[lo] < want {
		lo++
	}
	return lo
}
