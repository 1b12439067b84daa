package text

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// readings is a set of the ways to read a value as something other than text.
type readings uint16

const (
	truth readings = 1 << iota
	withPoint
	withComma
	formatted
	yearFirst
	dayFirst
	monthFirst
	monthNamed
	clock

	numbers = withPoint | withComma
	dates   = formatted | yearFirst | dayFirst | monthFirst | monthNamed
)

// traits is what some of a column's values have.
type traits uint16

const (
	fractional  traits = 1 << iota
	marked             // a decimal mark
	grouped            // marks between thousands
	overFloat          // a whole number that no float64 holds
	overInt            // nor an int64
	overDecimal        // nor a decimal
	timed
	zoned
	local
	noSeconds
	subMicro
	farOff // beyond the years that nanoseconds can count
)

// Guess is what the values of a column allow its type to be. The order in which they are added does not matter.
type Guess struct {
	can readings
	// point, comma and date hold the traits of the values under those readings.
	point, comma, date traits
	layout             string
	asText             bool
	// Any is whether a value was added.
	Any bool
	// example names a value that can be read in two ways.
	example string
}

// NewGuess begins a guess at values that may be of any type. decimalComma is nil where either mark may be used.
func (o *Options) NewGuess(decimalComma *bool) Guess {
	g := o.NewDateGuess()
	switch g.can |= truth | numbers; {
	case decimalComma == nil:
	case *decimalComma:
		g.can &^= withPoint
	default:
		g.can &^= withComma
	}
	g.asText = !o.InferSchema
	return g
}

// NewDateGuess begins a guess at values that are text unless they are dates or times.
func (o *Options) NewDateGuess() Guess {
	switch {
	case !o.InferSchema || !o.TryParseDates:
		return Guess{layout: o.layout}
	case o.layout != "":
		return Guess{can: formatted | yearFirst | clock, layout: o.layout}
	}
	return Guess{can: dates&^formatted | clock}
}

// IsText reports whether no further value can change the guess.
func (g *Guess) IsText() bool { return g.can == 0 }

// Add narrows the guess by a value that is not null. If it reports true, the caller must say where with Blame.
func (g *Guess) Add(v []byte) (doubtful bool) {
	g.Any = true
	if g.can&^numbers == 0 && len(v) <= exactDigits && len(v) > 0 && (v[0] != '0' || len(v) == 1) && digitsAt(v, 0) == len(v) {
		return false
	}
	if len(v) == 0 {
		g.can = 0
	}
	for left := g.can; left != 0; left &= left - 1 {
		var seen traits
		var ok bool
		switch as := left & -left; as {
		case truth:
			_, ok = readTruth(v)
		case withPoint:
			seen, ok = numberTraits(v, '.')
			g.point |= seen
		case withComma:
			seen, ok = numberTraits(v, ',')
			g.comma |= seen
		default:
			ok = g.addMoment(v, as)
		}
		if !ok {
			g.can &^= left & -left
		}
	}
	return g.example == "" && ((g.can&withComma != 0 && g.comma&(marked|grouped) != 0) || g.can&(dayFirst|monthFirst) == dayFirst|monthFirst)
}

func (g *Guess) addMoment(v []byte, as readings) bool {
	m, ok := readMoment(v, as, g.layout)
	if !ok || (as == clock && m.seen&(zoned|noSeconds) != 0) { // 12:30 may as well be minutes, or a score
		return false
	}
	if g.date |= m.seen; m.seen&zoned == 0 {
		g.date |= local
	}
	if m.nanos%1000 != 0 {
		g.date |= subMicro
	}
	if max(m.seconds, -m.seconds) >= math.MaxInt64/1_000_000_000 {
		g.date |= farOff
	}
	return true
}

// Blame notes the place of a value that Add found doubtful.
func (g *Guess) Blame(place string, v []byte) { g.example = fmt.Sprintf("%s: %.60q", place, v) }

// Merge adds the values of another guess.
func (g *Guess) Merge(o *Guess) {
	g.can, g.point, g.comma, g.date = g.can&o.can, g.point|o.point, g.comma|o.comma, g.date|o.date
	g.Any, g.example = g.Any || o.Any, cmp.Or(g.example, o.example)
}

func readTruth(v []byte) (value, ok bool) {
	if len(v) < 4 {
		return false, false
	}
	const lower = 0x20202020
	word := binary.LittleEndian.Uint32(v) | lower
	value = len(v) == 4 && word == 't'|'r'<<8|'u'<<16|'e'<<24
	return value, value || (len(v) == 5 && word == 'f'|'a'<<8|'l'<<16|'s'<<24 && v[4]|0x20 == 'e')
}

// Habits is what the columns of some files show of how they are written, which settles those that could go either way.
type Habits struct {
	// MarkGiven is whether the user has chosen the decimal mark, and CommaSeparated whether commas part the fields.
	MarkGiven, CommaSeparated bool
	shown                     readings
}

// Learn notes the readings that a column leaves no doubt about.
func (h *Habits) Learn(g *Guess) {
	if g.Any && (g.can == dayFirst || g.can == monthFirst || (g.can == withPoint && g.point&marked != 0) || (g.can == withComma && g.comma&marked != 0)) {
		h.shown |= g.can
	}
}

// Settle chooses how to read the column: as the given type, unless that is nil.
func (g *Guess) Settle(h Habits, given *column.Type) (Reading, error) {
	r := Reading{Type: column.Of(column.String), point: '.', dates: g.can & (dates | clock), layout: g.layout}
	if g.can&numbers == withComma {
		r.point = ','
	}
	if given != nil {
		r.Type, r.ungrouped, r.dates = given, !h.MarkGiven, yearFirst|monthNamed
		if r.layout != "" {
			r.dates |= formatted
		}
		return r, nil
	}
	if g.asText {
		return r, nil
	}
	if g.can&(dayFirst|monthFirst) == dayFirst|monthFirst && g.Any {
		if r.dates = h.shown & (dayFirst | monthFirst); r.dates != dayFirst && r.dates != monthFirst {
			return r, fault.New(fault.Data, "%s may have the day or the month first, and no other value tells; give the option "+
				`date_format, such as "%%d/%%m/%%Y" or "%%m/%%d/%%Y", or try_parse_dates=False for text`, g.example)
		}
	}
	unit := column.Micro
	if g.date&subMicro != 0 {
		unit = column.Nano
	}
	switch {
	case !g.Any || g.can == 0:
	case g.can&truth != 0:
		r.Type = column.Of(column.Bool)
	case g.can&numbers != 0 && g.can&formatted == 0:
		return g.settleNumber(h, r)
	case g.can == clock:
		r.Type = &column.Type{Kind: column.Time, Unit: unit}
	case g.date&timed == 0:
		r.Type = column.Of(column.Date)
	case g.date&(subMicro|farOff) == subMicro|farOff:
	case g.date&zoned == 0:
		r.Type = &column.Type{Kind: column.Timestamp, Unit: unit}
	case g.date&local == 0:
		r.Type = &column.Type{Kind: column.Timestamp, Unit: unit, Zone: "UTC"}
	}
	return r, nil
}

func (g *Guess) settleNumber(h Habits, r Reading) (Reading, error) {
	can, shown := g.can&numbers, h.shown&numbers
	doubt := false
	switch {
	case can == withComma: // "1,2" may be a list where commas part things
		doubt = !h.MarkGiven && h.CommaSeparated && g.comma&(marked|grouped) == marked
	case can == numbers && g.comma&marked != 0: // 1,234
		if doubt = shown != withComma && shown != withPoint; shown == withComma {
			r.point = ','
		}
	case can == numbers && g.point&marked != 0: // 1.234
		doubt = shown == withComma
	}
	if doubt {
		return r, fault.New(fault.Data, "%s depends on the decimal mark, and no other value tells it; give the option "+
			"decimal_comma, True or False, or the column's type in schema_overrides", g.example)
	}
	seen := g.point
	if r.point == ',' {
		seen = g.comma
	}
	switch {
	case seen&(grouped|marked) == grouped && !h.MarkGiven && (can != numbers || g.comma&marked == 0): // an address, or a list
	case seen&overDecimal != 0, seen&(fractional|overFloat) == fractional|overFloat:
	case seen&fractional != 0:
		r.Type = column.Of(column.Float64)
	case seen&overInt != 0:
		r.Type = column.DecimalOf(column.MaxDigits, 0)
	default:
		r.Type = column.Of(column.Int64)
	}
	return r, nil
}
