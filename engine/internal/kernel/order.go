package kernel

import (
	"bytes"
	"cmp"

	"grism/engine/internal/column"
)

// CompareRows orders row i of a against row j of b, which have one type, as -1, 0 or 1. -0.0 equals 0.0, NaN equals
// NaN and is above every number, and null equals null and is above everything. Nested values compare part by part,
// and a list comes before those that continue it. For a type that has no order, only whether the result is 0 has a
// meaning to the user.
func CompareRows(a *column.Vector, i int, b *column.Vector, j int) int {
	if x, y := a.IsNull(i), b.IsNull(j); x || y {
		return orderFlags(x, y)
	}
	if a.Dict != nil {
		a, i = a.Dict, int(a.Codes[i])
	}
	if b.Dict != nil {
		b, j = b.Dict, int(b.Codes[j])
	}
	switch a.Type.Representation() {
	case column.AsUint8:
		return orderValues[uint8](a, i, b, j)
	case column.AsUint16:
		return orderValues[uint16](a, i, b, j)
	case column.AsUint32:
		return orderValues[uint32](a, i, b, j)
	case column.AsUint64:
		return orderValues[uint64](a, i, b, j)
	case column.AsInt8:
		return orderValues[int8](a, i, b, j)
	case column.AsInt16:
		return orderValues[int16](a, i, b, j)
	case column.AsInt32:
		return orderValues[int32](a, i, b, j)
	case column.AsFloat32:
		return orderValues[float32](a, i, b, j)
	case column.AsFloat64:
		return orderValues[float64](a, i, b, j)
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
		return orderLists(a, i, b, j)
	case column.AsInt64:
		return orderValues[int64](a, i, b, j)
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

func orderValues[T cmp.Ordered](a *column.Vector, i int, b *column.Vector, j int) int {
	switch x, y := column.Values[T](a)[i], column.Values[T](b)[j]; {
	case x < y:
		return -1
	case x > y:
		return 1
	default:
		return orderFlags(x != x, y != y) // only NaN differs from itself
	}
}

func orderLists(a *column.Vector, i int, b *column.Vector, j int) int {
	x, xEnd := a.Span(i)
	y, yEnd := b.Span(j)
	for ; x < xEnd && y < yEnd; x, y = x+1, y+1 {
		if c := CompareRows(a.Children[0], x, b.Children[0], y); c != 0 {
			return c
		}
	}
	return cmp.Compare(xEnd-x, yEnd-y)
}

// orderFlags puts false before true.
func orderFlags(x, y bool) int {
	switch {
	case x == y:
		return 0
	case x:
		return 1
	default:
		return -1
	}
}
