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

// Cell is where a value lies in some text. Its flags take the top bit of each offset.
type Cell struct{ lo, hi uint32 }

const flag = 1 << 31

// Null is the cell of a null.
var Null = Cell{lo: flag}

// Bare gives the cell of a value without quotes.
func Bare(lo, hi int) Cell { return Cell{uint32(lo), uint32(hi)} }

// Quoted gives the cell of what lies within quotes.
func Quoted(lo, hi int) Cell { return Cell{uint32(lo), uint32(hi) | flag} }

// In gives the cell's value.
func (c Cell) In(data []byte) []byte { return data[c.lo&^flag : c.hi&^flag] }

// At is the offset of the cell's value.
func (c Cell) At() int { return int(c.lo &^ flag) }

// IsQuoted reports whether the value was in quotes.
func (c Cell) IsQuoted() bool { return c.hi&flag != 0 }

// IsBlank reports whether the cell holds nothing, not even quotes.
func (c Cell) IsBlank() bool { return c.lo == c.hi }

// Reading is how a column's text becomes values of a type that is not nested.
type Reading struct {
	Type   *column.Type
	point  byte
	dates  readings
	layout string
	// ungrouped refuses marks between thousands, where nothing has shown that they are not decimal marks.
	ungrouped bool
}

// Misfit says that a value is not of the reading's type.
func (r *Reading) Misfit(v []byte) string {
	hint := "give another type in schema_overrides"
	if r.Type.Kind == column.Date || r.Type.Kind == column.Timestamp {
		hint = "give the option date_format, or another type in schema_overrides"
	}
	if r.Type.IsNumeric() && bytes.IndexByte(v, ',') >= 0 {
		hint = "give the option decimal_comma, or another type in schema_overrides"
	}
	return fmt.Sprintf("%.60q is not of type %s; %s", v, r.Type, hint)
}

// Converter holds the buffers of Convert.
type Converter struct {
	texts column.Vector
	plain []byte
}

// Convert makes out the values of some cells, and gives the first that is not of the type, or -1.
func (k *Converter) Convert(out *column.Vector, r *Reading, data []byte, cells []Cell) (bad int) {
	switch t := r.Type; {
	case t.IsBytes():
		gather(out, t, data, cells)
		return -1
	case t.Kind == column.Int64:
		return fill(out, t, data, cells, func(v []byte) (int64, bool) {
			if n, scale, ok := shortDecimal(v, r.point); ok && scale == 0 {
				return n, true
			}
			plain, ok := k.number(v, r)
			n, err := strconv.ParseInt(plain, 10, 64)
			return n, ok && err == nil
		})
	case t.Kind == column.Float64:
		return fill(out, t, data, cells, func(v []byte) (float64, bool) {
			if n, scale, ok := shortDecimal(v, r.point); ok && max(n, -n) < 1<<53 {
				return float64(n) / math.Pow10(scale), true // both are exact, so the quotient is rounded once
			}
			plain, ok := k.number(v, r)
			x, err := strconv.ParseFloat(plain, 64)
			return x, ok && err == nil
		})
	case t.Kind == column.Bool:
		return fill(out, t, data, cells, func(v []byte) (bool, bool) {
			value, ok := readTruth(v)
			return value || view(v) == "1", ok || view(v) == "1" || view(v) == "0"
		})
	case t.Kind == column.Date:
		return fill(out, t, data, cells, func(v []byte) (int32, bool) {
			m, ok := r.moment(v)
			return int32(m.seconds / secondsPerDay), ok && m.seconds%secondsPerDay == 0 && m.nanos == 0
		})
	case t.Kind == column.Timestamp || t.Kind == column.Time:
		return fill(out, t, data, cells, r.instants())
	}
	return k.cast(out, r, data, cells)
}

func (k *Converter) number(v []byte, r *Reading) (_ string, ok bool) {
	k.plain, ok = plainNumber(k.plain[:0], v, r.point)
	return view(k.plain), ok && (!r.ungrouped || len(k.plain) == len(v)) && !bytes.ContainsAny(v, "xX_")
}

func (r *Reading) moment(v []byte) (m moment, ok bool) {
	if r.Type.Kind == column.Time {
		m, ok = readClock(v, m)
		return m, ok && m.seen&zoned == 0
	}
	for left := r.dates & dates; left != 0 && !ok; left &= left - 1 {
		m, ok = readMoment(v, left&-left, r.layout)
	}
	return m, ok
}

// instants gives the reader of times and timestamps. One without an offset is local to the type's zone.
func (r *Reading) instants() func([]byte) (int64, bool) {
	zone, _ := kernel.Zone(r.Type.Zone) // Options.Parse has checked it
	unit := r.Type.Unit.PerSecond()
	most, tick := math.MaxInt64/unit, 1e9/unit
	return func(v []byte) (int64, bool) {
		m, ok := r.moment(v)
		if zone != time.UTC && m.seen&zoned == 0 {
			at := time.Unix(m.seconds, 0).UTC()
			m.seconds = time.Date(at.Year(), at.Month(), at.Day(), at.Hour(), at.Minute(), at.Second(), 0, zone).Unix()
		}
		return m.seconds*unit + m.nanos/tick, ok && max(m.seconds, -m.seconds) < most
	}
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

// cast reads the other types of number as a cast from text does.
func (k *Converter) cast(out *column.Vector, r *Reading, data []byte, cells []Cell) int {
	k.texts.Reset(column.Of(column.String), 0)
	for i, c := range cells {
		if c == Null {
			k.texts.AppendNulls(1)
		} else if _, ok := k.number(c.In(data), r); ok {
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
