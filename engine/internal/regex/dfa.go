package regex

import (
	"encoding/binary"

	"grism/engine/internal/kernel"
)

// dfa remembers the steps of a pikeVM that keeps no offsets. A state is the kind of the last character, whether a match may
// still start, and the instructions of the threads in order. It is made when a text first leads to it.
//
// Whether $ or \b holds depends on the next character, so a match is seen one transition late. For ab on "xabc", the
// transition on x returns to the first state, a and b each lead to a new one, and that on c has the flags matchedFlag, for a
// match that ends at 3, and deadFlag.
type dfa struct {
	vm pikeVM
	// unanchored lets a match start after the first character.
	unanchored bool
	// prefix, if set, skips the text in which no match can start.
	prefix *prefixFilter

	// table has a row of stride transitions for each state, one for each symbol. A state is known by the position of its
	// row, and a transition is that plus flags.
	table  []uint32
	stride uint32
	// keys holds the encoded states, by row, and states is its inverse.
	keys   []string
	states map[string]uint32
	starts [kinds]uint32
	key    []byte

	// Since the states were last dropped, they have taken size bytes, built transitions were computed, and the scans that
	// have ended read scanned bytes.
	size, built, scanned int
	// maxSize bounds size. thrashing is set for good once the states do not last long enough to pay for themselves.
	maxSize   int
	thrashing bool
}

const (
	matchedFlag = 1 << (28 + iota) // a match ends before the symbol
	idleFlag                       // the state has no thread, and there is a prefix to look for
	deadFlag                       // no match can end later
	unknown                        // the transition has not been computed
	stateMask   = matchedFlag - 1
)

// A scan returns an offset, or one of these.
const noMatch, gaveUp = -1, -2

func newDFA(p *program, unanchored, longest bool) *dfa {
	d := &dfa{vm: pikeVM{program: p, longest: longest, visited: make([]uint64, len(p.Inst))}, unanchored: unanchored, stride: 16, maxSize: 4 << 20}
	if unanchored {
		d.prefix = newPrefixFilter(p)
	}
	d.dropStates()
	return d
}

// scanForward returns the end of the first match that starts at or after an offset. With earliest, any match will do.
func (d *dfa) scanForward(text []byte, from int, earliest bool) (end int) {
	if d.thrashing {
		return gaveUp
	}
	p, stop := d.vm.program, stoppingFlags(earliest)
	end, at, next := noMatch, from, uint32(idleFlag)
	for {
		if next&idleFlag != 0 {
			if at = d.skip(text, at); at == noMatch {
				d.scanned += len(text) - from
				return noMatch
			}
			next = d.start(p.kindBefore(text, at))
		}
		var state uint32
		state, at, end = runForward(d.table, &p.ofByte, text, next&stateMask, at, end, stop)
		symbol, width := p.symbolAt(text, at)
		if next = d.transition(state, symbol, at-from); next == unknown {
			return gaveUp
		}
		if next&matchedFlag != 0 {
			end = at
		}
		if next&stop&^idleFlag != 0 {
			d.scanned += at - from
			return end
		}
		at += width
	}
}

// scanBackward is for a reversed pattern. It returns the least start, from an offset on, of the matches that end at end.
func (d *dfa) scanBackward(text []byte, from, end int, earliest bool) (start int) {
	if d.thrashing {
		return gaveUp
	}
	p, stop := d.vm.program, stoppingFlags(earliest)
	start, at, next := noMatch, end, d.start(p.kindAt(text, end))
	for {
		var state uint32
		state, at, start = runBackward(d.table, &p.ofByte, text, next&stateMask, from, at, start, stop)
		symbol, width := p.symbolBefore(text, at)
		if next = d.transition(state, symbol, end-at); next == unknown {
			return gaveUp
		}
		if next&matchedFlag != 0 {
			start = at
		}
		if next&stop != 0 || at == from {
			d.scanned += end - at
			return start
		}
		at -= width
	}
}

// firstFlag is a quick try at a scan for any match of an anchored pattern, from the start of a text if step is 1, and from its
// end if step is -1. It returns the first transition that has a flag, which may be unknown.
func (d *dfa) firstFlag(text []byte, step int) uint32 {
	state, table, symbols := d.starts[edge], d.table, &d.vm.ofByte
	if state == unknown || d.isNarrow() {
		return unknown
	}
	for at := (len(text) - 1) & (step >> 1); uint(at) < uint(len(text)); at += step {
		if state = table[state+symbols[text[at]]]; state > stateMask {
			return state
		}
	}
	return table[state+endOfText]
}

func stoppingFlags(earliest bool) uint32 {
	return unknown | deadFlag | idleFlag | matchedFlag*uint32(kernel.BitOf(earliest))
}

// runForward takes transitions on ASCII up to one that has a flag in stop. Any other byte is unclassified, and the
// transitions on that stay unknown.
func runForward(table []uint32, symbols *[256]uint32, text []byte, state uint32, at, end int, stop uint32) (uint32, int, int) {
	for ; at < len(text); at++ {
		next := table[state+symbols[text[at]]]
		if next > stateMask {
			if next&stop != 0 {
				break
			}
			next, end = next&stateMask, at
		}
		state = next
	}
	return state, at, end
}

func runBackward(table []uint32, symbols *[256]uint32, text []byte, state uint32, from, at, start int, stop uint32) (uint32, int, int) {
	for ; at > from; at-- {
		next := table[state+symbols[text[at-1]]]
		if next > stateMask {
			if next&stop != 0 {
				break
			}
			next, start = next&stateMask, at
		}
		state = next
	}
	return state, at, start
}

// skip returns the first offset from at on where a match may start, or noMatch.
func (d *dfa) skip(text []byte, at int) int {
	if d.prefix == nil {
		return at
	}
	if d.prefix.isFutile() {
		d.prefix = nil
		d.dropStates() // for their idleFlag
		return at
	}
	return d.prefix.find(text, at)
}

func (d *dfa) start(before kind) uint32 {
	if d.isNarrow() {
		d.dropStates()
	}
	if d.starts[before] == unknown {
		d.vm.arrived = d.vm.arrived[:0]
		if !d.unanchored {
			d.vm.arrived = append(d.vm.arrived, pikeThread{pc: uint32(d.vm.Start)})
		}
		d.starts[before] = d.intern(d.encode(before, d.unanchored))
	}
	return d.starts[before]
}

// transition returns unknown if the DFA gives up. It may renumber the states. scanned is how far the current scan has come.
func (d *dfa) transition(state, symbol uint32, scanned int) uint32 {
	if !d.isNarrow() && d.table[state+symbol] != unknown {
		return d.table[state+symbol]
	}
	return d.build(state, symbol, scanned)
}

func (d *dfa) build(state, symbol uint32, scanned int) uint32 {
	const minBytes = 4 // scanned for each transition that is built, below which an NFA is faster
	key, vm := d.keys[state/d.stride], &d.vm
	if full := d.size > d.maxSize; full || d.isNarrow() {
		d.thrashing = full && d.scanned+scanned < minBytes*d.built
		d.dropStates()
		if d.thrashing {
			return unknown
		}
		state, d.scanned = d.intern([]byte(key)), -scanned
	}
	searching := key[1] != 0
	vm.arrived = vm.arrived[:0]
	for i := 2; i < len(key); i += 4 {
		vm.arrived = append(vm.arrived, pikeThread{pc: binary.LittleEndian.Uint32([]byte(key[i : i+4]))})
	}
	if searching {
		vm.arrived = append(vm.arrived, pikeThread{pc: uint32(vm.Start)})
	}
	_, matched := vm.step(kind(key[0]), symbol, 0)
	searching = searching && !matched && symbol != endOfText
	next := matchedFlag * uint32(kernel.BitOf(matched))
	switch {
	case len(vm.arrived) == 0 && !searching:
		next |= deadFlag
	case len(vm.arrived) == 0 && d.prefix != nil:
		next |= idleFlag
	default:
		next |= d.intern(d.encode(vm.symbols[symbol].kind, searching))
	}
	d.table[state+symbol] = next
	d.built++
	return next
}

// encode returns the key of the state whose threads are those that have arrived in the VM.
func (d *dfa) encode(last kind, searching bool) []byte {
	d.key = append(d.key[:0], byte(last), kernel.BitOf(searching))
	for _, t := range d.vm.arrived {
		d.key = binary.LittleEndian.AppendUint32(d.key, t.pc)
	}
	return d.key
}

func (d *dfa) intern(encoded []byte) uint32 {
	const overhead = 64 // of a state, in keys and states
	state, ok := d.states[string(encoded)]
	if ok {
		return state
	}
	key := string(encoded)
	state = uint32(len(d.table))
	d.states[key], d.keys, d.size = state, append(d.keys, key), d.size+overhead+len(key)+4*int(d.stride)
	for range d.stride {
		d.table = append(d.table, unknown)
	}
	return state
}

// isNarrow reports whether some symbol has no place in the rows. The NFAs meet new symbols too.
func (d *dfa) isNarrow() bool { return len(d.vm.symbols) > int(d.stride) }

// dropStates empties the table, and widens its rows if they are narrow.
func (d *dfa) dropStates() {
	for d.isNarrow() {
		d.stride *= 2
	}
	d.table, d.keys, d.states, d.size, d.built, d.scanned = d.table[:0], nil, map[string]uint32{}, 0, 0, 0
	for i := range d.starts {
		d.starts[i] = unknown
	}
}
