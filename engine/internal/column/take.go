package column

import (
	"slices"
	"unsafe"
)

// Take replaces v's rows with copies of the given rows of src. No row may be None. If src is dictionary-encoded, only
// the codes are copied, and v shares its dictionary.
func (v *Vector) Take(src *Vector, rows []uint32) {
	switch {
	case src.Type.Width() > 0:
		v.Reset(src.Type, len(rows))
		gatherWidth(v, 0, src, rows)
	case src.Dict != nil:
		gather(v.ResetDictionary(src.Dict, len(rows)), src.Codes, rows)
	default:
		v.Reset(src.Type, 0)
		v.AppendRows(src, rows)
		return
	}
	if src.Nulls != nil {
		gather(v.MakeNulls(), src.Nulls, rows)
	}
}

// TakeOrNull is like Take, but a row may be None, which yields a null.
func (v *Vector) TakeOrNull(src *Vector, rows []uint32) {
	switch {
	case !hasNone(rows):
		v.Take(src, rows)
	case src.Dict != nil:
		gatherOrZero(v.ResetDictionary(src.Dict, len(rows)), src.Codes, rows)
		gatherNulls(v.MakeNulls(), src.Nulls, rows)
	default:
		v.Reset(src.Type, 0)
		v.AppendRows(src, rows)
	}
}

// Refer is like TakeOrNull, for a src that never changes, such as a stored column. Text and nested values are not
// copied: v becomes dictionary-encoded, with src as its dictionary and rows as its codes.
func (v *Vector) Refer(src *Vector, rows []uint32) {
	if src.Type.Width() > 0 || src.Dict != nil || src.Len == 0 {
		v.TakeOrNull(src, rows)
		return
	}
	codes, missing := v.ResetDictionary(src, len(rows)), hasNone(rows)
	copy(codes, rows)
	if missing {
		for i, row := range rows {
			if row == None {
				codes[i] = 0
			}
		}
	}
	if missing || src.Nulls != nil {
		gatherNulls(v.MakeNulls(), src.Nulls, rows)
	}
}

// Flat returns v if it is flat. Otherwise it decodes v into scratch, and returns scratch.
func (v *Vector) Flat(scratch *Vector) *Vector {
	if v.Dict == nil {
		return v
	}
	scratch.Reset(v.Type, 0)
	scratch.Append(v)
	return scratch
}

// Clone returns a copy of v that stays valid after its batch is reused. A dictionary is shared, not copied.
func (v *Vector) Clone() *Vector {
	if v.Dict != nil {
		return &Vector{Type: v.Type, Len: v.Len, Nulls: slices.Clone(v.Nulls), Dict: v.Dict, Codes: slices.Clone(v.Codes)}
	}
	clone := New(v.Type, 0)
	clone.Append(v)
	return clone
}

func gatherWidth(dst *Vector, at int, src *Vector, rows []uint32) {
	switch src.Type.Width() {
	case 1:
		gather(Values[uint8](dst)[at:], Values[uint8](src), rows)
	case 2:
		gather(Values[uint16](dst)[at:], Values[uint16](src), rows)
	case 4:
		gather(Values[uint32](dst)[at:], Values[uint32](src), rows)
	case 8:
		gather(Values[uint64](dst)[at:], Values[uint64](src), rows)
	default:
		gather(Values[Int128](dst)[at:], Values[Int128](src), rows)
	}
}

func gatherWidthOrZero(dst *Vector, at int, src *Vector, rows []uint32) {
	switch src.Type.Width() {
	case 1:
		gatherOrZero(Values[uint8](dst)[at:], Values[uint8](src), rows)
	case 2:
		gatherOrZero(Values[uint16](dst)[at:], Values[uint16](src), rows)
	case 4:
		gatherOrZero(Values[uint32](dst)[at:], Values[uint32](src), rows)
	case 8:
		gatherOrZero(Values[uint64](dst)[at:], Values[uint64](src), rows)
	default:
		gatherOrZero(Values[Int128](dst)[at:], Values[Int128](src), rows)
	}
}

//go:noinline
func gather[T any](dst, src []T, rows []uint32) {
	dst = dst[:len(rows)]
	for ; len(rows) >= 4 && len(dst) >= 4; rows, dst = rows[4:], dst[4:] {
		dst[0], dst[1], dst[2], dst[3] = src[rows[0]], src[rows[1]], src[rows[2]], src[rows[3]]
	}
	for i, row := range rows {
		dst[i] = src[row]
	}
}

func gatherOrZero[T any](dst, src []T, rows []uint32) {
	var zero T
	dst = dst[:len(rows)]
	for i, row := range rows {
		if row == None {
			dst[i] = zero
		} else {
			dst[i] = src[row]
		}
	}
}

func gatherNulls(dst, src []bool, rows []uint32) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = row == None || (src != nil && src[row])
	}
}

// shortText is the fixed number of bytes that gatherText moves for a short value, which is cheaper than a call to copy.
const shortText = 32

// gatherText copies byte strings: the value of rows[i], which starts at data[from[rows[i]]], goes to
// dst[offsets[i]:offsets[i+1]]. A row whose destination is empty is not read, so it may be None. dst must have
// shortText spare bytes after the last value, which may be overwritten.
func gatherText[T int32 | int64](dst []byte, offsets []T, data []byte, from []int64, rows []uint32) {
	type half = [shortText / 2]byte
	at, ends := int(offsets[0]), offsets[1:][:len(rows)]
	for i, row := range rows {
		end := int(ends[i])
		if end == at {
			continue
		}
		if start := int(from[row]); end-at <= shortText && start+shortText <= len(data) {
			in, out := (*[shortText]byte)(data[start:start+shortText]), (*[shortText]byte)(dst[at:at+shortText])
			low, high := half(in[:]), half(in[len(half{}):])
			*(*half)(out[:]), *(*half)(out[len(half{}):]) = low, high
		} else {
			copy(dst[at:end], data[start:])
		}
		at = end
	}
}

// hasNone reports whether any row is None. It tests eight rows with one branch.
func hasNone(rows []uint32) bool {
	for ; len(rows) >= 8; rows = rows[8:] {
		w := (*[4]uint64)(unsafe.Pointer(&rows[0]))
		// None has its top bit set and real row numbers seldom do, so test the eight top bits first.
		if (w[0]|w[1]|w[2]|w[3])&(1<<63|1<<31) != 0 && slices.Contains(rows[:8], None) {
			return true
		}
	}
	return slices.Contains(rows, None)
}
