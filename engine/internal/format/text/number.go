package text

import (
	"bytes"
	"strconv"
	"unsafe"

	"grism/engine/internal/kernel"
)

func unsafeString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func digitsAt(v []byte, at int) int {
	end := at
	for end < len(v) && v[end]-'0' <= 9 {
		end++
	}
	return end - at
}

// groupMarkLen returns the length in bytes of the thousands separator at the start of v, or 0 if there is none. point
// is the decimal mark.
func groupMarkLen(v []byte, point byte) int {
	switch {
	case len(v) == 0:
	case v[0] == '.'+','-point, v[0] == ' ':
		return 1
	case bytes.HasPrefix(v, []byte("\u00a0")):
		return 2
	case bytes.HasPrefix(v, []byte("\u202f")):
		return 3
	}
	return 0
}

// numberTraits reports whether v is a number with the decimal mark point, and returns its traits. A leading zero, or a
// plus before an integer, marks an identifier such as 007 or a telephone number, which is not a number.
func numberTraits(v []byte, point byte) (seen traits, ok bool) {
	at := 0
	if v[0] == '-' || v[0] == '+' {
		at = 1
	}
	first, digits := at, digitsAt(v, at)
	at += digits
	if digits > 1 && v[first] == '0' {
		return 0, false
	}
	if digits >= 1 && digits <= 3 && v[first] != '0' && at < len(v) && v[at] != point {
		for n := groupMarkLen(v[at:], point); n > 0 && digitsAt(v, at+n) == 3; n = groupMarkLen(v[at:], point) {
			at, digits, seen = at+n+3, digits+3, hasGrouping
		}
	}
	if at == len(v) {
		return seen | sizeTraits(v, digits), digits > 0 && v[0] != '+'
	}
	if v[at] == point {
		n := digitsAt(v, at+1)
		at, digits, seen = at+1+n, digits+n, seen|hasDecimalMark
		if n == 0 {
			return 0, false
		}
	}
	if digits == 0 {
		word := v[first:]
		return fractional, bytes.EqualFold(word, []byte("inf")) || bytes.EqualFold(word, []byte("infinity")) || unsafeString(word) == "NaN" || unsafeString(word) == "nan"
	}
	if at+1 < len(v) && v[at]|0x20 == 'e' {
		at++
		if v[at] == '-' || v[at] == '+' {
			at++
		}
		n := digitsAt(v, at)
		if power, _ := strconv.Atoi(unsafeString(v[at : at+n])); n == 0 || (power+digits > 300 && !isFloat(v)) {
			return 0, false
		}
		at += n
	}
	return seen | fractional, at == len(v) && (digits < 300 || isFloat(v))
}

func isFloat(v []byte) bool {
	_, err := strconv.ParseFloat(unsafeString(v), 64)
	return err == nil
}

func sizeTraits(v []byte, digits int) traits {
	if digits <= kernel.ExactDigits {
		return 0
	}
	n, err := strconv.ParseInt(unsafeString(v), 10, 64)
	switch {
	case digits > 38:
		return exceedsFloat | exceedsInt64 | exceedsDecimal
	case err != nil && digits > 18:
		return exceedsFloat | exceedsInt64
	case err != nil || n > 1<<53 || n < -1<<53:
		return exceedsFloat
	}
	return 0
}

// plainNumber appends v to dst with thousands separators removed and "." as the decimal mark. It returns false if a
// separator is misplaced.
func plainNumber(dst, v []byte, point byte) ([]byte, bool) {
	start := len(dst)
	for at := 0; at < len(v); at++ {
		switch n := groupMarkLen(v[at:], point); {
		case n > 0 && (at == 0 || digitsAt(v, at+n) != 3 || bytes.IndexByte(dst[start:], '.') >= 0):
			return dst, false
		case n > 0:
			at += n - 1
		case v[at] == point:
			dst = append(dst, '.')
		default:
			dst = append(dst, v[at])
		}
	}
	return dst, true
}
