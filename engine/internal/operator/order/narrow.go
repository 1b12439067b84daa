package order

import (
	"math"
	"slices"

	"grism/engine/internal/column"
)

// canNarrow reports whether a vector holds int64s, which seldom need all their bits.
func canNarrow(v *column.Vector) bool {
	return v.Type.Representation() == column.AsInt64
}

// narrow copies a key column into 2, 4 or 8 bytes per value, as its range requires. It runs while the batch is still in
// the cache. For example, [1000007 1000002 1000500] is stored as the minimum 1000002 and the uint16 values [5 0 498].
func narrow(values []int64, nulls []bool) keySegment {
	lo, hi := integers[int64]{values, nulls}.bounds()
	minimum := int64(lo ^ bias[int64]())
	switch {
	case lo > hi || hi-lo <= math.MaxUint16:
		return frameOfReference{deltasFrom[uint16](values, nulls, minimum), lo, hi}
	case hi-lo <= math.MaxUint32:
		return frameOfReference{deltasFrom[uint32](values, nulls, minimum), lo, hi}
	default:
		return integers[int64]{slices.Clone(values), nulls}
	}
}

func deltasFrom[T uint16 | uint32](values []int64, nulls []bool, from int64) keySegment {
	out := make([]T, len(values))
	for i, x := range values {
		out[i] = T(x - from)
	}
	return integers[T]{out, nulls}
}

// frameOfReference is a keySegment with known bounds, which stores each value as its difference from lo.
type frameOfReference struct {
	deltas keySegment
	lo, hi uint64
}

func (seg frameOfReference) bounds() (lo, hi uint64) { return seg.lo, seg.hi }

func (seg frameOfReference) pack(dst []uint64, s bitSlice) {
	if s.flip == 0 {
		s.base -= seg.lo
	} else {
		s.base += seg.lo // ^(x+lo) is ^x-lo
	}
	seg.deltas.pack(dst, s)
}

// widen restores the full values of the batch's narrowed columns.
func (b *bufferedBatch) widen() {
	for i, seg := range b.narrowed {
		if seg != nil {
			values := make([]uint64, b.Len)
			seg.pack(values, bitSlice{base: bias[int64](), mask: math.MaxUint64})
			wide := column.Wrap(b.Columns[i].Type, values)
			wide.Nulls, b.Columns[i] = b.Columns[i].Nulls, wide
		}
	}
	b.narrowed = nil
}
