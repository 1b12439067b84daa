package kernel

import (
	"math"
	"strconv"
	"unicode/utf8"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// Cast converts src, flat or dictionary-encoded, to another type. The result in dst, which must not be src, is flat and
// shares no memory with it. A value that does not fit is an Execution fault.
func Cast(dst, src *column.Vector, to *column.Type) error {
	from, bad := src.Type, -1
	switch {
	case from.Equal(to):
		dst.Reset(to, 0)
		dst.Append(src)
	case from.Kind == column.Null:
		dst.Reset(to, 0)
		dst.AppendNulls(src.Len)
	case !CanCast(from, to):
		return fault.New(fault.Execution, "cannot cast %s to %s", from, to)
	case to.Kind == column.String && from.IsInteger() && from.Kind != column.Uint64:
		formatIntegers(dst, src)
	case to.IsBytes():
		return castToBytes(dst, src, to)
	case to.IsNested():
		return castNested(dst, src, to, Cast)
	default:
		Begin[byte](dst, to, src.Len, src)
		bad = castFixed(dst, src)
	}
	if bad >= 0 {
		return castError(src, bad, to)
	}
	return nil
}

func castError(src *column.Vector, row int, to *column.Type) error {
	return fault.New(fault.Execution, "cannot cast %s to %s: it does not fit", Format(src, row), to)
}

// castFixed casts to a fixed-width type. It returns the first row that does not fit, or -1.
func castFixed(dst, src *column.Vector) int {
	from, to := src.Type, dst.Type
	switch {
	case from.Kind == column.String:
		return parseRows(dst, src)
	case castUnchecked(dst, src):
		return -1
	case to.IsFloat():
		return mapFloat(dst, func(i int) (float64, bool) { return floatAt(src, i), true })
	case to.Kind == column.Bool:
		return mapRows(dst, func(i int) (bool, bool) { return floatAt(src, i) != 0, true })
	case from.IsFloat():
		return MapIntegers(dst, func(i int) (int128, bool) { return floatToInteger(floatAt(src, i), from, to) })
	case from.IsTemporal() && to.IsTemporal():
		return castTemporal(dst, src)
	}
	mode := HalfEven
	if to.Kind != column.Decimal {
		mode = TowardZero
	}
	return MapIntegers(dst, func(i int) (int128, bool) { return ShiftDigits(Int128At(src, i), to.Scale-from.Scale, mode) })
}

func floatAt(v *column.Vector, i int) float64 {
	switch v.Type.Kind {
	case column.Float32:
		return float64(column.Values[float32](v)[i])
	case column.Float64:
		return column.Values[float64](v)[i]
	default:
		return Float128(Int128At(v, i), v.Type.Scale)
	}
}

// mapFloat is mapRows for a dst of either float type. It also fails on a finite value that overflows a float32.
func mapFloat(dst *column.Vector, value func(i int) (float64, bool)) int {
	if dst.Type.Kind == column.Float64 {
		return mapRows(dst, value)
	}
	return mapRows(dst, func(i int) (float32, bool) {
		x, ok := value(i)
		return float32(x), ok && math.IsInf(x, 0) == math.IsInf(float64(float32(x)), 0)
	})
}

func floatToInteger(x float64, from, to *column.Type) (int128, bool) {
	switch {
	case to.Kind == column.Decimal:
		var buffer [32]byte
		return ParseDecimal(ViewText(strconv.AppendFloat(buffer[:0], x, 'e', -1, 8*from.Width())), to.Scale)
	case x >= 0:
		return int128{Lo: uint64(x)}, x < 1<<64
	}
	return Widen(int64(x)), x >= math.MinInt64
}

// castUnchecked does a cast that cannot fail for any value, such as int32 to int64, in one tight loop. For any other
// cast it does nothing and returns false.
func castUnchecked(dst, src *column.Vector) bool {
	switch from := src.Type; {
	case from.Kind == column.Int8:
		return convertFrom(dst, column.Values[int8](src), from)
	case from.Kind == column.Int16:
		return convertFrom(dst, column.Values[int16](src), from)
	case from.Kind == column.Int32:
		return convertFrom(dst, column.Values[int32](src), from)
	case from.Kind == column.Int64 || (from.Kind == column.Decimal && from.Width() == 8):
		return convertFrom(dst, column.Values[int64](src), from)
	case from.Kind == column.Uint8 || from.Kind == column.Bool:
		return convertFrom(dst, column.Values[uint8](src), from)
	case from.Kind == column.Uint16:
		return convertFrom(dst, column.Values[uint16](src), from)
	case from.Kind == column.Uint32:
		return convertFrom(dst, column.Values[uint32](src), from)
	case from.Kind == column.Float32 && dst.Type.Kind == column.Float64:
		convert(column.Values[float64](dst), column.Values[float32](src), 1)
		return true
	}
	return false
}

func convertFrom[T integer](dst *column.Vector, values []T, from *column.Type) bool {
	to := dst.Type
	shift := to.Scale - from.Scale
	switch {
	case to.Kind == column.Float64 && from.Kind != column.Decimal:
		convert(column.Values[float64](dst), values, 1)
	case to.Kind == column.Float64 && from.Precision <= ExactDigits && from.Scale >= 0 && from.Scale <= ExactDigits:
		out, unit := column.Values[float64](dst), float64(powersOfTen[from.Scale].Lo)
		for i, x := range values {
			out[i] = float64(x) / unit
		}
	case from.Kind != column.Decimal && (to.Kind == column.Int64 || (to.Kind == column.Uint64 && !from.IsSigned())):
		convert(column.Values[int64](dst), values, 1)
	case to.Kind != column.Decimal || shift < 0 || shift > column.NarrowDigits || AsDecimal(from).Precision+shift > to.Precision:
		return false
	case to.Width() == 8:
		convert(column.Values[int64](dst), values, int64(powersOfTen[shift].Lo))
	default:
		out, unit := column.Values[int128](dst), int64(powersOfTen[shift].Lo)
		for i, x := range values {
			out[i] = Mul64(int64(x), unit)
		}
	}
	return true
}

func convert[To, From number](out []To, values []From, factor To) {
	out = out[:len(values)]
	for i, x := range values {
		out[i] = To(x) * factor
	}
}

func castToBytes(dst, src *column.Vector, to *column.Type) error {
	return AppendRows(dst, to, src.Len, []*column.Vector{src}, func(i int) error {
		switch {
		case appendCast(dst, src, i):
			return nil
		case src.Type.Kind == column.String && to.UUID:
			return fault.New(fault.Execution, "cannot cast %s to uuid: a UUID has 32 hexadecimal digits", Format(src, i))
		}
		return castError(src, i, to)
	})
}

// appendCast appends row i of src to the bytes of dst. If the value does not fit, it appends nothing and returns false.
func appendCast(dst, src *column.Vector, i int) bool {
	if !src.Type.IsBytes() {
		dst.Data = appendScalar(dst.Data, src, i)
		return true
	}
	switch value, to := src.Bytes(i), dst.Type; {
	case src.Type.UUID && to.Kind == column.String:
		dst.Data = AppendUUID(dst.Data, value)
	case src.Type.Kind == column.String && to.UUID:
		id, ok := parseUUID(value)
		if !ok {
			return false
		}
		dst.Data = append(dst.Data, id[:]...)
	case (to.Kind == column.String && !utf8.Valid(value)) || (to.Kind == column.FixedBinary && len(value) != to.Size):
		return false
	default:
		dst.Data = append(dst.Data, value...)
	}
	return true
}

// castNested casts lists, maps and structs. It first gathers the elements or fields of the non-null rows, and casts
// only those, because the values under a null are arbitrary and might not fit. A field that src lacks is null.
func castNested(dst, src *column.Vector, to *column.Type, castChild func(dst, src *column.Vector, to *column.Type) error) error {
	dst.Reset(to, 0)
	var rows []uint32
	var parts column.Vector
	flat := src
	if src.Dict != nil {
		flat = src.Dict
	}
	for i := range src.Len {
		_, row := Decode(src, i)
		switch {
		case src.IsNull(i) && to.Kind == column.Struct:
			rows = append(rows, column.None)
		case src.IsNull(i):
			for range to.Size {
				rows = append(rows, column.None)
			}
		case to.Kind == column.Struct:
			rows = append(rows, uint32(row))
		default:
			lo, hi := flat.Span(row)
			if to.Kind == column.FixedList && hi-lo != to.Size {
				return castError(src, i, to)
			}
			for ; lo < hi; lo++ {
				rows = append(rows, uint32(lo))
			}
		}
		if to.Kind == column.List || to.Kind == column.Map {
			dst.Offsets = append(dst.Offsets, int64(len(rows)))
		}
	}
	dst.Len = src.Len
	if src.Nulls != nil {
		copy(dst.MakeNulls(), src.Nulls)
	}
	for c, child := range dst.Children {
		if to.Kind == column.Struct {
			c = FieldIndex(src.Type, to.Fields[c].Name, c)
		}
		if c < 0 {
			child.AppendNulls(len(rows))
			continue
		}
		parts.TakeOrNull(flat.Children[c], rows)
		if err := castChild(child, &parts, child.Type); err != nil {
			return err
		}
	}
	return nil
}
