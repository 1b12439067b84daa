package adjacency

// Bitset has a bit for each entity of a domain.
type Bitset []uint64

// BitsetWords returns the length of a Bitset for size entities.
func BitsetWords(size int) int { return (size + 63) / 64 }

// Has reports whether bit i is set.
func (b Bitset) Has(i uint32) bool { return b[i>>6]&(1<<(i&63)) != 0 }

// Bit returns bit i as 0 or 1.
func (b Bitset) Bit(i uint32) (set uint64) {
	if b.Has(i) { // compiles to a bit test, with no branch
		set = 1
	}
	return set
}

// Set sets bit i.
func (b Bitset) Set(i uint32) { b[i>>6] |= 1 << (i & 63) }

// Flip inverts bit i.
func (b Bitset) Flip(i uint32) { b[i>>6] ^= 1 << (i & 63) }

// SelectMarked writes to entries each index i from lo up to hi for which to[i]+base is marked, and returns how many
// there are. Set few if matches are expected to be rare: a well-predicted branch then costs less than the branchless
// loop's store for every entry.
func SelectMarked(entries []uint32, marks Bitset, to []uint32, lo, hi, base uint32, few bool) (n int) {
	if !few {
		return selectBranchless(entries, marks, to[lo:hi], lo, base)
	}
	for {
		lo += SkipUnmarked(marks, to[lo:hi], base)
		if lo == hi {
			return n
		}
		entries[n] = lo
		n, lo = n+1, lo+1
	}
}

// SkipUnmarked returns the first index i for which ends[i]+base is marked, or len(ends) if there is none.
//
//go:noinline
func SkipUnmarked(marks Bitset, ends []uint32, base uint32) uint32 {
	rest := ends
	if base == 0 {
		for len(rest) >= 4 && !marks.Has(rest[0]) && !marks.Has(rest[1]) && !marks.Has(rest[2]) && !marks.Has(rest[3]) {
			rest = rest[4:]
		}
	}
	for len(rest) > 0 && !marks.Has(rest[0]+base) {
		rest = rest[1:]
	}
	return uint32(len(ends) - len(rest))
}

//go:noinline
func selectBranchless(entries []uint32, marks Bitset, ends []uint32, first, base uint32) (n int) {
	for i, end := range ends {
		entries[n] = first + uint32(i)
		n += int(marks.Bit(end + base))
	}
	return n
}

// CountMarked returns how many of ends are marked, after adding base to each.
//
//go:noinline
func CountMarked(marks Bitset, ends []uint32, base uint32) (n uint64) {
	for ; len(ends) >= 4 && base == 0; ends = ends[4:] {
		n += marks.Bit(ends[0]) + marks.Bit(ends[1]) + marks.Bit(ends[2]) + marks.Bit(ends[3])
	}
	for _, end := range ends {
		n += marks.Bit(end + base)
	}
	return n
}

// KeepMarked compacts entries in place to those whose neighbour, to[entry]+base, is marked, and returns how many are
// left. If unwanted is 1 rather than 0, it keeps the unmarked ones instead.
//
//go:noinline
func KeepMarked(entries []uint32, marks Bitset, to []uint32, base uint32, unwanted uint64) (n int) {
	for _, at := range entries {
		entries[n] = at
		n += int(marks.Bit(to[at]+base) ^ unwanted)
	}
	return n
}
