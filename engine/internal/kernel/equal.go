package kernel

import (
	"bytes"

	"grism/engine/internal/column"
)

// FirstUnequal returns the first k for which row aRows[k] of a differs from row bRows[k] of b, or -1.
// Rows are equal as they are for CompareRows.
func FirstUnequal(a *column.Vector, aRows []uint32, b *column.Vector, bRows []uint32) int {
	bRows = bRows[:len(aRows)]
	for k := 0; ; k++ {
		k += equalPrefix(a, aRows[k:], b, bRows[k:])
		if k == len(aRows) {
			return -1
		}
		if CompareRows(a, int(aRows[k]), b, int(bRows[k])) != 0 {
			return k
		}
	}
}

// equalPrefix counts the leading pairs of rows whose bytes are equal. It is a fast path that may stop at a pair that is
// equal after all, such as 0.0 and -0.0, two nulls, or nested values.
func equalPrefix(a *column.Vector, aRows []uint32, b *column.Vector, bRows []uint32) int {
	switch a.Type.Width() {
	case 1:
		return equalWordPrefix[uint8](a, aRows, b, bRows)
	case 2:
		return equalWordPrefix[uint16](a, aRows, b, bRows)
	case 4:
		return equalWordPrefix[uint32](a, aRows, b, bRows)
	case 8:
		return equalWordPrefix[uint64](a, aRows, b, bRows)
	case 16:
		return equalWordPrefix[column.Int128](a, aRows, b, bRows)
	}
	if !a.Type.IsBytes() {
		return 0
	}
	for k := range aRows {
		if i, j := int(aRows[k]), int(bRows[k]); a.IsNull(i) || b.IsNull(j) || !bytes.Equal(a.Bytes(i), b.Bytes(j)) {
			return k
		}
	}
	return len(aRows)
}

func equalWordPrefix[T comparable](a *column.Vector, aRows []uint32, b *column.Vector, bRows []uint32) int {
	x, y, nullable := column.Values[T](a), column.Values[T](b), a.Nulls != nil || b.Nulls != nil
	for k, i := range aRows {
		if j := bRows[k]; x[i] != y[j] || (nullable && a.IsNull(int(i)) != b.IsNull(int(j))) {
			return k
		}
	}
	return len(aRows)
}
