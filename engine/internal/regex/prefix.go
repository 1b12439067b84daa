package regex

import (
	"cmp"
	"math/bits"
	"regexp/syntax"
	"slices"
	"unicode"
	"unicode/utf8"

	"grism/engine/internal/kernel"
)

// prefixFilter finds the offsets at which a match may start, from the bytes that can be at each of its first positions. For
// (?i)cat|dog those are [CcDd], [AaOo] and [TtGg], so "cog" passes too.
type prefixFilter struct {
	// Bit i of a byte's mask is set if the byte cannot be at position i, which is below length.
	masks  [256]uint8
	length int
	// coarse tests some of the positions, with SIMD.
	coarse kernel.ByteFilter
	// credit is the bytes that it has skipped, less a cost for each stop.
	credit int
}

const (
	maxPrefix = 8
	// A stop takes as long as a DFA takes for so many bytes.
	stopCost, firstCredit = 12, 1 << 12
)

// newPrefixFilter returns nil if a match may be empty, or may start with a byte that is not UTF-8.
func newPrefixFilter(p *program) *prefixFilter {
	f := &prefixFilter{length: maxPrefix, credit: firstCredit}
	reached := make([]uint8, len(p.Inst))
	var visit func(pc uint32, position int)
	visit = func(pc uint32, position int) {
		if position >= f.length || reached[pc]>>position&1 != 0 {
			return
		}
		reached[pc] |= 1 << position
		switch inst := &p.Inst[pc]; {
		case inst.Op == syntax.InstMatch || (readsCharacter(inst) && inst.MatchRune(utf8.RuneError)):
			f.length = position
		case readsCharacter(inst):
			for widths := f.allow(inst, position); widths != 0; widths &= widths - 1 {
				visit(inst.Out, position+bits.TrailingZeros(widths))
			}
		case inst.Op == syntax.InstAlt || inst.Op == syntax.InstAltMatch:
			visit(inst.Out, position)
			visit(inst.Arg, position)
		case inst.Op != syntax.InstFail:
			visit(inst.Out, position)
		}
	}
	visit(uint32(p.Start), 0)
	if f.length == 0 {
		return nil
	}
	f.chooseCoarse()
	for b, allowed := range f.masks {
		f.masks[b] = ^allowed & uint8(1<<f.length-1)
	}
	return f
}

// chooseCoarse takes the positions that allow the fewest bytes. The masks must still have the bits of the allowed ones.
func (f *prefixFilter) chooseCoarse() {
	var counts, positions [maxPrefix]int
	for _, allowed := range f.masks {
		for ; allowed != 0; allowed &= allowed - 1 {
			counts[bits.TrailingZeros8(allowed)]++
		}
	}
	for i := range f.length {
		positions[i] = i
	}
	slices.SortStableFunc(positions[:f.length], func(a, b int) int { return cmp.Compare(counts[a], counts[b]) })
	for set, position := range positions[:kernel.FilterSets] { // a shorter prefix has position 0 again
		for b, allowed := range f.masks {
			if allowed>>position&1 != 0 {
				f.coarse.Allow(set, position, byte(b))
			}
		}
	}
}

// allow sets the bits of the bytes of the characters that an instruction reads at a position. It returns a bit for each of
// their widths.
func (f *prefixFilter) allow(inst *syntax.Inst, position int) (widths uint) {
	ranges := inst.Rune
	if len(ranges) == 1 {
		ranges = []rune{ranges[0], ranges[0]}
		for r := unicode.SimpleFold(ranges[0]); syntax.Flags(inst.Arg)&syntax.FoldCase != 0 && r != ranges[0]; r = unicode.SimpleFold(r) {
			ranges = append(ranges, r, r)
		}
	}
	// Each piece has characters of one width. Surrogates have no encoding.
	pieces := [][2]rune{{0, 0x7f}, {0x80, 0x7ff}, {0x800, 0xd7ff}, {0xe000, 0xffff}, {0x10000, unicode.MaxRune}}
	for pair := range slices.Chunk(ranges, 2) {
		for _, piece := range pieces {
			if lo, hi := max(pair[0], piece[0]), min(pair[1], piece[1]); lo <= hi {
				widths |= 1 << f.allowRange(lo, hi, position)
			}
		}
	}
	return widths
}

// allowRange is allow for a range of characters of one width, which it returns.
func (f *prefixFilter) allowRange(lo, hi rune, position int) (width int) {
	var first, last [utf8.UTFMax]byte
	width = utf8.EncodeRune(first[:], lo)
	utf8.EncodeRune(last[:], hi)
	for i := range width {
		if i > 0 && first[i-1] != last[i-1] {
			first[i], last[i] = 0x80, 0xbf
		}
		for b := int(first[i]); b <= int(last[i]); b++ {
			f.masks[b] |= 1 << (position + i)
		}
	}
	return width
}

// isFutile reports whether the filter has stopped too often to save time.
func (f *prefixFilter) isFutile() bool { return f.credit < 0 }

// find returns the first offset from an offset on that passes, or noMatch.
func (f *prefixFilter) find(text []byte, from int) int {
	const freeMisses, missCost = 2, 64 // of the coarse filter, in the bytes that it must skip to be worth another try
	at := from
	for misses := 0; (misses-freeMisses)*missCost <= at-from; misses++ {
		n, passes := f.coarse.Skip(text[at:])
		if at += n; !passes || f.passes(text[at:]) {
			break
		}
		at++
	}
	if at = f.shiftOr(text, at); at == noMatch {
		f.credit += len(text) - from
	} else {
		f.credit += at - from - stopCost
	}
	return at
}

func (f *prefixFilter) passes(text []byte) bool {
	var failed uint8
	for i, b := range text[:min(f.length, len(text))] {
		failed |= f.masks[b] >> i
	}
	return failed&1 == 0
}

// shiftOr is the algorithm of Baeza-Yates and Gonnet. Unlike the transitions of a DFA, its loads do not wait for each other.
func (f *prefixFilter) shiftOr(text []byte, from int) int {
	// Bit i of state is clear if the last i+1 bytes fit the first positions. The bits from length on keep that of the whole
	// prefix for the bytes before.
	m, state, last, rest := &f.masks, ^uint(0), uint(f.length-1)%maxPrefix, text[from:]
	for ; len(rest) >= 8 && ^state>>last&0xff == 0; rest = rest[8:] {
		state = state<<8 | (uint(m[rest[0]])<<7 | uint(m[rest[1]])<<6 | uint(m[rest[2]])<<5 | uint(m[rest[3]])<<4 |
			uint(m[rest[4]])<<3 | uint(m[rest[5]])<<2 | uint(m[rest[6]])<<1 | uint(m[rest[7]]))
	}
	for ; len(rest) > 0 && ^state>>last&0xff == 0; rest = rest[1:] {
		state = state<<1 | uint(m[rest[0]])
	}
	passed := ^state >> last & 0xff
	if passed == 0 {
		return noMatch
	}
	return len(text) - len(rest) - (bits.Len(passed) - 1) - f.length
}
