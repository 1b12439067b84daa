// Package columntest generates random values for tests, and vectors with unusual but valid layouts.
package columntest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"grism/engine/internal/column"
)

// Types returns a type of every kind and layout, except Entity, which never leaves the engine.
func Types() []*column.Type {
	var types []*column.Type
	for kind := column.Null; kind <= column.Float64; kind++ {
		types = append(types, column.Of(kind))
	}
	text, number := column.Of(column.String), column.Of(column.Int64)
	fixed := &column.Type{Kind: column.FixedBinary, Size: 3}
	pair := &column.Type{Kind: column.Struct, Fields: []column.Field{{Name: "key", Type: text}, {Name: "value", Type: number}}}
	dictionary := &column.Type{Kind: column.Map, Elem: pair}
	return append(types, text, column.Of(column.Binary), fixed, column.Of(column.Date),
		column.DecimalOf(18, 2), column.DecimalOf(38, 4),
		&column.Type{Kind: column.Time, Unit: column.Milli}, &column.Type{Kind: column.Time, Unit: column.Nano},
		&column.Type{Kind: column.Timestamp, Unit: column.Micro, Zone: "America/New_York"},
		&column.Type{Kind: column.Duration}, pair, dictionary,
		column.ListOf(text), column.ListOf(column.ListOf(column.Of(column.Bool))),
		&column.Type{Kind: column.FixedList, Size: 2, Elem: column.Of(column.Float32)},
		column.ListOf(&column.Type{Kind: column.Struct, Fields: []column.Field{
			{Name: "f", Type: fixed}, {Name: "m", Type: dictionary}, {Name: "n", Type: column.Of(column.Null)},
		}}))
}

// Values returns n random Go values of a type, including nulls, duplicates and extreme values.
func Values(r *rand.Rand, t *column.Type, n int) []any {
	values := make([]any, n)
	for i := range values {
		if r.IntN(6) > 0 {
			values[i] = value(r, t)
		}
	}
	return values
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func value(r *rand.Rand, t *column.Type) any {
	switch t.Kind {
	case column.Null:
		return nil
	case column.Bool:
		return r.IntN(2) == 0
	case column.Float32, column.Float64:
		return pick(r, 0, math.Copysign(0, -1), math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1), r.NormFloat64(), r.NormFloat64())
	case column.Decimal:
		if t.Width() == 16 {
			return column.Int128{Lo: pick(r, 0, 1, r.Uint64()), Hi: r.Int64N(5) - 2}
		}
		return r.Int64N(19) - 9
	case column.Time:
		return r.Int64N(86_400)
	case column.Entity:
		return r.IntN(max(t.Size, 1))
	case column.String, column.Binary:
		return pick(r, "", "é", "a long prefix that many of the values share/") +
			strings.Repeat(pick(r, "a", "b", "\x00"), r.IntN(10)) + pick(r, "", fmt.Sprint(r.IntN(1000)))
	case column.FixedBinary:
		return strings.Repeat(pick(r, "a", "\xff", "\x00"), t.Size)
	case column.List:
		return Values(r, t.Elem, r.IntN(4))
	case column.FixedList:
		return Values(r, t.Elem, t.Size)
	case column.Struct:
		fields := []any{}
		for _, f := range t.Fields {
			fields = append(fields, Values(r, f.Type, 1)[0])
		}
		return fields
	case column.Map:
		pairs := []any{}
		for range r.IntN(3) {
			pairs = append(pairs, []any{value(r, t.Elem.Fields[0].Type), Values(r, t.Elem.Fields[1].Type, 1)[0]})
		}
		return pairs
	default:
		return pick(r, 0, -1, math.MinInt64, math.MaxInt64, r.Int64N(9), int64(r.Uint64()))
	}
}

// Flat makes a vector that is a view into a longer one, with arbitrary values under its nulls.
func Flat(r *rand.Rand, t *column.Type, values []any) *column.Vector {
	v := column.FromValues(t, value(r, t))
	for _, x := range values {
		if x == nil {
			x = value(r, t)
		}
		v.AppendValue(x)
	}
	v = v.Slice(1, v.Len)
	markNulls(v, values)
	return v
}

// DictionaryEncoded makes a vector whose dictionary has duplicate and unused values. For a fixed-width type, which is
// never encoded, it makes a flat one.
func DictionaryEncoded(r *rand.Rand, t *column.Type, values []any) *column.Vector {
	if t.Width() > 0 {
		return Flat(r, t, values)
	}
	v := new(column.Vector)
	codes := v.ResetDictionary(Flat(r, t, slices.Concat(values, values, Values(r, t, 1))), len(values))
	for i, x := range values {
		codes[i] = uint32(i + r.IntN(2)*len(values))
		if x == nil {
			codes[i] = r.Uint32N(uint32(v.Dict.Len))
		}
	}
	markNulls(v, values)
	return v
}

func markNulls(v *column.Vector, values []any) {
	v.Nulls = nil
	if slices.Contains(values, nil) {
		nulls := v.MakeNulls()
		for i, x := range values {
			nulls[i] = x == nil
		}
	}
}

// Text prints each row, so that rows can be compared. Floats keep 12 digits, since sums may round differently.
func Text(v *column.Vector) []string {
	rows := make([]string, v.Len)
	for i := range rows {
		rows[i] = text(v.Value(i))
	}
	return rows
}

func text(value any) string {
	switch x := value.(type) {
	case nil:
		return "null"
	case string:
		return fmt.Sprintf("%q", x)
	case float64:
		return fmt.Sprintf("%.12g", x)
	case []any:
		parts := make([]string, len(x))
		for i, part := range x {
			parts[i] = text(part)
		}
		return "[" + strings.Join(parts, " ") + "]"
	default:
		return fmt.Sprint(x)
	}
}
