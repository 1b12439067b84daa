package text

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

// Type inference starts with every syntax possible for a column, and each value removes those that it does not match:
//
//	value        syntaxes left
//	"1,234"      pointNumber (1234) or commaNumber (1.234)
//	"5,5"        commaNumber, since a group of thousands has three digits
//	"abc"        none, so the column is text
//
// The traits of the values then pick the type: after the first two values, fractional makes it float64. A column that
// stays ambiguous, as after the first value alone, follows the other columns (see Conventions), or else is an error.

// syntaxes is a set of ways to parse a value as something other than text.
type syntaxes uint16

const (
	boolean     syntaxes = 1 << iota
	pointNumber          // 1,234.5
	commaNumber          // 1.234,5
	userFormat           // the option date_format
	yearFirst
	dayFirst
	monthFirst
	monthNamed
	timeOfDay

	numbers = pointNumber | commaNumber
	dates   = userFormat | yearFirst | dayFirst | monthFirst | monthNamed
)

// traits is a set of features, each seen in at least one of a column's values.
type traits uint16

const (
	fractional     traits = 1 << iota
	hasDecimalMark        // as in 1.5, but not 1e3
	hasGrouping           // thousands separators
	exceedsFloat          // an integer that float64 may not hold exactly
	exceedsInt64          // an integer too large for int64
	exceedsDecimal        // an integer of more than 38 digits
	hasTime
	hasOffset
	lacksOffset
	lacksSeconds
	subMicro
	exceedsNanos // outside the range of a nanosecond timestamp
)

// Inference tracks which types the values of a column allow. The type does not depend on the order in which they are
// added.
type Inference struct {
	possible syntaxes
	// point, comma and date hold the traits of the values when parsed as pointNumber, as commaNumber, and as dates or
	// times.
	point, comma, date traits
	layout             string
	asText             bool
	// HasValues is true once a value has been added.
	HasValues bool
	// example is an ambiguous value, and firstText the one that made the column text.
	example, firstText locatedValue
	// digits is kept only if countsDigits is set.
	digits       digitCounts
	countsDigits bool
}

// locatedValue is a value and its place in a file, for an error message.
type locatedValue struct{ location, value string }

func (v locatedValue) String() string { return fmt.Sprintf("%s: %q", v.location, v.value) }

// NewInference returns an Inference that allows every type. decimalComma is nil if either decimal mark is allowed.
func (o *Options) NewInference(decimalComma *bool) Inference {
	g := o.NewDateInference()
	g.possible |= boolean | numbers
	switch {
	case decimalComma == nil:
	case *decimalComma:
		g.possible &^= pointNumber
	default:
		g.possible &^= commaNumber
	}
	g.asText, g.countsDigits = !o.InferSchema, o.countsDigits
	return g
}

// NewDateInference returns an Inference that allows only dates, times and text.
func (o *Options) NewDateInference() Inference {
	switch {
	case !o.InferSchema || !o.TryParseDates:
		return Inference{layout: o.layout}
	case o.layout != "":
		return Inference{possible: userFormat | yearFirst | timeOfDay, layout: o.layout}
	}
	return Inference{possible: dates&^userFormat | timeOfDay}
}

// IsText reports whether the column must be text, whatever values follow.
func (g *Inference) IsText() bool { return g.possible == 0 }

// Add removes the syntaxes that a non-null value does not match. If it returns true, the value may be ambiguous or has
// made the column text, and the caller must pass its location to SetExample.
func (g *Inference) Add(v []byte) (notable bool) {
	g.HasValues = true
	if g.countsDigits && g.possible&numbers != 0 {
		g.digits.add(v)
	}
	if g.possible&^numbers == 0 && len(v) <= kernel.ExactDigits && len(v) > 0 && (v[0] != '0' || len(v) == 1) && digitsAt(v, 0) == len(v) {
		return false
	}
	wasText := g.IsText()
	if len(v) == 0 {
		g.possible = 0
	}
	for left := g.possible; left != 0; left &= left - 1 {
		var seen traits
		var ok bool
		switch as := left & -left; as {
		case boolean:
			_, ok = parseBool(v)
		case pointNumber:
			seen, ok = numberTraits(v, '.')
			g.point |= seen
		case commaNumber:
			seen, ok = numberTraits(v, ',')
			g.comma |= seen
		default:
			ok = g.addDateTime(v, as)
		}
		if !ok {
			g.possible &^= left & -left
		}
	}
	if g.IsText() {
		return !wasText
	}
	return g.example.location == "" && ((g.possible&commaNumber != 0 && g.comma&(hasDecimalMark|hasGrouping) != 0) || g.possible&(dayFirst|monthFirst) == dayFirst|monthFirst)
}

func (g *Inference) addDateTime(v []byte, as syntaxes) bool {
	m, ok := parseDateTime(v, as, g.layout)
	if !ok || (as == timeOfDay && m.seen&(hasOffset|lacksSeconds) != 0) { // 12:30 could be a duration or a score
		return false
	}
	g.date |= m.seen
	if m.seen&hasOffset == 0 {
		g.date |= lacksOffset
	}
	if m.nanos%1000 != 0 {
		g.date |= subMicro
	}
	if max(m.seconds, -m.seconds) >= math.MaxInt64/1_000_000_000 {
		g.date |= exceedsNanos
	}
	return true
}

// SetExample records a value that Add reported.
func (g *Inference) SetExample(location string, v []byte) {
	example := locatedValue{location, fmt.Sprintf("%.60s", v)}
	if g.IsText() {
		g.firstText = example
	} else {
		g.example = example
	}
}

// Merge combines o into g, as if o's values had been added to g.
func (g *Inference) Merge(o *Inference) {
	g.possible, g.point, g.comma, g.date = g.possible&o.possible, g.point|o.point, g.comma|o.comma, g.date|o.date
	g.HasValues, g.example = g.HasValues || o.HasValues, cmp.Or(g.example, o.example)
	g.firstText = cmp.Or(g.firstText, o.firstText)
	g.digits.merge(o.digits)
}

func parseBool(v []byte) (value, ok bool) {
	if len(v) < 4 {
		return false, false
	}
	const lower = 0x20202020
	word := binary.LittleEndian.Uint32(v) | lower
	value = len(v) == 4 && word == 't'|'r'<<8|'u'<<16|'e'<<24
	return value, value || (len(v) == 5 && word == 'f'|'a'<<8|'l'<<16|'s'<<24 && v[4]|0x20 == 'e')
}

// Conventions records the decimal mark and the order of day and month that a file's unambiguous columns use. Ambiguous
// columns are read the same way.
type Conventions struct {
	// MarkGiven is true if the user chose the decimal mark, and CommaSeparated if commas separate the fields.
	MarkGiven, CommaSeparated bool
	// NoMarkOption is true for a format that has no option decimal_comma.
	NoMarkOption bool
	proven       syntaxes
}

// Learn records the column's decimal mark or date order, if its values allow only one.
func (h *Conventions) Learn(g *Inference) {
	if g.HasValues && (g.possible == dayFirst || g.possible == monthFirst || (g.possible == pointNumber && g.point&hasDecimalMark != 0) || (g.possible == commaNumber && g.comma&hasDecimalMark != 0)) {
		h.proven |= g.possible
	}
}

// Resolve returns how to parse the column: as given if that is not nil, and otherwise as the inferred type. It returns
// an error if the values are ambiguous and the conventions do not decide.
func (g *Inference) Resolve(h Conventions, given *column.Type) (Conversion, error) {
	r := Conversion{Type: column.Of(column.String), decimalMark: '.', dates: g.possible & (dates | timeOfDay), layout: g.layout}
	if g.possible&numbers == commaNumber {
		r.decimalMark = ','
	}
	if given != nil {
		r.Type, r.rejectGrouping, r.dates = given, !h.MarkGiven, yearFirst|monthNamed
		r.noMarkOption = h.NoMarkOption
		if r.layout != "" {
			r.dates |= userFormat
		}
		return r, nil
	}
	if g.asText {
		return r, nil
	}
	if g.possible&(dayFirst|monthFirst) == dayFirst|monthFirst && g.HasValues {
		r.dates = h.proven & (dayFirst | monthFirst)
		if r.dates != dayFirst && r.dates != monthFirst {
			return r, fault.New(fault.Data, "%s may have the day or the month first, and no other value tells; give the option "+
				"date_format, such as %q or %q, or try_parse_dates=False for text", g.example, formatLike(g.example.value, "%d", "%m"), formatLike(g.example.value, "%m", "%d"))
		}
	}
	unit := column.Micro
	if g.date&subMicro != 0 {
		unit = column.Nano
	}
	switch {
	case !g.HasValues || g.possible == 0:
	case g.possible&boolean != 0:
		r.Type = column.Of(column.Bool)
	case g.possible&numbers != 0 && g.possible&userFormat == 0:
		return g.resolveNumber(h, r)
	case g.possible == timeOfDay:
		r.Type = &column.Type{Kind: column.Time, Unit: unit}
	case g.date&hasTime == 0:
		r.Type = column.Of(column.Date)
	case g.date&(subMicro|exceedsNanos) == subMicro|exceedsNanos:
	case g.date&hasOffset == 0:
		r.Type = &column.Type{Kind: column.Timestamp, Unit: unit}
	case g.date&lacksOffset == 0:
		r.Type = &column.Type{Kind: column.Timestamp, Unit: unit, Zone: "UTC"}
	}
	return r, nil
}

func (g *Inference) resolveNumber(h Conventions, r Conversion) (Conversion, error) {
	possible, proven := g.possible&numbers, h.proven&numbers
	ambiguous := false
	switch {
	case possible == commaNumber: // in a comma-separated file, "1,2" could be a list
		ambiguous = !h.MarkGiven && h.CommaSeparated && g.comma&(hasDecimalMark|hasGrouping) == hasDecimalMark
	case possible == numbers && g.comma&hasDecimalMark != 0: // 1,234
		ambiguous = proven != commaNumber && proven != pointNumber
		if proven == commaNumber {
			r.decimalMark = ','
		}
	case possible == numbers && g.point&hasDecimalMark != 0: // 1.234
		ambiguous = proven == commaNumber
	}
	if ambiguous {
		return r, fault.New(fault.Data, "%s depends on the decimal mark, and no other value tells it; give the option "+
			"decimal_comma, True or False, or read the column as text by schema_overrides", g.example)
	}
	seen := g.point
	if r.decimalMark == ',' {
		seen = g.comma
	}
	switch {
	case seen&(hasGrouping|hasDecimalMark) == hasGrouping && !h.MarkGiven && (possible != numbers || g.comma&hasDecimalMark == 0): // could be an IP address or a list: keep as text
	case seen&exceedsDecimal != 0, seen&(fractional|exceedsFloat) == fractional|exceedsFloat:
	case seen&fractional != 0:
		r.Type = column.Of(column.Float64)
	case seen&exceedsInt64 != 0:
		r.Type = column.DecimalOf(column.MaxDigits, 0)
	default:
		r.Type = column.Of(column.Int64)
	}
	return r, nil
}
