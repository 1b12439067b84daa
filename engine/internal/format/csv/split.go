package csv

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"grism/engine/internal/format/text"
)

// Records are split in place, into cells that are byte ranges of the chunk. The record
//
//	7, "a ""b""",x
//
// becomes the unquoted cell 0-1, the quoted cell 4-9 and the unquoted cell 13-14. Removing the escapes rewrites bytes
// 4-9 as a "b", and sets the two bytes after them to zero.

// dialect describes how a file separates and quotes its fields. A quote character is special only at the start of a
// field.
type dialect struct {
	separator byte
	// quote is '\n' if quoting is off. escape equals quote if quotes are escaped by doubling.
	quote, escape byte
	comment       []byte
	trim          bool
}

func (d *dialect) isSpace(b byte) bool { return b == ' ' && d.trim && d.separator != ' ' }

func (d *dialect) isComment(data []byte) bool {
	return len(d.comment) > 0 && bytes.HasPrefix(data, d.comment)
}

// closingQuote returns the offset of the quote that closes a field whose text starts at at, or -1. escapes reports
// whether the field contains any.
func (d *dialect) closingQuote(data []byte, at int) (end int, escapes bool) {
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
		at += n + 1
		if at == len(data) || data[at] != d.quote {
			return at - 1, escapes
		}
		at, escapes = at+1, true
	}
}

// wholeRecords returns the length of the longest prefix of data that holds only whole records. A line end inside quotes
// does not end a record, so it jumps from quote to quote, without splitting fields.
func (d *dialect) wholeRecords(data []byte) int {
	data = data[:text.AfterLastLine(data)]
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
		at = quote + 1
		if (before == whole || data[before-1] == d.separator) && !d.isComment(data[whole:]) {
			end, _ := d.closingQuote(data, at)
			if end < 0 {
				return whole
			}
			at = end + 1
		}
	}
	return len(data)
}

// syntaxError describes a malformed record, and the offset of the fault.
type syntaxError struct {
	at   int
	what string
}

// splitRecord appends the cells of the record that starts at at, and returns the offset of the next record. It removes
// escapes from data in place.
func (d *dialect) splitRecord(cells []text.Cell, data []byte, at int) (_ []text.Cell, next int, _ *syntaxError) {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	separator := d.separator
	separators := ones * uint64(separator)
	for {
		for at < len(data) && d.isSpace(data[at]) {
			at++
		}
		start := at
		if at < len(data) && data[at] == d.quote && d.quote != '\n' {
			end, escapes := d.closingQuote(data, at+1)
			if end < 0 {
				return cells, at, &syntaxError{at, "the quote that opens here is never closed; if quotes are plain text, give quote_char=None"}
			}
			for at = end + 1; at < len(data) && d.isSpace(data[at]); {
				at++
			}
			if at < len(data) && data[at] != separator && data[at] != '\n' && data[at] != '\r' {
				return cells, at, &syntaxError{start, "text follows the closing quote; double the quotes within a field, or give escape_char or quote_char=None"}
			}
			if escapes {
				end = start + 1 + d.unescape(data[start+1:end])
			}
			cells = append(cells, text.Quoted(start+1, end))
		} else {
			for at+8 <= len(data) { // search 8 bytes at a time for the separator, or a byte <= CR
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
			cells = append(cells, text.Unquoted(start, end))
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

// unescape removes a field's escapes in place, and returns its new length. It zeroes the leftover bytes, so that a line
// end among them is not counted twice.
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
