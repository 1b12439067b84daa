package function

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func init() {
	register(caseChange("str.to_lowercase", false))
	register(caseChange("str.to_uppercase", true))
}

func caseChange(name string, upper bool) bound.Function {
	return bound.Function{
		Name: name, MinArgs: 1, MaxArgs: 1, Bind: signature(textType, textType),
		Kernel:        func(*bound.Expr) kernel.Func { return changeCase(upper) },
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs,
	}
}

func changeCase(upper bool) kernel.Func {
	m := newCaseMapper(upper)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return kernel.AppendRows(dst, textType, n, args, func(i int) error {
			dst.Data = m.append(dst.Data, kernel.BytesAt(args[0], i))
			return nil
		})
	}
}

// caseMapper gives what a cases.Caser does. It flips the case bit of ASCII letters eight at a time, and remembers the result
// for each other character.
type caseMapper struct {
	caser cases.Caser
	// first is the first of the ASCII letters that change.
	first byte
	// recent is a cache, by the low bits of the character. It is made when it is first needed.
	recent *[1024]caseMapping
}

type caseMapping struct {
	from   rune
	length uint8
	to     [maxMappedBytes]byte
}

// maxMappedBytes holds what any character maps to, which is at most three times as long.
const maxMappedBytes = 11

func newCaseMapper(upper bool) *caseMapper {
	if upper {
		return &caseMapper{caser: cases.Upper(language.Und), first: 'a'}
	}
	return &caseMapper{caser: cases.Lower(language.Und), first: 'A'}
}

func (m *caseMapper) append(dst, text []byte) []byte {
	start := len(dst)
	for rest := text; len(rest) > 0; {
		at := len(dst)
		dst = column.Extend(dst, len(rest)+maxMappedBytes)
		n := m.copyASCII(dst[at:], rest)
		if n == len(rest) {
			return dst[:at+n]
		}
		r, width := utf8.DecodeRune(rest[n:])
		if (r == 'Σ' && m.first == 'A') || r == utf8.RuneError { // a sigma is written otherwise at the end of a word
			return m.appendByCaser(dst[:start], text)
		}
		mapping := m.mappingOf(r)
		*(*[maxMappedBytes]byte)(dst[at+n:]) = mapping.to
		dst, rest = dst[:at+n+int(mapping.length)], rest[n+width:]
	}
	return dst
}

// appendByCaser gives the caser room for all its output, since it forgets that it is within a word when it has to resume.
func (m *caseMapper) appendByCaser(dst, text []byte) []byte {
	at := len(dst)
	dst = column.Extend(dst, 3*len(text)+maxMappedBytes)
	m.caser.Reset()
	n, _, _ := m.caser.Transform(dst[at:], text, true) // it fails only for lack of room
	return dst[:at+n]
}

// copyASCII maps the bytes up to the first that is not ASCII, and returns their number. It may write further.
func (m *caseMapper) copyASCII(out, text []byte) (n int) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	// Adding these sets the high bit of each byte from the first letter on, and of each past the last.
	fromFirst, pastLast := ones*uint64(0x80-m.first), ones*uint64(0x80-m.first-26)
	for ; n+8 <= len(text); n += 8 {
		word := binary.LittleEndian.Uint64(text[n:])
		low := word &^ highBits
		letters := (low + fromFirst) &^ (low + pastLast) & highBits
		binary.LittleEndian.PutUint64(out[n:], word^letters>>2)
		if word&highBits != 0 {
			return n + bits.TrailingZeros64(word&highBits)/8
		}
	}
	for ; n < len(text) && text[n] < utf8.RuneSelf; n++ {
		out[n] = text[n] ^ kernel.BitOf(text[n]-m.first < 26)<<5
	}
	return n
}

func (m *caseMapper) mappingOf(r rune) *caseMapping {
	if m.recent == nil {
		m.recent = new([1024]caseMapping)
	}
	mapping := &m.recent[int(r)%len(m.recent)]
	if mapping.from != r {
		mapping.from, mapping.length = r, uint8(copy(mapping.to[:], m.caser.String(string(r))))
	}
	return mapping
}
