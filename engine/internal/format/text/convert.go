package text

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"time"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// Cell is the byte range of one value in a chunk. The top bit of lo marks a null, and that of hi a quoted value.
type Cell struct{ lo, hi uint32 }

const flagBit = 1 << 31

// Null is the cell of a null.
var Null = Cell{lo: flagBit}

// Unquoted returns the cell of a value that has no quotes.
func Unquoted(lo, hi int) Cell { return Cell{uint32(lo), uint32(hi)} }

// Quoted returns the cell of a quoted value. The range excludes the quotes.
func Quoted(lo, hi int) Cell { return Cell{uint32(lo), uint32(hi) | flagBit} }

// In returns the cell's bytes in data.
func (c Cell) In(data []byte) []byte { return data[c.lo&^flagBit : c.hi&^flagBit] }

// At returns the offset where the cell's value starts.
func (c Cell) At() int { return int(c.lo &^ flagBit) }

// IsQuoted reports whether the value was in quotes.
func (c Cell) IsQuoted() bool { return c.hi&flagBit != 0 }

// IsBlank reports whether the cell holds nothing, not even quotes.
func (c Cell) IsBlank() bool { return c.lo == c.hi }

// Conversion says how to parse a column's text into values of a type that is not nested.
type Conversion struct {
	Type        *column.Type
	decimalMark byte
	dates       syntaxes
	layout      string
	// rejectGrouping rejects thousands separators. It is set when the decimal mark is unknown, so that 1,234 is not
	// misread.
	rejectGrouping bool
	// stored is set if Type is that of the column that the values are loaded into, so that no other would do.
	stored bool
	// noMarkOption is that of the Conventions.
	noMarkOption bool
}

// IsVerbatim reports whether the values are the bytes of the file, and so need no parsing.
func (r *Conversion) IsVerbatim() bool { return r.Type.IsBytes() && !r.Type.UUID }

// Mismatch returns the message for a value that cannot be parsed as the type, with a hint on how to fix it.
func (r *Conversion) Mismatch(v []byte) string {
	hint := "give another type in schema_overrides"
	if r.Type.Kind == column.Date || r.Type.Kind == column.Timestamp {
		hint = "give the option date_format, or another type in schema_overrides"
	}
	if r.Type.IsNumeric() && !r.noMarkOption && bytes.IndexByte(v, ',') >= 0 {
		hint = "give the option decimal_comma, or another type in schema_overrides"
	}
	if r.stored {
		hint = "the stored column has that type, so correct the value"
	}
	return fmt.Sprintf("%.60q is not of type %s; %s", v, r.Type, hint)
}

// Converter holds the buffers of Convert.
type Converter struct {
	texts column.Vector
	plain []byte
}

// Convert parses cells into out. It returns the index of the first cell that is not of the type, or -1.
func (k *Converter) Convert(out *column.Vector, r *Conversion, data []byte, cells []Cell) (bad int) {
	switch t := r.Type; {
	case r.IsVerbatim():
		gather(out, t, data, cells)
		return -1
	case t.Kind == column.Int64:
		return fill(out, t, data, cells, func(v []byte) (int64, bool) {
			if n, scale, ok := kernel.ShortDecimal(v, r.decimalMark); ok && scale == 0 {
				return n, true
			}
			plain, ok := k.normalizeNumber(v, r)
			n, err := strconv.ParseInt(plain, 10, 64)
			return n, ok && err == nil
		})
	case t.Kind == column.Float64:
		return fill(out, t, data, cells, func(v []byte) (float64, bool) {
			if x, ok := kernel.ShortFloat(v, r.decimalMark); ok {
				return x, true
			}
			plain, ok := k.normalizeNumber(v, r)
			x, err := strconv.ParseFloat(plain, 64)
			return x, ok && err == nil
		})
	case t.Kind == column.Bool:
		return fill(out, t, data, cells, func(v []byte) (bool, bool) {
			value, ok := parseBool(v)
			return value || unsafeString(v) == "1", ok || unsafeString(v) == "1" || unsafeString(v) == "0"
		})
	case t.Kind == column.Date:
		return fill(out, t, data, cells, func(v []byte) (int32, bool) {
			m, ok := r.parseDateTime(v)
			return int32(m.seconds / secondsPerDay), ok && m.seconds%secondsPerDay == 0 && m.nanos == 0
		})
	case t.Kind == column.Timestamp || t.Kind == column.Time:
		return fill(out, t, data, cells, r.timeParser())
	case t.Kind == column.Duration:
		return fill(out, t, data, cells, r.parseDuration)
	}
	return k.cast(out, r, data, cells)
}

// normalizeNumber rewrites v in the syntax of strconv. The result is valid until the next call.
func (k *Converter) normalizeNumber(v []byte, r *Conversion) (_ string, ok bool) {
	k.plain, ok = plainNumber(k.plain[:0], v, r.decimalMark)
	return unsafeString(k.plain), ok && (!r.rejectGrouping || len(k.plain) == len(v)) && !bytes.ContainsAny(v, "xX_")
}

func (r *Conversion) parseDateTime(v []byte) (m dateTime, ok bool) {
	if r.Type.Kind == column.Time {
		m, ok = parseTimeOfDay(v, m)
		return m, ok && m.seen&hasOffset == 0
	}
	for left := r.dates & dates; left != 0 && !ok; left &= left - 1 {
		m, ok = parseDateTime(v, left&-left, r.layout)
	}
	return m, ok
}

// timeParser returns a function that parses a time or timestamp into the type's unit. A timestamp without a UTC offset
// is taken as local time in the type's zone.
func (r *Conversion) timeParser() func([]byte) (int64, bool) {
	zone, _ := kernel.Zone(r.Type.Zone) // Options.Parse has checked it
	unit := r.Type.Unit.PerSecond()
	maxSeconds, nanosPerUnit := math.MaxInt64/unit, 1e9/unit
	return func(v []byte) (int64, bool) {
		m, ok := r.parseDateTime(v)
		if zone != time.UTC && m.seen&hasOffset == 0 {
			at := time.Unix(m.seconds, 0).UTC()
			m.seconds = time.Date(at.Year(), at.Month(), at.Day(), at.Hour(), at.Minute(), at.Second(), 0, zone).Unix()
		}
		return m.seconds*unit + m.nanos/nanosPerUnit, ok && max(m.seconds, -m.seconds) < maxSeconds
	}
}

// parseDuration parses a count and its unit, such as 90s or 1500ms, as the CSV writer spells them. The type's unit must
// hold it exactly.
func (r *Conversion) parseDuration(v []byte) (int64, bool) {
	count := bytes.TrimRight(v, "smun")
	unit, known := column.UnitNamed(unsafeString(v[len(count):]))
	n, err := strconv.ParseInt(unsafeString(count), 10, 64)
	from, to := unit.PerSecond(), r.Type.Unit.PerSecond()
	if from > to {
		return n / (from / to), known && err == nil && n%(from/to) == 0
	}
	scaled := n * (to / from)
	return scaled, known && err == nil && scaled/(to/from) == n
}

func fill[T any](out *column.Vector, t *column.Type, data []byte, cells []Cell, read func([]byte) (T, bool)) int {
	out.Reset(t, len(cells))
	values := column.Values[T](out)
	for i, c := range cells {
		var ok bool
		if c == Null {
			setNull(out, i)
			values[i] = *new(T)
		} else if values[i], ok = read(c.In(data)); !ok {
			return i
		}
	}
	return -1
}

func setNull(v *column.Vector, i int) {
	if v.Nulls == nil {
		v.MakeNulls()
	}
	v.Nulls[i] = true
}

func gather(out *column.Vector, t *column.Type, data []byte, cells []Cell) {
	out.Reset(t, 0)
	out.Len, out.Offsets = len(cells), column.Extend(out.Offsets, len(cells))
	joined, ends := out.Data, out.Offsets[1:]
	for i, c := range cells {
		if c == Null {
			setNull(out, i)
		}
		joined = append(joined, c.In(data)...)
		ends[i] = int64(len(joined))
	}
	out.Data = joined
}

// cast parses the types that Convert has no fast path for, such as decimals, with the cast from text.
func (k *Converter) cast(out *column.Vector, r *Conversion, data []byte, cells []Cell) int {
	k.texts.Reset(column.Of(column.String), 0)
	for i, c := range cells {
		if c == Null {
			k.texts.AppendNulls(1)
		} else if _, ok := k.normalizeNumber(c.In(data), r); ok {
			k.texts.AppendBytes(k.plain)
		} else {
			return i
		}
	}
	if kernel.Cast(out, &k.texts, r.Type) == nil {
		return -1
	}
	bad := 0
	for kernel.Cast(out, k.texts.Slice(bad, bad+1), r.Type) == nil {
		bad++
	}
	return bad
}
