// Package kernel holds the loops over vectors that expressions and operators are made of.
package kernel

import (
	"unsafe"

	"grism/engine/internal/column"
)

// Func computes n rows into dst, which must not be one of args. An argument is flat or dictionary-encoded. It has n
// rows, or is a constant: one row that applies to all n. A null row never causes an error. A Func may keep scratch
// memory between calls, so each worker needs its own.
type Func func(dst *column.Vector, args []*column.Vector, n int) error

type integer = column.Integer

type float interface{ float32 | float64 }

type number interface{ integer | float }

// RowMask returns a mask such that i&mask is the index of row i in an argument: 0 for a constant, and otherwise all
// ones. One loop then serves constants and columns without a branch.
func RowMask(v *column.Vector) int {
	if v.Len == 1 {
		return 0
	}
	return -1
}

// Bits reinterprets flags as bytes of 0 and 1, without a copy, for branch-free loops.
func Bits(flags []bool) []uint8 {
	return unsafe.Slice((*uint8)(unsafe.Pointer(unsafe.SliceData(flags))), len(flags))
}

// BitOf returns 1 for true and 0 for false, without a branch.
func BitOf(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

// Begin resets dst to n rows of a fixed-width type, null wherever any argument is null. It returns the values for the
// caller to fill.
func Begin[T any](dst *column.Vector, t *column.Type, n int, args ...*column.Vector) []T {
	dst.Reset(t, n)
	for _, arg := range args {
		if arg.Len == n {
			AddNulls(dst, arg.Nulls)
		} else if arg.IsNull(0) {
			setAll(dst.MakeNulls(), true)
		}
	}
	return column.Values[T](dst)
}

// AddNulls also marks as null the rows of dst that are set in nulls, which may be nil. dst must own its null flags.
func AddNulls(dst *column.Vector, nulls []bool) {
	switch {
	case nulls == nil:
	case dst.Nulls == nil:
		copy(dst.MakeNulls(), nulls)
	default:
		marks := Bits(dst.Nulls)
		for i, null := range Bits(nulls[:len(marks)]) {
			marks[i] |= null
		}
	}
}

func setAll[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}

// mapRows sets each non-null row i of dst to value(i). It stops at the first row for which value reports false and
// returns that row, or returns -1.
func mapRows[T any](dst *column.Vector, value func(i int) (T, bool)) int {
	out := column.Values[T](dst)
	for i := range out {
		if dst.IsNull(i) {
			continue
		}
		var ok bool
		if out[i], ok = value(i); !ok {
			return i
		}
	}
	return -1
}

// AppendRows resets dst and builds n rows of bytes or lists. A row is null if any argument is null there. For each
// other row it calls add, which appends the row's bytes or elements to dst.
func AppendRows(dst *column.Vector, t *column.Type, n int, args []*column.Vector, add func(i int) error) error {
	dst.Reset(t, 0)
rows:
	for i := range n {
		for _, arg := range args {
			if arg.IsNull(i & RowMask(arg)) {
				dst.AppendNulls(1)
				continue rows
			}
		}
		if err := add(i); err != nil {
			return err
		}
		dst.EndRow()
	}
	return nil
}

// BytesAt returns row i of a text or binary argument, which may be a constant.
func BytesAt(v *column.Vector, i int) []byte { return v.Bytes(i & RowMask(v)) }

// ViewText reinterprets bytes as a string, without a copy. The string is valid only while the bytes do not change.
func ViewText(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Decode locates row i of an argument that may be a constant or dictionary-encoded. It returns the flat vector that
// holds the value, and the value's row in it.
func Decode(v *column.Vector, i int) (*column.Vector, int) {
	i &= RowMask(v)
	if v.Dict != nil {
		return v.Dict, int(v.Codes[i])
	}
	return v, i
}
