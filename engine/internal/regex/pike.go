package regex

import (
	"regexp/syntax"
	"slices"
)

// pikeVM moves every thread of a program forward one character at a time. It keeps at most one thread for each instruction,
// so its time is linear in the text.
type pikeVM struct {
	*program
	// longest lets threads go on after a more preferred one has matched.
	longest bool
	// arrived holds the threads that have read up to the current position, and ready those that they lead to which wait
	// for a character or have matched. Both are in order of preference.
	arrived, ready []pikeThread
	// visited holds, for each instruction, the last step in which a thread reached it.
	visited []uint64
	steps   uint64
}

type pikeThread struct {
	pc uint32
	// offsets holds the start and end of each group. Threads share it, so it is copied before a change.
	offsets []int
}

// find looks for the first match within a span of the text, and fills in as many offsets as are given.
func (vm *pikeVM) find(text []byte, from, to int, offsets []int) (found bool) {
	start, before := pikeThread{uint32(vm.Start), slices.Repeat([]int{-1}, len(offsets))}, vm.kindBefore(text, from)
	vm.arrived = vm.arrived[:0]
	for at := from; ; {
		if !found {
			vm.arrived = append(vm.arrived, start)
		}
		symbol, width := vm.symbolAt(text, at)
		if match, matched := vm.step(before, symbol, at); matched {
			found = true
			copy(offsets, match)
		}
		if at == to || (found && (len(offsets) == 0 || len(vm.arrived) == 0)) {
			return found
		}
		at, before = at+width, vm.symbols[symbol].kind
	}
}

// step moves the threads that have arrived at an offset over the symbol there. It returns the offsets of one that matches
// before that symbol.
func (vm *pikeVM) step(before kind, symbol uint32, at int) (match []int, matched bool) {
	holding := assertionsBetween(before, vm.symbols[symbol].kind)
	vm.steps++
	vm.ready = vm.ready[:0]
	for _, t := range vm.arrived {
		vm.follow(t, at, holding)
	}
	vm.arrived = vm.arrived[:0]
	for _, t := range vm.ready {
		inst := &vm.Inst[t.pc]
		if inst.Op == syntax.InstMatch {
			match, matched = t.offsets, true
			if !vm.longest {
				break // the remaining threads are less preferred
			}
		} else if vm.accepts(t.pc, symbol) {
			vm.arrived = append(vm.arrived, pikeThread{inst.Out, t.offsets})
		}
	}
	return match, matched
}

// follow runs a thread through the instructions that read nothing, and adds the threads that result to ready.
func (vm *pikeVM) follow(t pikeThread, at int, holding syntax.EmptyOp) {
	for vm.visited[t.pc] != vm.steps {
		vm.visited[t.pc] = vm.steps
		inst := &vm.Inst[t.pc]
		next := inst.Out
		switch inst.Op {
		case syntax.InstFail:
			return
		case syntax.InstNop:
		case syntax.InstAlt, syntax.InstAltMatch:
			vm.follow(pikeThread{inst.Out, t.offsets}, at, holding)
			next = inst.Arg
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^holding != 0 {
				return
			}
		case syntax.InstCapture:
			if int(inst.Arg) < len(t.offsets) {
				t.offsets = slices.Clone(t.offsets)
				t.offsets[inst.Arg] = at
			}
		default:
			vm.ready = append(vm.ready, t)
			return
		}
		t.pc = next
	}
}
