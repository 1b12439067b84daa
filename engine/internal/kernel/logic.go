package kernel

import (
	"crypto/subtle"

	"grism/engine/internal/column"
)

// Logic combines boolean vectors by three-valued "and" or "or". One term with the deciding value, false for "and" and
// true for "or", fixes a row's result. Otherwise a null term makes it null:
//
//	false and null = false    true and null = null
//	false or null  = null     true or null  = true
type Logic struct {
	Or bool

	dst *column.Vector
	// decided marks the rows where some term had the deciding value, and unknown those where some term was null.
	decided, unknown []uint8
	rows             []uint32
}

// Start begins a result of n rows in dst.
func (l *Logic) Start(dst *column.Vector, n int) {
	l.dst, l.decided, l.unknown = dst, Begin[uint8](dst, column.Of(column.Bool), n), nil
	clear(l.decided)
}

// Add combines one more term into the result. v has a value for each of rows, or is a constant. A nil rows means every
// row.
func (l *Logic) Add(v *column.Vector, rows []uint32) {
	values, nulls, flip := column.Values[uint8](v), Bits(v.Nulls), BitOf(!l.Or)
	if v.Nulls != nil && l.unknown == nil {
		l.unknown = Bits(l.dst.MakeNulls())
	}
	decided, unknown := l.decided, l.unknown
	switch {
	case v.Len == len(decided) && v.Nulls == nil:
		for i, x := range values {
			decided[i] |= x&1 ^ flip
		}
	case v.Len == len(decided):
		for i, x := range values {
			decided[i] |= (x&1 ^ flip) &^ nulls[i]
			unknown[i] |= nulls[i]
		}
	default:
		if rows == nil {
			rows = l.Undecided()
		}
		for i, row := range rows {
			if i &= RowMask(v); v.IsNull(i) {
				unknown[row] = 1
			} else {
				decided[row] |= values[i] ^ flip
			}
		}
	}
}

// Undecided returns the rows whose result a further term could change.
func (l *Logic) Undecided() []uint32 {
	l.rows = column.Resize(l.rows, len(l.decided))
	return l.rows[:scanIntegers(nil, l.rows, l.decided, Interval{})]
}

// Finish returns the result.
func (l *Logic) Finish() *column.Vector {
	for i := range l.unknown {
		l.unknown[i] &^= l.decided[i]
	}
	if !l.Or {
		FlipBits(l.decided, l.decided)
	}
	return l.dst
}

var allOnes = func() (ones [1024]uint8) {
	setAll(ones[:], 1)
	return ones
}()

// FlipBits writes to dst the negation of each boolean in src, which may be the same slice.
func FlipBits(dst, src []uint8) {
	for len(src) > 0 {
		n := subtle.XORBytes(dst, src, allOnes[:])
		dst, src = dst[n:], src[n:]
	}
}
