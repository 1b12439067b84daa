package kernel

import (
	"math"

	"grism/engine/internal/column"
)

const signBit = 1 << 63

// OrderCodes writes for each row of v an unsigned integer that compares as its value does. The code of a null is
// arbitrary. It returns false, and writes nothing, for a type that takes more than 64 bits.
func OrderCodes(codes []uint64, v *column.Vector) bool {
	switch v.Type.Representation() {
	case column.AsInt8:
		encodeIntegers[int8](codes, v, signBit)
	case column.AsInt16:
		encodeIntegers[int16](codes, v, signBit)
	case column.AsInt32:
		encodeIntegers[int32](codes, v, signBit)
	case column.AsInt64:
		encodeIntegers[int64](codes, v, signBit)
	case column.AsUint8:
		encodeIntegers[uint8](codes, v, 0)
	case column.AsUint16:
		encodeIntegers[uint16](codes, v, 0)
	case column.AsUint32:
		encodeIntegers[uint32](codes, v, 0)
	case column.AsUint64:
		encodeIntegers[uint64](codes, v, 0)
	case column.AsFloat32:
		encodeFloats[float32](codes, v)
	case column.AsFloat64:
		encodeFloats[float64](codes, v)
	default:
		return false
	}
	return true
}

func encodeIntegers[T column.Integer](codes []uint64, v *column.Vector, flip uint64) {
	for i, x := range column.Values[T](v)[:len(codes)] {
		codes[i] = uint64(x) ^ flip
	}
}

// encodeFloats gives both zeros one code, and every NaN the code after that of infinity.
func encodeFloats[T float32 | float64](codes []uint64, v *column.Vector) {
	const nan = 0x7ff<<52 + 1
	for i, x := range column.Values[T](v)[:len(codes)] {
		bits := math.Float64bits(float64(x))
		magnitude, negative := bits&^signBit, -(bits >> 63)
		codes[i] = signBit + (magnitude ^ negative) - negative
		if magnitude >= nan {
			codes[i] = signBit + nan
		}
	}
}

// FloatOfCode returns the float that has an order code.
func FloatOfCode(code uint64) float64 {
	if code < signBit {
		return -math.Float64frombits(signBit - code)
	}
	return math.Float64frombits(code - signBit)
}
