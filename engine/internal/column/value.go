package column

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
)

// Value boxes row i, for messages and tests; it is too slow for a loop over data. It gives nil, bool, int64 (signed
// integers, times and narrow decimals), uint64 (unsigned integers and entities), float64, Int128, string (binary
// too) or []any (lists, structs, and maps as pairs).
func (v *Vector) Value(i int) any {
	if v.IsNull(i) {
		return nil
	}
	if v.Dict != nil {
		return v.Dict.Value(int(v.Codes[i]))
	}
	values := []any{}
	switch t := v.Type; {
	case t.Kind == Bool:
		return v.Data[i] != 0
	case t.Kind == Float32:
		return float64(Values[float32](v)[i])
	case t.Kind == Float64:
		return Values[float64](v)[i]
	case t.Width() == 16:
		return Values[Int128](v)[i]
	case t.Width() > 0:
		var word [8]byte
		copy(word[:], v.Data[i*t.Width():][:t.Width()])
		bits, spare := binary.LittleEndian.Uint64(word[:]), 64-8*t.Width()
		if t.IsUnsigned() || t.Kind == Entity {
			return bits
		}
		return int64(bits) << spare >> spare
	case t.IsBytes():
		return string(v.Bytes(i))
	case t.Kind == Struct:
		for _, child := range v.Children {
			values = append(values, child.Value(i))
		}
	default:
		for lo, hi := v.Span(i); lo < hi; lo++ {
			values = append(values, v.Children[0].Value(lo))
		}
	}
	return values
}

// FromValues builds a vector from boxed values, as Value gives them; any Go integer does for a number.
func FromValues(t *Type, values ...any) *Vector {
	v := New(t, 0)
	for _, value := range values {
		v.AppendValue(value)
	}
	return v
}

// AppendValue adds one boxed value, which must suit the type.
func (v *Vector) AppendValue(value any) {
	switch x := value.(type) {
	case nil:
		v.AppendNulls(1)
	case string:
		v.AppendBytes([]byte(x))
	case []any:
		for i, element := range x {
			if v.Type.Kind != Struct {
				i = 0
			}
			v.Children[i].AppendValue(element)
		}
		v.EndRow()
	default:
		word := wordOf(v.Type, value)
		var data [16]byte
		binary.LittleEndian.PutUint64(data[:], word.Lo)
		binary.LittleEndian.PutUint64(data[8:], uint64(word.Hi))
		v.AppendBytes(data[:v.Type.Width()])
	}
}

func wordOf(t *Type, value any) Int128 {
	if x, ok := value.(Int128); ok {
		return x
	}
	switch r := reflect.ValueOf(value); {
	case t.Kind == Float32:
		return Int128{Lo: uint64(math.Float32bits(float32(r.Convert(reflect.TypeFor[float64]()).Float())))}
	case t.Kind == Float64:
		return Int128{Lo: math.Float64bits(r.Convert(reflect.TypeFor[float64]()).Float())}
	case r.CanInt():
		return Int128{Lo: uint64(r.Int()), Hi: r.Int() >> 63}
	case r.CanUint():
		return Int128{Lo: r.Uint()}
	case r.Kind() != reflect.Bool:
		panic(fmt.Sprintf("column: %T is no value of %s", value, t))
	case r.Bool():
		return Int128{Lo: 1}
	}
	return Int128{}
}
