package column

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
)

// Value returns row i as a Go value, for messages and tests; it is too slow for a loop over data. The result is nil, a
// bool, an int64 (signed integers, times and decimals of up to 18 digits), a uint64 (unsigned integers and entities), a
// float64, an Int128, a string (binary too) or a []any (lists, structs, and maps as pairs).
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

// FromValues builds a vector from Go values of the types that Value returns. A number may be of any Go integer type.
func FromValues(t *Type, values ...any) *Vector {
	v := New(t, 0)
	for _, value := range values {
		v.AppendValue(value)
	}
	return v
}

// AppendValue appends one Go value, as FromValues takes them. The value must suit v's type.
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
		word := bitsOf(v.Type, value)
		var data [16]byte
		binary.LittleEndian.PutUint64(data[:], word.Lo)
		binary.LittleEndian.PutUint64(data[8:], uint64(word.Hi))
		v.AppendBytes(data[:v.Type.Width()])
	}
}

// bitsOf returns the bits that store a number or boolean in the type t, extended to 128.
func bitsOf(t *Type, value any) Int128 {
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
