package regex

import (
	"regexp/syntax"

	"grism/engine/internal/column"
)

// backtracker tries the paths through a program in order of preference. It marks each pair of an instruction and an offset
// that it has tried, so its time is linear in the text. It is faster than a pikeVM, but those marks limit it to short spans.
type backtracker struct {
	*program
	tried   []uint64
	pending []choice
}

// choice is an instruction to try at an offset if the current path fails. If restores is set, it is instead a position
// among the offsets of the groups, and the value to put back there.
type choice struct {
	pc       uint32
	restores bool
	at       int
}

const maxMarks = 1 << 19

func (b *backtracker) fits(length int) bool { return (length+1)*len(b.Inst) <= maxMarks }

// find is pikeVM.find, for a span that fits.
func (b *backtracker) find(text []byte, from, to int, offsets []int) bool {
	b.tried = column.Resize(b.tried, (to-from+1)*len(b.Inst)/64+1)
	clear(b.tried)
	for i := range offsets {
		offsets[i] = -1
	}
	for start := from; !b.matchAt(text, start, from, to, offsets); {
		if start == to {
			return false
		}
		_, width := b.symbolAt(text, start)
		start += width
	}
	return true
}

func (b *backtracker) matchAt(text []byte, start, from, to int, offsets []int) (found bool) {
	program, tried, pending := b.Inst, b.tried, append(b.pending[:0], choice{pc: uint32(b.Start), at: start})
	for len(pending) > 0 && !found {
		c := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if c.restores {
			offsets[c.pc] = c.at
			continue
		}
		for pc, at, alive := c.pc, c.at, true; alive; pc = program[pc].Out {
			mark := uint((at-from)*len(program)) + uint(pc)
			if tried[mark/64]>>(mark%64)&1 != 0 {
				break
			}
			tried[mark/64] |= 1 << (mark % 64)
			switch inst := &program[pc]; {
			case readsCharacter(inst):
				symbol, width := uint32(endOfText), 1
				if at < to {
					symbol = b.ofByte[text[at]]
				}
				if symbol == unclassified {
					symbol, width = b.symbolAt(text, at)
				}
				at, alive = at+width, b.accepts(pc, symbol)
			case inst.Op == syntax.InstAlt || inst.Op == syntax.InstAltMatch:
				pending = append(pending, choice{pc: inst.Arg, at: at})
			case inst.Op == syntax.InstCapture && int(inst.Arg) < len(offsets):
				pending = append(pending, choice{inst.Arg, true, offsets[inst.Arg]})
				offsets[inst.Arg] = at
			case inst.Op == syntax.InstEmptyWidth:
				alive = syntax.EmptyOp(inst.Arg)&^assertionsBetween(b.kindBefore(text, at), b.kindAt(text, at)) == 0
			case inst.Op == syntax.InstMatch || inst.Op == syntax.InstFail:
				found, alive = inst.Op == syntax.InstMatch, false
			}
		}
	}
	b.pending = pending
	return found
}
