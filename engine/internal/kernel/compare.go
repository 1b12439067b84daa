package kernel

import (
	"bytes"

	"grism/engine/internal/column"
)

// Relation is the set of orderings for which a comparison is true. For example, <= is Less|Equal, and != is Less|Greater.
type Relation uint8

// The orderings.
const (
	Less Relation = 1 << iota
	Equal
	Greater
)

// Negated returns the relation that is true exactly when r is false. All values are ordered, NaN included, so the
// negation of < is >=.
func (r Relation) Negated() Relation { return r ^ (Less | Equal | Greater) }

// Mirrored returns the relation with its arguments swapped: a < b is b > a.
func (r Relation) Mirrored() Relation { return r&Equal | r&Less<<2 | r&Greater>>2 }

// Holds returns 1 if the relation includes an ordering of -1, 0 or 1, as CompareRows returns it, and else 0.
func (r Relation) Holds(order int) uint8 { return uint8(r) >> uint(order+1) & 1 }

// isEquality reports whether r is == or !=, which need no order.
func (r Relation) isEquality() bool { return r == Equal || r == Less|Greater }

// AppliesTo reports whether values of a type can be tested for the relation.
func (r Relation) AppliesTo(t *column.Type) bool {
	if r.isEquality() {
		return t.CanEqual()
	}
	return t.CanOrder()
}

// Comparison returns the kernel that tests a relation between two arguments of one type.
func Comparison(r Relation) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		a, b := args[0], args[1]
		out := Begin[uint8](dst, column.Of(column.Bool), n, a, b)
		if b.Len < n && !b.IsNull(0) {
			if interval, ok := IntervalOf(r, b); ok {
				interval.mark(out, a)
				return nil
			}
		}
		switch stored := a.Type.Representation(); {
		case stored == column.AsFloat64:
			compareNumbers[float64](out, r, a, b)
		case stored == column.AsFloat32:
			compareNumbers[float32](out, r, a, b)
		case stored == column.AsUint32:
			compareNumbers[uint32](out, r, a, b)
		case stored == column.AsInt32:
			compareNumbers[int32](out, r, a, b)
		case stored == column.AsInt64:
			compareNumbers[int64](out, r, a, b)
		case stored == column.AsInt128:
			compareWide(out, r, a, b)
		case stored == column.AsBytes && r.isEquality():
			flip := BitOf(r != Equal)
			for i := range out {
				out[i] = BitOf(!dst.IsNull(i) && bytes.Equal(BytesAt(a, i), BytesAt(b, i))) ^ flip
			}
		default:
			for i := range out {
				out[i] = r.Holds(CompareRows(a, i&RowMask(a), b, i&RowMask(b)))
			}
		}
		return nil
	}
}

// compareNumbers computes, without a branch, which bit of r to read: 0 for less, 1 for equal and 2 for greater. NaN
// equals itself and is greater than every number.
func compareNumbers[T number](out []uint8, r Relation, a, b *column.Vector) {
	xs, ys, p, q := column.Values[T](a), column.Values[T](b), RowMask(a), RowMask(b)
	for i := range out {
		x, y := xs[i&p], ys[i&q]
		xNaN, yNaN := BitOf(x != x), BitOf(y != y)
		less, more := BitOf(x < y)|yNaN&^xNaN, BitOf(x > y)|xNaN&^yNaN
		out[i] = uint8(r) >> ((1 + more - less) & 3) & 1
	}
}

func compareWide(out []uint8, r Relation, a, b *column.Vector) {
	xs, ys, p, q := column.Values[int128](a), column.Values[int128](b), RowMask(a), RowMask(b)
	for i := range out {
		x, y := xs[i&p], ys[i&q]
		less := BitOf(x.Hi < y.Hi) | BitOf(x.Hi == y.Hi)&BitOf(x.Lo < y.Lo)
		equal := BitOf(uint64(x.Hi^y.Hi)|(x.Lo^y.Lo) == 0)
		out[i] = uint8(r) >> ((2 - 2*less - equal) & 3) & 1
	}
}
