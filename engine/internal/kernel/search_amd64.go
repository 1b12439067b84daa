package kernel

// skipAVX2 returns the first of so many offsets that passes, or their number, which is at least filterWidth.
//
//go:noescape
func skipAVX2(sets *[FilterSets][16]uint8, ahead *[FilterSets]int, text *byte, offsets int) int

func (f *ByteFilter) skipSIMD(text []byte, offsets int) (n int, passes bool) {
	if !hasAVX2 {
		return 0, false
	}
	n = skipAVX2(&f.sets, &f.ahead, &text[0], offsets)
	return n, n < offsets
}
