package function

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

func init() {
	register(bound.Function{
		Name: "list.len", MinArgs: 1, MaxArgs: 1, Bind: bindListLength, Kernel: stateless(listLength),
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs, Range: within(0, bound.MaxLength),
	})
	register(bound.Function{
		Name: "list.get", MinArgs: 3, MaxArgs: 3, Bind: bindListElement, Kernel: listElement, Simplify: simplifyListElement,
		Deterministic: true, NullIfNull: bound.FirstArg | bound.SecondArg,
		CannotRaise: func(e *bound.Expr, _ []bound.Range) bool { return isConstant(e.Args[2], true) }, // null_on_oob
	})
}

// expectList checks that argument i is a list or a map. A null becomes a null list.
func expectList(call bound.Call, i int) error {
	switch x := call.Args[i]; {
	case x.Type.Kind == column.Null:
		call.Args[i] = bound.Null(column.ListOf(x.Type))
	case x.Type.Elem == nil:
		return wrongType(call, "a list", x)
	}
	return nil
}

func bindListLength(call bound.Call) (*bound.Expr, error) {
	return call.Returning(intType), expectList(call, 0)
}

func listLength(dst *column.Vector, args []*column.Vector, n int) error {
	out := kernel.Begin[int64](dst, intType, n, args...)
	for i := range out {
		lists, row := kernel.Decode(args[0], i)
		lo, hi := lists.Span(row)
		out[i] = int64(hi - lo)
	}
	return nil
}

func bindListElement(call bound.Call) (_ *bound.Expr, err error) {
	if err := expectList(call, 0); err != nil {
		return nil, err
	}
	if call.Args[1], err = expect(call, call.Args[1], intType); err != nil {
		return nil, err
	}
	_, err = option[bool](call, 2, "null_on_oob")
	return call.Returning(call.Args[0].Type.Elem), err
}

// listElement counts a negative index from the end.
func listElement(e *bound.Expr) kernel.Func {
	nullIfOutside := isConstant(e.Args[2], true)
	var rows []uint32
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		list, index := args[0], args[1]
		rows = column.Resize(rows, n)
		for i := range rows {
			rows[i] = column.None
			if list.IsNull(i&kernel.RowMask(list)) || index.IsNull(i&kernel.RowMask(index)) {
				continue
			}
			lists, row := kernel.Decode(list, i)
			lo, hi := lists.Span(row)
			at, size := column.Values[int64](index)[i&kernel.RowMask(index)], int64(hi-lo)
			if at >= -size && at < size {
				rows[i] = uint32(int64(lo) + at + size&(at>>63))
			} else if !nullIfOutside {
				return indexOutOfBounds(at, size)
			}
		}
		lists, _ := kernel.Decode(list, 0)
		dst.TakeOrNull(lists.Children[0], rows)
		return nil
	}
}

func indexOutOfBounds(index, size int64) error {
	return fault.New(fault.Execution, "list.get: the index %d is out of bounds for a list of %d; pass null_on_oob=True for a null", index, size)
}
