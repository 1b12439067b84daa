package kernel

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"grism/engine/internal/column"
)

// Format returns a value as a user would write it, for messages. Long lists and text are truncated.
func Format(v *column.Vector, row int) string {
	const maxItems, maxText = 8, 200
	if v.IsNull(row) {
		return "null"
	}
	v, row = Decode(v, row)
	var parts []string
	switch t := v.Type; {
	case t.UUID:
		return string(AppendUUID(nil, v.Bytes(row)))
	case t.IsBytes():
		text := fmt.Sprintf("%.*q", maxText, v.Bytes(row))
		if len(bytes.Runes(v.Bytes(row))) > maxText {
			text += "..."
		}
		if t.Kind != column.String {
			return "b" + text
		}
		return text
	case t.Kind == column.Struct:
		for i, child := range v.Children {
			parts = append(parts, t.Fields[i].Name+": "+Format(child, row))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case t.IsNested():
		lo, hi := v.Span(row)
		for i := lo; i < min(hi, lo+maxItems); i++ {
			parts = append(parts, Format(v.Children[0], i))
		}
		if hi-lo > maxItems {
			parts = append(parts, fmt.Sprintf("... %d more", hi-lo-maxItems))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	}
	return string(appendScalar(nil, v, row))
}

// appendScalar appends the text of a fixed-width value.
func appendScalar(text []byte, v *column.Vector, row int) []byte {
	t := v.Type
	if t.IsFloat() {
		return appendFloat(text, floatAt(v, row), 8*t.Width())
	}
	unscaled := Int128At(v, row)
	x := int64(unscaled.Lo)
	switch t.Kind {
	case column.Bool:
		return strconv.AppendBool(text, x != 0)
	case column.Date:
		if text, ok := appendISODate(text, x); ok {
			return text
		}
		return time.Unix(x*SecondsPerDay, 0).UTC().AppendFormat(text, time.DateOnly)
	case column.Time, column.Timestamp:
		c := ClockOf(t)
		seconds, rest := FloorDivide(x, c.perSecond)
		at := time.Unix(seconds, rest*(1e9/c.perSecond)).In(c.zone)
		if t.Kind == column.Time {
			return at.AppendFormat(text, "15:04:05.999999999")
		}
		text = at.AppendFormat(text, "2006-01-02 15:04:05.000000000"[:[...]int{19, 23, 26, 29}[t.Unit]])
		if t.Zone != "" {
			text = at.AppendFormat(text, "-07:00")
		}
		return text
	case column.Duration:
		return append(strconv.AppendInt(text, x, 10), t.Unit.String()...)
	default:
		return appendDecimal(text, unscaled, t.Scale)
	}
}

func appendFloat(text []byte, x float64, bits int) []byte {
	switch size := math.Abs(x); {
	case math.IsInf(x, 1):
		return append(text, "inf"...)
	case math.IsInf(x, -1):
		return append(text, "-inf"...)
	case size >= 1e16 || (size < 1e-5 && size > 0):
		text = strconv.AppendFloat(text, x, 'e', -1, bits)
		if n := len(text); string(text[n-3:n-1]) == "-0" { // 1e-07 is written 1e-7
			return append(text[:n-2], text[n-1])
		}
		return text
	case x == math.Trunc(x):
		return strconv.AppendFloat(text, x, 'f', 1, bits)
	}
	return strconv.AppendFloat(text, x, 'f', -1, bits)
}

// appendDecimal appends the text of x / 10^scale. It writes the digits lowest first, and then reverses them.
func appendDecimal(text []byte, x int128, scale int) []byte {
	if scale == 0 && FitsInt64(x) {
		return strconv.AppendInt(text, int64(x.Lo), 10)
	}
	if x.Hi < 0 {
		text, x = append(text, '-'), Neg128(x)
	}
	first := len(text)
	for place := min(scale, 0); x != (int128{}) || place <= scale; place++ {
		var digit uint64
		if place == scale && scale > 0 {
			text = append(text, '.')
		}
		if place >= 0 {
			x, digit = divide128(x, 10)
		}
		text = append(text, '0'+byte(digit))
	}
	for i, j := first, len(text)-1; i < j; i, j = i+1, j-1 {
		text[i], text[j] = text[j], text[i]
	}
	return text
}
