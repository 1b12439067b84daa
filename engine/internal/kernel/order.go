package kernel

import (
	"bytes"
	"cmp"

	"grism/engine/internal/column"
)

// CompareRows compares row i of a with row j of b, which have the same type, and returns -1, 0 or 1. -0.0 equals 0.0.
// NaN equals NaN and is greater than every number. Null equals null and is greater than everything. Lists and structs
// compare lexicographically. For a type that has no order, only whether the result is 0 has a meaning to the user.
func CompareRows(a *column.Vector, i int, b *column.Vector, j int) int {
	if x, y := a.IsNull(i), b.IsNull(j); x || y {
		return compareBools(x, y)
	}
	if a.Dict != nil {
		a, i = a.Dict, int(a.Codes[i])
	}
	if b.Dict != nil {
		b, j = b.Dict, int(b.Codes[j])
	}
	switch a.Type.Representation() {
	case column.AsUint8:
		return compareValues[uint8](a, i, b, j)
	case column.AsUint16:
		return compareValues[uint16](a, i, b, j)
	case column.AsUint32:
		return compareValues[uint32](a, i, b, j)
	case column.AsUint64:
		return compareValues[uint64](a, i, b, j)
	case column.AsInt8:
		return compareValues[int8](a, i, b, j)
	case column.AsInt16:
		return compareValues[int16](a, i, b, j)
	case column.AsInt32:
		return compareValues[int32](a, i, b, j)
	case column.AsFloat32:
		return compareValues[float32](a, i, b, j)
	case column.AsFloat64:
		return compareValues[float64](a, i, b, j)
	case column.AsBytes:
		return bytes.Compare(a.Bytes(i), b.Bytes(j))
	case column.AsStruct:
		for f, child := range a.Children {
			if c := CompareRows(child, i, b.Children[f], j); c != 0 {
				return c
			}
		}
		return 0
	case column.AsList:
		return compareLists(a, i, b, j)
	case column.AsInt64:
		return compareValues[int64](a, i, b, j)
	case column.AsInt128:
		x, y := column.Values[column.Int128](a)[i], column.Values[column.Int128](b)[j]
		return cmp.Or(cmp.Compare(x.Hi, y.Hi), cmp.Compare(x.Lo, y.Lo))
	}
	panic(unsupported(a.Type))
}

// unsupported is the message of a kernel's panic on a representation that it has no case for.
func unsupported(t *column.Type) string {
	return "kernel: no case for the representation of " + t.String()
}

func compareValues[T cmp.Ordered](a *column.Vector, i int, b *column.Vector, j int) int {
	switch x, y := column.Values[T](a)[i], column.Values[T](b)[j]; {
	case x < y:
		return -1
	case x > y:
		return 1
	default:
		return compareBools(x != x, y != y) // only NaN differs from itself
	}
}

func compareLists(a *column.Vector, i int, b *column.Vector, j int) int {
	x, xEnd := a.Span(i)
	y, yEnd := b.Span(j)
	for ; x < xEnd && y < yEnd; x, y = x+1, y+1 {
		if c := CompareRows(a.Children[0], x, b.Children[0], y); c != 0 {
			return c
		}
	}
	return cmp.Compare(xEnd-x, yEnd-y)
}

// compareBools orders false before true.
func compareBools(x, y bool) int {
	switch {
	case x == y:
		return 0
	case x:
		return 1
	default:
		return -1
	}
}
