package join

import (
	"bytes"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
)

// encoder turns values into codes: unsigned integers such that a build value and a probe value compare as their codes
// do. The code of a null is arbitrary.
//
// A value of up to 64 bits has its kernel.OrderCodes. Any other is coded by its place among the build
// side's values. If those are "b" and "d", then "a" is 0, "b" is 1, "c" is 2, "d" is 3 and "e" is 4.
type encoder struct {
	// values is set if values are coded by their place. distinct then lists a row for each of them, in ascending order.
	values   *column.Vector
	distinct []uint32
}

// newEncoder returns the encoder for the build side's values, and their codes, with the spare capacity that a search needs.
func newEncoder(ctx *exec.Context, values *column.Vector) (e encoder, codes []uint64, err error) {
	if err := ctx.Memory.Reserve(8 * int64(values.Len)); err != nil {
		return e, nil, err
	}
	codes = column.Make[uint64](values.Len + fewSteps)[:values.Len]
	if width := values.Type.Width(); width > 0 && width <= 8 {
		return e, e.encode(codes, values), nil
	}
	if err := ctx.Memory.Reserve(4*int64(values.Len) + values.Footprint()); err != nil {
		return e, nil, err
	}
	rows := column.Make[uint32](values.Len)[:0]
	for row := range values.Len {
		if !values.IsNull(row) {
			rows = append(rows, uint32(row))
		}
	}
	compared := 0
	slices.SortFunc(rows, func(a, b uint32) int {
		if compared++; compared%rowsPerStep == 0 && err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return 0 // which ends the sort quickly
		}
		return compareValues(values, int(a), values, int(b))
	})
	e.values, e.distinct = values, rows[:0]
	for _, row := range rows {
		if n := len(e.distinct); n == 0 || compareValues(values, int(row), values, int(e.distinct[n-1])) != 0 {
			e.distinct = append(e.distinct, row)
		}
		codes[row] = 2*uint64(len(e.distinct)) - 1
	}
	return e, codes, err
}

// compareValues is kernel.CompareRows for rows that are not null.
func compareValues(a *column.Vector, i int, b *column.Vector, j int) int {
	if a.Type.IsBytes() {
		return bytes.Compare(a.Bytes(i), b.Bytes(j))
	}
	return kernel.CompareRows(a, i, b, j)
}

// encode returns the codes of v, reusing the memory of codes.
func (e *encoder) encode(codes []uint64, v *column.Vector) []uint64 {
	codes = column.Resize(codes, v.Len)
	if kernel.OrderCodes(codes, v) {
		return codes
	}
	for i := range codes {
		if !v.IsNull(i) {
			below, found := slices.BinarySearchFunc(e.distinct, i, func(row uint32, i int) int { return compareValues(e.values, int(row), v, i) })
			codes[i] = 2*uint64(below) + uint64(kernel.BitOf(found))
		}
	}
	return codes
}
