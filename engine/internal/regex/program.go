package regex

import (
	"regexp/syntax"
	"unicode/utf8"

	"grism/engine/internal/kernel"
)

// program is an NFA, with its alphabet. Characters that no instruction tells apart form a symbol: [a-c]+b has the three
// symbols {a, c}, {b} and all the rest. A character is given its symbol when it is first met.
type program struct {
	*syntax.Prog
	// sets holds one instruction for each set of characters that any reads, and setOf the number of each one's set.
	sets  []*syntax.Inst
	setOf []int32
	// asserts is set if the pattern has ^, $, \b or their like. Otherwise every symbol is of the kind other.
	asserts bool

	symbols []symbol
	numbers map[symbol]uint32
	// ofByte holds the number of the symbol of each ASCII character that has been met, and pages that of the others.
	ofByte [256]uint32
	pages  []*[256]uint32
}

type symbol struct {
	kind kind
	// member has a byte for each set: 1 if the symbol is in it.
	member string
}

// The first two symbols are no characters.
const unclassified, endOfText = 0, 1

// kind is what an assertion needs to know of a character.
type kind byte

const (
	other kind = iota
	word
	newline
	edge
	kinds
)

// assertionsBetween returns those that hold between two characters.
func assertionsBetween(before, after kind) syntax.EmptyOp {
	examples := [kinds]rune{other: ' ', word: 'a', newline: '\n', edge: -1}
	return syntax.EmptyOpContext(examples[before], examples[after])
}

// newProgram compiles a pattern, whose whole match becomes group 0.
func newProgram(re *syntax.Regexp) *program {
	prog, _ := syntax.Compile(&syntax.Regexp{Op: syntax.OpCapture, Sub: []*syntax.Regexp{re.Simplify()}}) // it never fails
	p := &program{Prog: prog, setOf: make([]int32, len(prog.Inst)), numbers: map[symbol]uint32{}}
	type setKey struct {
		short  [2]rune
		long   *rune // the copies of a repeated class share their ranges
		length int
		flags  uint32
	}
	known := map[setKey]int32{}
	for pc := range prog.Inst {
		inst := &prog.Inst[pc]
		p.asserts = p.asserts || inst.Op == syntax.InstEmptyWidth
		if !readsCharacter(inst) {
			continue
		}
		key := setKey{length: len(inst.Rune), flags: inst.Arg}
		if copy(key.short[:], inst.Rune) < len(inst.Rune) {
			key.long = &inst.Rune[0]
		}
		set, ok := known[key]
		if !ok {
			set = int32(len(p.sets))
			known[key], p.sets = set, append(p.sets, inst)
		}
		p.setOf[pc] = set
	}
	p.symbols = []symbol{endOfText: {p.kindOf(-1), string(make([]byte, len(p.sets)))}}
	return p
}

func readsCharacter(inst *syntax.Inst) bool { return inst.Op >= syntax.InstRune }

// accepts reports whether an instruction that reads a character takes those of a symbol.
func (p *program) accepts(pc, symbol uint32) bool { return p.symbols[symbol].member[p.setOf[pc]] != 0 }

// symbolAt returns the symbol of the character that starts at an offset, and its width.
func (p *program) symbolAt(text []byte, at int) (symbol uint32, width int) {
	if at == len(text) {
		return endOfText, 0
	}
	if symbol = p.ofByte[text[at]]; symbol != unclassified {
		return symbol, 1
	}
	r, width := utf8.DecodeRune(text[at:])
	return p.symbolOf(r), width
}

// symbolBefore returns the symbol of the character that ends at an offset, and its width.
func (p *program) symbolBefore(text []byte, at int) (symbol uint32, width int) {
	if at == 0 {
		return endOfText, 0
	}
	if symbol = p.ofByte[text[at-1]]; symbol != unclassified {
		return symbol, 1
	}
	r, width := utf8.DecodeLastRune(text[:at])
	return p.symbolOf(r), width
}

func (p *program) kindBefore(text []byte, at int) kind {
	if !p.asserts {
		return other
	}
	symbol, _ := p.symbolBefore(text, at)
	return p.symbols[symbol].kind
}

func (p *program) kindAt(text []byte, at int) kind {
	symbol, _ := p.symbolAt(text, at)
	return p.symbols[symbol].kind
}

func (p *program) symbolOf(r rune) uint32 {
	page := &p.ofByte
	if r >= utf8.RuneSelf {
		for int(r>>8) >= len(p.pages) {
			p.pages = append(p.pages, nil)
		}
		if p.pages[r>>8] == nil {
			p.pages[r>>8] = new([256]uint32)
		}
		page = p.pages[r>>8]
	}
	if page[byte(r)] == unclassified {
		page[byte(r)] = p.classify(r)
	}
	return page[byte(r)]
}

func (p *program) classify(r rune) uint32 {
	member := make([]byte, len(p.sets))
	for i, set := range p.sets {
		member[i] = kernel.BitOf(set.MatchRune(r))
	}
	s := symbol{p.kindOf(r), kernel.ViewText(member)}
	number, ok := p.numbers[s]
	if !ok {
		number = uint32(len(p.symbols))
		p.numbers[s], p.symbols = number, append(p.symbols, s)
	}
	return number
}

func (p *program) kindOf(r rune) kind {
	switch {
	case !p.asserts:
		return other
	case r < 0:
		return edge
	case r == '\n':
		return newline
	case isWordCharacter(r):
		return word
	}
	return other
}
