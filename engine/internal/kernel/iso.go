package kernel

import (
	"encoding/binary"

	"grism/engine/internal/column"
)

// This file reads and writes the commonest forms of ISO 8601, several times as fast as package time does.

const isoDateLength, isoTimestampLength = len("2006-01-02"), len("2006-01-02 15:04:05")

// parseISO parses a date, or a date and a time with seconds and no offset, as seconds and nanoseconds since 1970.
func parseISO(text string) (seconds, nanoseconds int64, ok bool) {
	if len(text) < isoDateLength || text[4] != '-' || text[7] != '-' {
		return 0, 0, false
	}
	year, month, day := 100*twoDigits(text, 0)+twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8)
	if year < 0 || month < 1 || month > 12 || day < 1 || day > DaysInMonth(year, month) {
		return 0, 0, false
	}
	seconds = DaysFromCivil(year, month, day) * SecondsPerDay
	if len(text) < isoTimestampLength || (text[10] != ' ' && text[10] != 'T') || text[13] != ':' || text[16] != ':' {
		return seconds, 0, len(text) == isoDateLength
	}
	hour, minute, second := twoDigits(text, 11), twoDigits(text, 14), twoDigits(text, 17)
	nanoseconds, ok = parseFraction(text[isoTimestampLength:])
	return seconds + 3600*hour + 60*minute + second, nanoseconds, ok && hour|minute|second >= 0 && hour < 24 && minute < 60 && second < 60
}

// twoDigits returns a number below -10,000 if they are no digits.
func twoDigits(text string, at int) int64 {
	tens, ones := text[at]-'0', text[at+1]-'0'
	if tens > 9 || ones > 9 {
		return -1 << 20
	}
	return int64(10*tens + ones)
}

// parseFraction parses nothing, or a point and up to nine digits.
func parseFraction(text string) (nanoseconds int64, ok bool) {
	const maxDigits = 9
	if len(text) < 2 || len(text) > 1+maxDigits || text[0] != '.' {
		return 0, text == ""
	}
	for _, c := range []byte(text[1:]) {
		if c-'0' > 9 {
			return 0, false
		}
		nanoseconds = 10*nanoseconds + int64(c-'0')
	}
	return nanoseconds * int64(powersOfTen[1+maxDigits-len(text)].Lo), true
}

// appendISODate returns false for a year that has not four digits.
func appendISODate(text []byte, days int64) (_ []byte, ok bool) {
	const firstDay, lastDay = -719_528, 2_932_896 // of the years 0 and 9999
	if days < firstDay || days > lastDay {
		return text, false
	}
	year, month, day := CivilFromDays(days)
	digits, at := eightDigits(uint64(10_000*year+100*month+day))|zeroDigits, len(text)
	text = column.Extend(text, isoDateLength)
	binary.LittleEndian.PutUint64(text[at:], digits&0xffffffff|'-'<<32|digits>>32&0xffff<<40|'-'<<56)
	binary.LittleEndian.PutUint16(text[at+8:], uint16(digits>>48))
	return text, true
}
