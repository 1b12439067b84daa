package regex

import (
	"math/bits"
	"slices"
)

// onePass finds the groups of a match whose span is known, provided that only one thread can take each character. That holds
// for (\d+)@(\w+), but not for (.*)@(.*). It remembers the steps of a pikeVM on that thread, with the offsets that each sets.
type onePass struct {
	vm     *pikeVM
	states map[onePassKey]*onePassState
	starts [kinds]*onePassState
}

type onePassKey struct {
	pc     uint32
	before kind
}

type onePassState struct {
	onePassKey
	// steps is indexed by symbol.
	steps []onePassStep
}

type onePassStep struct {
	known bool
	// next is nil unless exactly one thread takes the symbol.
	next *onePassState
	// sets has a bit for each offset that is set before the symbol is read, and setsToMatch for each if the match ends there.
	sets, setsToMatch uint32
}

// find fills in the offsets of the match in a span. It returns false if it cannot tell them.
func (o *onePass) find(text []byte, at, end int, offsets []int) bool {
	const maxOffsets, maxSteps = 32, 1 << 15
	p := o.vm.program
	if len(offsets) > maxOffsets || len(p.Inst)*len(p.symbols) > maxSteps {
		return false
	}
	for i := range offsets {
		offsets[i] = -1
	}
	before := p.kindBefore(text, at)
	if o.starts[before] == nil {
		o.starts[before] = o.state(onePassKey{uint32(p.Start), before})
	}
	for s := o.starts[before]; s != nil; {
		for ; at < end; at++ { // the usual step: on ASCII, and within a group
			symbol := p.ofByte[text[at]]
			if int(symbol) >= len(s.steps) || s.steps[symbol].next == nil || s.steps[symbol].sets != 0 {
				break
			}
			if next := s.steps[symbol].next; next != s {
				s = next
			}
		}
		symbol, width := p.symbolAt(text, at)
		if int(symbol) >= len(s.steps) || !s.steps[symbol].known {
			o.build(s, symbol, len(offsets))
		}
		step := &s.steps[symbol]
		if at == end {
			setOffsets(offsets, step.setsToMatch, at)
			return true
		}
		setOffsets(offsets, step.sets, at)
		s, at = step.next, at+width
	}
	return false
}

func setOffsets(offsets []int, set uint32, at int) {
	for ; set != 0; set &= set - 1 {
		offsets[bits.TrailingZeros32(set)] = at
	}
}

func (o *onePass) build(s *onePassState, symbol uint32, offsets int) {
	vm := o.vm
	vm.arrived = append(vm.arrived[:0], pikeThread{s.pc, slices.Repeat([]int{-1}, offsets)})
	match, _ := vm.step(s.before, symbol, 0)
	step := onePassStep{known: true, setsToMatch: offsetsSet(match)}
	if len(vm.arrived) == 1 {
		step.next, step.sets = o.state(onePassKey{vm.arrived[0].pc, vm.symbols[symbol].kind}), offsetsSet(vm.arrived[0].offsets)
	}
	s.steps = append(s.steps, make([]onePassStep, len(vm.symbols)-len(s.steps))...)
	s.steps[symbol] = step
}

func offsetsSet(offsets []int) (set uint32) {
	for i, at := range offsets {
		if at >= 0 {
			set |= 1 << i
		}
	}
	return set
}

func (o *onePass) state(key onePassKey) *onePassState {
	if o.states == nil {
		o.states = map[onePassKey]*onePassState{}
	}
	if o.states[key] == nil {
		o.states[key] = &onePassState{onePassKey: key}
	}
	return o.states[key]
}
