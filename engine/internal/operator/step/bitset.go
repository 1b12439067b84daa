package step

// bitset has a bit for each entity of a domain.
type bitset []uint64

func bitsetWords(size int) int { return (size + 63) / 64 }

func (b bitset) has(i uint32) bool { return b[i>>6]&(1<<(i&63)) != 0 }

func (b bitset) bit(i uint32) (set uint64) {
	if b.has(i) { // compiles to a bit test, with no branch
		set = 1
	}
	return set
}

func (b bitset) set(i uint32) { b[i>>6] |= 1 << (i & 63) }

func (b bitset) flip(i uint32) { b[i>>6] ^= 1 << (i & 63) }

// pickMarked writes to entries those from lo to hi whose far end is marked, and gives how many.
// Where few are, a branch for each is predicted and costs less than a store.
func pickMarked(entries []uint32, marks bitset, to []uint32, lo, hi, base uint32, few bool) (n int) {
	if !few {
		return pickMany(entries, marks, to[lo:hi], lo, base)
	}
	for {
		if lo += skipUnmarked(marks, to[lo:hi], base); lo == hi {
			return n
		}
		entries[n] = lo
		n, lo = n+1, lo+1
	}
}

//go:noinline
func skipUnmarked(marks bitset, ends []uint32, base uint32) uint32 {
	rest := ends
	if base == 0 {
		for len(rest) >= 4 && !marks.has(rest[0]) && !marks.has(rest[1]) && !marks.has(rest[2]) && !marks.has(rest[3]) {
			rest = rest[4:]
		}
	}
	for len(rest) > 0 && !marks.has(rest[0]+base) {
		rest = rest[1:]
	}
	return uint32(len(ends) - len(rest))
}

//go:noinline
func pickMany(entries []uint32, marks bitset, ends []uint32, first, base uint32) (n int) {
	for i, end := range ends {
		entries[n] = first + uint32(i)
		n += int(marks.bit(end + base))
	}
	return n
}

//go:noinline
func countMarked(marks bitset, ends []uint32, base uint32) (n uint64) {
	for ; len(ends) >= 4 && base == 0; ends = ends[4:] {
		n += marks.bit(ends[0]) + marks.bit(ends[1]) + marks.bit(ends[2]) + marks.bit(ends[3])
	}
	for _, end := range ends {
		n += marks.bit(end + base)
	}
	return n
}

// keepMarked keeps the entries whose far end's bit differs from unwanted, and gives how many.
//
//go:noinline
func keepMarked(entries []uint32, marks bitset, to []uint32, base uint32, unwanted uint64) (n int) {
	for _, at := range entries {
		entries[n] = at
		n += int(marks.bit(to[at]+base) ^ unwanted)
	}
	return n
}
