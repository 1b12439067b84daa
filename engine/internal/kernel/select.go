package kernel

// SelectBits finds the values x for which bit x-low of the bitmap is set. It writes their positions to rows, which must
// have room for all the values, and returns their number. The bitmap has a bit for each of low to high, and one more
// that is clear, which every value outside that range reads.
func SelectBits(rows []uint32, values []int64, low, high int64, bitmap []uint64) int {
	done, n := selectBitsSIMD(rows, values, low, high, bitmap)
	return selectBitsPortable(rows, values, low, high, bitmap, done, n)
}

// selectBitsPortable is SelectBits for values[from:], where rows already holds n positions.
func selectBitsPortable(rows []uint32, values []int64, low, high int64, bitmap []uint64, from, n int) int {
	beyond := uint64(high-low) + 1
	for i := from; i < len(values); i++ {
		at := min(uint64(values[i]-low), beyond)
		rows[n] = uint32(i)
		n += int(bitmap[at/64] >> (at % 64) & 1)
	}
	return n
}
