package kernel

import (
	"strconv"
	"strings"
	"time"

	"grism/engine/internal/column"
)

// parseRows parses the text in src as dst's type. It returns the first row that is not a valid value, or -1.
func parseRows(dst, src *column.Vector) int {
	to := dst.Type
	switch {
	case to.IsFloat():
		return mapFloat(dst, func(i int) (float64, bool) {
			if x, ok := ShortFloat(src.Bytes(i), '.'); ok && to.Kind == column.Float64 {
				return x, true
			}
			text := ViewText(src.Bytes(i))
			x, err := strconv.ParseFloat(text, 8*to.Width())
			return x, err == nil && !strings.ContainsFunc(text, func(c rune) bool { return c == 'x' || c == 'X' || c == '_' })
		})
	case to.IsNumeric():
		return parseExact(dst, src)
	case to.Kind == column.Bool:
		return mapRows(dst, func(i int) (bool, bool) {
			text := ViewText(src.Bytes(i))
			truth := strings.EqualFold(text, "true")
			return truth, truth || strings.EqualFold(text, "false")
		})
	}
	zone := ClockOf(to).zone
	return MapIntegers(dst, func(i int) (int128, bool) {
		text := ViewText(src.Bytes(i))
		switch seconds, nanoseconds, ok := parseISO(text); {
		case ok && to.Kind == column.Date && len(text) == isoDateLength:
			return Widen(seconds / SecondsPerDay), true
		case ok && to.Kind == column.Timestamp && zone == time.UTC:
			return inUnit(seconds, nanoseconds, to)
		}
		return parseTemporal(text, to, zone)
	})
}

// parseExact is parseRows for integers and decimals.
func parseExact(dst, src *column.Vector) int {
	to := dst.Type
	general := func(i int) (int128, bool) {
		text := ViewText(src.Bytes(i))
		x, ok := ParseDecimal(text, to.Scale)
		return x, ok && (to.Kind == column.Decimal || !strings.ContainsAny(text, ".eE"))
	}
	switch to.Width() {
	case 1:
		return parseScaled[uint8](dst, src, general)
	case 2:
		return parseScaled[uint16](dst, src, general)
	case 4:
		return parseScaled[uint32](dst, src, general)
	case 8:
		return parseScaled[uint64](dst, src, general)
	}
	return MapIntegers(dst, general)
}

// ParseDecimal parses a number into an unscaled decimal, rounding half to even: with a scale of 2, "1.255" is 126 and
// "3e1" is 3000. It reports false if the text is not a number, or has too many digits.
func ParseDecimal(text string, scale int) (x column.Int128, ok bool) {
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		exponent, err := strconv.ParseInt(text[at+1:], 10, 16)
		if err != nil {
			return x, false
		}
		text, scale = text[:at], scale+int(exponent)
	}
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	whole, fraction, _ := strings.Cut(text, ".")
	// The first kept digits make the result. next is the digit after them, and sticky says that a later one is not 0.
	kept, place := len(whole)+scale, 0
	var next byte
	var sticky bool
	for _, part := range [...]string{whole, fraction} {
		for i := range len(part) {
			switch digit := part[i] - '0'; {
			case digit > 9 || (place < kept && !Fits(x, column.MaxDigits-1)):
				return x, false
			case place < kept:
				x, _ = Mul128(x, Widen(10))
				x, _ = Add128(x, Widen(int64(digit)))
			case place == kept:
				next = digit
			default:
				sticky = sticky || digit != 0
			}
			place++
		}
	}
	if next > 5 || (next == 5 && (sticky || x.Lo&1 == 1)) {
		x, _ = Add128(x, Widen(1))
	}
	if negative {
		x = Neg128(x)
	}
	x, ok = ShiftDigits(x, max(kept-place, 0), HalfEven)
	return x, ok && place > 0
}

var (
	dateLayouts      = []string{time.DateOnly}
	timeLayouts      = []string{time.TimeOnly, "15:04"}
	timestampLayouts = []string{
		time.DateTime, "2006-01-02 15:04:05Z07:00", time.DateOnly, "2006-01-02 15:04", "2006-01-02 15:04Z07:00",
		"2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07",
	}
)

// parseTemporal parses an ISO 8601 date, time or timestamp. A timestamp with no offset is local time in zone.
func parseTemporal(text string, to *column.Type, zone *time.Location) (int128, bool) {
	layouts := timestampLayouts
	switch to.Kind {
	case column.Date:
		layouts = dateLayouts
	case column.Time:
		layouts = timeLayouts
	default:
		text = strings.Replace(text, "T", " ", 1)
	}
	for _, layout := range layouts {
		at, err := time.ParseInLocation(layout, text, zone)
		if err != nil {
			continue
		}
		days, seconds := FloorDivide(at.Unix(), SecondsPerDay)
		if to.Kind == column.Date {
			return Widen(days), true
		}
		if to.Kind == column.Timestamp {
			seconds = at.Unix()
		}
		return inUnit(seconds, int64(at.Nanosecond()), to)
	}
	return int128{}, false
}

func inUnit(seconds, nanoseconds int64, to *column.Type) (int128, bool) {
	unit := to.Unit.PerSecond()
	return Add128(Mul64(seconds, unit), Widen(nanoseconds*unit/1e9))
}
