package kernel

import (
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

func listLength(dst *column.Vector, args []*column.Vector, n int) error {
	out := begin[int64](dst, column.Of(column.Int64), n, args...)
	for i := range out {
		lists, row := decoded(args[0], i)
		lo, hi := lists.Span(row)
		out[i] = int64(hi - lo)
	}
	return nil
}

// listSearch looks for an item in each row's list. For is_in the item comes first, and a null element makes a
// failed search unknown.
func listSearch(isIn bool) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := begin[bool](dst, column.Of(column.Bool), n, args...)
		list, item := args[bitOf(isIn)], args[bitOf(!isIn)]
		for i := range out {
			if out[i] = false; dst.IsNull(i) {
				continue
			}
			lists, row := decoded(list, i)
			elements, unknown := lists.Children[0], false
			for lo, hi := lists.Span(row); lo < hi && !out[i]; lo++ {
				out[i] = CompareRows(elements, lo, item, i&Spread(item)) == 0
				unknown = unknown || elements.IsNull(lo)
			}
			if isIn && unknown && !out[i] {
				if dst.Nulls == nil {
					dst.MakeNulls()
				}
				dst.Nulls[i] = true
			}
		}
		return nil
	}
}

func listElement() Func {
	var rows []uint32
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		list, index, lenient := args[0], args[1], args[2].Data[0] == 1
		rows = column.Resize(rows, n)
		for i := range rows {
			if rows[i] = column.None; list.IsNull(i&Spread(list)) || index.IsNull(i&Spread(index)) {
				continue
			}
			lists, row := decoded(list, i)
			lo, hi := lists.Span(row)
			at, size := column.Values[int64](index)[i&Spread(index)], int64(hi-lo)
			if at >= -size && at < size {
				rows[i] = uint32(int64(lo) + at + size&(at>>63))
			} else if !lenient {
				return fault.New(fault.Execution,
					"list.get: the index %d is out of bounds for a list of %d; pass null_on_oob=True for a null", at, size)
			}
		}
		lists, _ := decoded(list, 0)
		dst.TakeOrNull(lists.Children[0], rows)
		return nil
	}
}

func structField(name string) Func {
	var rows []uint32
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		v := args[0]
		rows = column.Resize(rows, n)
		for i := range rows {
			if rows[i] = column.None; !v.IsNull(i) {
				_, row := decoded(v, i)
				rows[i] = uint32(row)
			}
		}
		structs, _ := decoded(v, 0)
		dst.TakeOrNull(structs.Children[fieldFor(v.Type, name, 0)], rows)
		return nil
	}
}
