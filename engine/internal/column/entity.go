package column

import "unsafe"

// Rows returns an Entity vector's values, with None in place of each null. If v has null flags the result is a copy in
// scratch, and otherwise it is v's own memory.
func (v *Vector) Rows(scratch *[]uint32) []uint32 {
	values := Values[uint32](v)
	if v.Nulls == nil {
		return values
	}
	rows := Resize(*scratch, v.Len)
	*scratch = rows
	nulls := v.Nulls[:len(values)]
	for i, value := range values {
		if nulls[i] {
			value = None
		}
		rows[i] = value
	}
	return rows
}

// NullWhereNone marks row i of v as null wherever rows[i] is None. v must have no nulls yet.
func (v *Vector) NullWhereNone(rows []uint32) {
	if hasNone(rows) {
		nulls := v.MakeNulls()[:len(rows)]
		for i, row := range rows {
			nulls[i] = row == None
		}
	}
}

// Count resets v to the n consecutive numbers first, first+1 and so on.
func (v *Vector) Count(t *Type, first uint32, n int) {
	v.Reset(t, n)
	CountFrom(Values[uint32](v), first)
	v.Consecutive = t.Kind == Entity
}

// CountFrom fills values with first, first+1 and so on, and returns the slice.
func CountFrom(values []uint32, first uint32) []uint32 {
	rest := values
	for ; len(rest) >= 8; rest, first = rest[8:], first+8 {
		// Write two values with each 64-bit store. The low half never carries into the high one, since values stay
		// below None.
		const two = 2<<32 | 2
		pair, words := uint64(first+1)<<32|uint64(first), (*[4]uint64)(unsafe.Pointer(&rest[0]))
		words[0], words[1], words[2], words[3] = pair, pair+two, pair+2*two, pair+3*two
	}
	for i := range rest {
		rest[i] = first + uint32(i)
	}
	return values
}
