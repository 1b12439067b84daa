package kernel

// SelectBits writes to rows, which has room for all, the positions of the values x whose bit x-low is set, and counts
// them. The bitmap has bits for low to high, and then a clear one.
func SelectBits(rows []uint32, values []int64, low, high int64, bitmap []uint64) int {
	done, n := selectBitsVectors(rows, values, low, high, bitmap)
	return selectBitsPlain(rows, values, low, high, bitmap, done, n)
}

// selectBitsPlain carries on from a position, with n rows found.
func selectBitsPlain(rows []uint32, values []int64, low, high int64, bitmap []uint64, from, n int) int {
	beyond := uint64(high-low) + 1
	for i := from; i < len(values); i++ {
		at := min(uint64(values[i]-low), beyond)
		rows[n] = uint32(i)
		n += int(bitmap[at/64] >> (at % 64) & 1)
	}
	return n
}
