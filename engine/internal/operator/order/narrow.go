package order

import (
	"math"
	"slices"

	"grism/engine/internal/column"
)

// narrows reports whether a vector holds int64s, which seldom need all their bits.
func narrows(v *column.Vector) bool {
	return v.Type.Width() == 8 && v.Type.Kind != column.Float64 && v.Type.Kind != column.Uint64
}

// narrow copies a key into as few bytes as its range needs, while its batch is in the cache.
func narrow(values []int64, nulls []bool) lane {
	lo, hi := integers[int64]{values, nulls}.bounds()
	least := int64(lo ^ bias[int64]())
	switch {
	case lo > hi || hi-lo <= math.MaxUint16:
		return shifted{distances[uint16](values, nulls, least), lo, hi}
	case hi-lo <= math.MaxUint32:
		return shifted{distances[uint32](values, nulls, least), lo, hi}
	default:
		return integers[int64]{slices.Clone(values), nulls}
	}
}

func distances[T uint16 | uint32](values []int64, nulls []bool, from int64) lane {
	out := make([]T, len(values))
	for i, x := range values {
		out[i] = T(x - from)
	}
	return integers[T]{out, nulls}
}

// shifted is a lane whose bounds are known, and whose values are held as their distances from lo.
type shifted struct {
	distances lane
	lo, hi    uint64
}

func (l shifted) bounds() (lo, hi uint64) { return l.lo, l.hi }

func (l shifted) pack(dst []uint64, s slot) {
	if s.flip == 0 {
		s.base -= l.lo
	} else {
		s.base += l.lo // ^(x+lo) is ^x-lo
	}
	l.distances.pack(dst, s)
}

// widen gives a chunk back the values of its narrowed columns.
func (c *chunk) widen() {
	for i, l := range c.narrowed {
		if l != nil {
			values := make([]uint64, c.Len)
			l.pack(values, slot{base: bias[int64](), mask: math.MaxUint64})
			wide := column.Wrap(c.Columns[i].Type, values)
			wide.Nulls, c.Columns[i] = c.Columns[i].Nulls, wide
		}
	}
	c.narrowed = nil
}
