package csv

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"grism/engine/internal/format/text"
)

// dialect is how a file marks its fields. A quote opens a field only at its start, and is plain text elsewhere.
type dialect struct {
	separator byte
	// quote is '\n' where there is none, and escape is the quote where that is doubled.
	quote, escape byte
	comment       []byte
	trim          bool
}

func (d *dialect) isSpace(b byte) bool { return b == ' ' && d.trim && d.separator != ' ' }

func (d *dialect) isComment(data []byte) bool {
	return len(d.comment) > 0 && bytes.HasPrefix(data, d.comment)
}

// closing finds the quote that ends a field whose text begins at at, or gives -1.
func (d *dialect) closing(data []byte, at int) (end int, escapes bool) {
	if d.escape != d.quote {
		for ; at < len(data); at++ {
			switch data[at] {
			case d.escape:
				at, escapes = at+1, true
			case d.quote:
				return at, escapes
			}
		}
		return -1, false
	}
	for {
		n := bytes.IndexByte(data[at:], d.quote)
		if n < 0 {
			return -1, false
		}
		if at += n + 1; at == len(data) || data[at] != d.quote {
			return at - 1, escapes
		}
		at, escapes = at+1, true
	}
}

// cut gives the length of the whole records that data begins with. It visits only the quotes.
func (d *dialect) cut(data []byte) int {
	data = data[:text.LastLine(data)]
	whole := 0
	for at := 0; d.quote != '\n'; {
		n := bytes.IndexByte(data[at:], d.quote)
		if n < 0 {
			break
		}
		quote := at + n
		for i := quote; i > at; i-- {
			if data[i-1] == '\n' || data[i-1] == '\r' {
				whole = i
				break
			}
		}
		before := quote
		for before > whole && d.isSpace(data[before-1]) {
			before--
		}
		if at = quote + 1; (before == whole || data[before-1] == d.separator) && !d.isComment(data[whole:]) {
			end, _ := d.closing(data, at)
			if end < 0 {
				return whole
			}
			at = end + 1
		}
	}
	return len(data)
}

// problem is what is wrong with a record, at an offset.
type problem struct {
	at   int
	what string
}

// record appends the fields of the record that begins at at, and gives where the next begins. It removes escapes
// from data in place.
func (d *dialect) record(cells []text.Cell, data []byte, at int) (_ []text.Cell, next int, _ *problem) {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	separator := d.separator
	separators := ones * uint64(separator)
	for {
		for at < len(data) && d.isSpace(data[at]) {
			at++
		}
		if start := at; at < len(data) && data[at] == d.quote && d.quote != '\n' {
			end, escapes := d.closing(data, at+1)
			if end < 0 {
				return cells, at, &problem{at, "the quote that opens here is never closed; if quotes are plain text, give quote_char=None"}
			}
			for at = end + 1; at < len(data) && d.isSpace(data[at]); {
				at++
			}
			if at < len(data) && data[at] != separator && data[at] != '\n' && data[at] != '\r' {
				return cells, at, &problem{start, "text follows the closing quote; double the quotes within a field, or give escape_char or quote_char=None"}
			}
			if escapes {
				end = start + 1 + d.unescape(data[start+1:end])
			}
			cells = append(cells, text.Quoted(start+1, end))
		} else {
			for at+8 <= len(data) { // the lowest byte that is the separator, or is no more than CR
				word := binary.LittleEndian.Uint64(data[at:])
				other := word ^ separators
				if found := ((other-ones)&^other | (word-ones*('\r'+1))&^word) & tops; found != 0 {
					at += bits.TrailingZeros64(found) >> 3
					break
				}
				at += 8
			}
			for at < len(data) && data[at] != separator && data[at] != '\n' && data[at] != '\r' {
				at++
			}
			end := at
			for end > start && d.isSpace(data[end-1]) {
				end--
			}
			cells = append(cells, text.Bare(start, end))
		}
		if at == len(data) || data[at] != separator {
			return cells, pastLineEnd(data, at), nil
		}
		at++
	}
}

func pastLineEnd(data []byte, at int) int {
	if at+1 < len(data) && data[at] == '\r' && data[at+1] == '\n' {
		at++
	}
	return min(at+1, len(data))
}

// unescape gives the field's new length, and blanks what is left over so that lines are still counted rightly.
func (d *dialect) unescape(field []byte) (n int) {
	for i := 0; i < len(field); i, n = i+1, n+1 {
		if field[i] == d.escape && i+1 < len(field) && (field[i+1] == d.quote || field[i+1] == d.escape) {
			i++
		}
		field[n] = field[i]
	}
	clear(field[n:])
	return n
}
