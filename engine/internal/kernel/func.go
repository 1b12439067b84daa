// Package kernel holds the loops over vectors that expressions and operators are made of.
package kernel

import (
	"unsafe"

	"grism/engine/internal/column"
)

// Func computes n rows into dst, which is none of args. An argument, flat or coded, has n rows, or one row that
// stands for all. A null row never raises. A Func may keep scratch, so it belongs to one worker.
type Func func(dst *column.Vector, args []*column.Vector, n int) error

type integer = column.Integer

type float interface{ float32 | float64 }

type number interface{ integer | float }

// RowMask gives the mask that turns a row's number into its place in v: 0 if one row stands for all.
func RowMask(v *column.Vector) int {
	if v.Len == 1 {
		return 0
	}
	return -1
}

// Bits shows flags as bytes of 0 and 1, for loops that do not branch.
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

// Begin gives dst n rows of a fixed-width type, null wherever an argument is.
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

// AddNulls makes dst, which owns its marks, null also where nulls says.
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

// mapRows sets each row of dst that is not null by a function that may refuse it. It gives the first refused, or -1.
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

// AppendRows builds n rows of bytes or lists, null wherever an argument is; add appends the contents of the others.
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

// BytesAt gives row i of an argument.
func BytesAt(v *column.Vector, i int) []byte { return v.Bytes(i & RowMask(v)) }

// ViewText reads bytes as a string, which must not outlive them.
func ViewText(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Decode gives the flat vector and the row in it that hold row i of an argument.
func Decode(v *column.Vector, i int) (*column.Vector, int) {
	if i &= RowMask(v); v.Dict != nil {
		return v.Dict, int(v.Codes[i])
	}
	return v, i
}
