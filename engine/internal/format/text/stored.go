package text

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/kernel"
)

// A column that is loaded into a stored one is read as the stored type wherever the inferred type would not do:
//
//	stored            values                   inferred   read as
//	string            12, 1.50                 float64    "12", "1.50"
//	bool              0, 1                     int64      false, true
//	decimal(20, 2)    123456789012345678.91    float64    decimal(38, 2), which keeps every digit
//	float32           0.7                      float64    float32, which is spelled 0.7 too
//	int8              1, 999                   int64      int64, and the load widens the stored column
//	int64             1, 007                   string     an error, since 007 is not the number 7

// digitCounts holds the most digits that a column's numbers have before and after the decimal mark.
type digitCounts struct {
	whole, fraction int
	// exceedsFloat32 is set if a float32 would lose a digit of some number.
	exceedsFloat32 bool
}

// add counts the digits of a number. No decimal is wide enough for NaN, an infinity or a number with an exponent.
func (d *digitCounts) add(v []byte) {
	whole, fraction := bytes.TrimLeft(v, "+-0"), []byte(nil)
	if at := bytes.LastIndexAny(whole, ".,"); at >= 0 {
		whole, fraction = whole[:at], whole[at+1:]
	}
	counts := digitCounts{whole: len(whole), fraction: len(fraction)}
	if slices.ContainsFunc(v, func(b byte) bool { return b > '9' }) {
		counts.whole = column.MaxDigits + 1
	}
	const float32Digits = 6
	counts.exceedsFloat32 = !d.exceedsFloat32 && counts.whole+counts.fraction > float32Digits && !spellsFloat32(v)
	d.merge(counts)
}

// spellsFloat32 reports whether a number is the shortest spelling of a float32, or its exact value.
func spellsFloat32(v []byte) bool {
	x, err := strconv.ParseFloat(strings.Replace(unsafeString(v), ",", ".", 1), 64)
	var buffer [32]byte
	narrow := float64(float32(x))
	shortest, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], narrow, 'g', -1, 32)), 64)
	return err == nil && (x == narrow || x == shortest || math.IsNaN(x))
}

func (d *digitCounts) merge(o digitCounts) {
	d.whole, d.fraction = max(d.whole, o.whole), max(d.fraction, o.fraction)
	d.exceedsFloat32 = d.exceedsFloat32 || o.exceedsFloat32
}

// SetDestination prepares inference for ResolveStored. d may be nil.
func (o *Options) SetDestination(d *format.Destination) {
	o.destination = d
	if d != nil {
		for _, c := range d.Columns {
			o.countsDigits = o.countsDigits || (c.Type != nil && needsDigits(c.Type))
		}
	}
}

// IsLoadedAsText reports whether a column is loaded into stored text.
func (o *Options) IsLoadedAsText(name string) bool {
	return o.destination != nil && o.destination.Columns[name].IsText()
}

func needsDigits(t *column.Type) bool {
	return t.Kind == column.Decimal || t.Kind == column.Float32 || (t.Elem != nil && needsDigits(t.Elem)) ||
		slices.ContainsFunc(t.Fields, func(f column.Field) bool { return needsDigits(f.Type) })
}

// ResolveStored is Resolve for a column that has no given type, and may be loaded into a stored one.
func (g *Inference) ResolveStored(h Conventions, stored format.StoredColumn) (Conversion, error) {
	t := stored.Type
	switch {
	case t == nil || t.Kind == column.Null || g.asText:
		return g.Resolve(h, nil)
	case !g.HasValues && t.Width() > 0: // as text, a column of NA would not be null
		return g.Resolve(h, t)
	case t.Kind == column.String || t.Kind == column.Binary:
		return g.Resolve(h, column.Of(column.String))
	case t.Kind == column.Time && g.possible != timeOfDay: // 12:30 is inferred as text
		t = &column.Type{Kind: column.Time, Unit: column.Nano}
		fallthrough
	case t.Kind == column.Bool, t.Kind == column.Duration, t.UUID:
		r, err := g.Resolve(h, t)
		r.stored = true
		return r, err
	}
	r, err := g.Resolve(h, nil)
	switch digits := g.digits.whole + g.digits.fraction; {
	case err != nil:
	case t.Kind == column.Float32 && r.Type.Kind == column.Float64 && !g.digits.exceedsFloat32:
		r.Type = t
	case t.Kind == column.Decimal && g.possible&numbers != 0 && g.point&g.comma&hasGrouping == 0 && (g.point|g.comma)&fractional != 0 &&
		digits > kernel.ExactDigits && digits <= column.MaxDigits:
		r.Type = column.DecimalOf(column.MaxDigits, g.digits.fraction)
	case g.firstText.location != "" && !stored.Members && t.Width() > 0:
		err = fault.New(fault.Data, "%s is read as text, but the stored column has the type %s; correct the value, or give the "+
			"column's type in schema_overrides if it is one", g.firstText, t)
	}
	return r, err
}
