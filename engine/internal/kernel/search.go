package kernel

import "bytes"

// ByteFilter skips the offsets of a text at which some bytes ahead are not in given sets, 32 offsets at a time. A set is a table
// with a byte for each low nibble, and a bit of that for each high one. So it ignores the top bit: 'a', which is 0x61, is bit 6 of
// byte 1, and lets 0xe1 pass too.
type ByteFilter struct {
	sets [FilterSets][16]uint8
	// ahead holds how far after the offset each set is tested, and reach the greatest of those.
	ahead [FilterSets]int
	reach int
}

// FilterSets is how many sets a ByteFilter tests.
const FilterSets = 4

// Allow adds a byte to a set, and says how far ahead that set is tested.
func (f *ByteFilter) Allow(set, ahead int, b byte) {
	f.sets[set][b&15] |= 1 << (b >> 4 & 7)
	f.ahead[set], f.reach = ahead, max(f.reach, ahead)
}

// filterWidth is how many offsets are tested together.
const filterWidth = 32

// Skip returns a number of offsets at the start of a text that do not pass. If passes is set, the next one does. Otherwise the
// rest is too short to test, or the processor lacks the instructions.
func (f *ByteFilter) Skip(text []byte) (n int, passes bool) {
	offsets := len(text) - f.reach
	if offsets < filterWidth {
		return 0, false
	}
	return f.skipSIMD(text, offsets)
}

// Searcher is bytes.Index for one needle. It is faster on a long text in which the needle's first byte is common.
type Searcher struct {
	needle []byte
	filter ByteFilter
}

// NewSearcher keeps a reference to the needle.
func NewSearcher(needle []byte) *Searcher {
	s := &Searcher{needle: needle}
	for set := 0; set < FilterSets && len(needle) > 0; set++ {
		ahead := set * (len(needle) - 1) / (FilterSets - 1)
		s.filter.Allow(set, ahead, needle[ahead])
	}
	return s
}

// Len returns the length of the needle.
func (s *Searcher) Len() int { return len(s.needle) }

// Index returns the offset of the needle's first occurrence, or -1.
func (s *Searcher) Index(text []byte) int {
	const freeMisses = 4 // after these, the misses must not compare more bytes than are skipped
	at := 0
	for misses := 0; len(s.needle) > 1 && (misses-freeMisses)*max(len(s.needle), filterWidth) <= at; misses++ {
		n, passes := s.filter.Skip(text[at:])
		if at += n; !passes {
			break
		}
		if bytes.HasPrefix(text[at:], s.needle) {
			return at
		}
		at++
	}
	if n := bytes.Index(text[at:], s.needle); n >= 0 {
		return at + n
	}
	return -1
}
