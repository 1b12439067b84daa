package function

import (
	"bytes"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

var split = register(bound.Function{
	Name: "str.split", MinArgs: 2, MaxArgs: 2, Bind: signature(column.ListOf(textType), textType, textType), Kernel: splitText,
	Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs,
})

func splitText(e *bound.Expr) kernel.Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return kernel.AppendRows(dst, e.Type, n, args, func(i int) error {
			for part := range bytes.SplitSeq(kernel.BytesAt(args[0], i), kernel.BytesAt(args[1], i)) {
				dst.Children[0].AppendBytes(part)
			}
			return nil
		})
	}
}

// splitPart is list.get of str.split, which builds no list. Its arguments are (x, separator, index, null_on_oob), of which
// only the first varies. A plan cannot name it.
var splitPart = &bound.Function{
	Name: "str.split_part", Kernel: findPart, Deterministic: true, NullIfNull: bound.AllArgs,
	CannotRaise: func(e *bound.Expr, _ []bound.Range) bool { return isConstant(e.Args[3], true) },
}

// simplifyListElement turns list.get into splitPart where it can.
func simplifyListElement(e *bound.Expr) *bound.Expr {
	list, index := e.Args[0], e.Args[1]
	known := func(arg *bound.Expr) bool { return arg.IsConst() && !arg.Value.IsNull(0) }
	if list.Func != split || !known(index) || !known(list.Args[1]) || len(list.Args[1].Value.Bytes(0)) == 0 {
		return e
	}
	return splitPart.Call(e.Type, list.Args[0], list.Args[1], index, e.Args[2])
}

func findPart(e *bound.Expr) kernel.Func {
	separator, index, nullIfOutside := e.Args[1].Value.Bytes(0), column.Values[int64](e.Args[2].Value)[0], isConstant(e.Args[3], true)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return buildTexts(dst, n, args[:1], func(i int) (bool, error) {
			text, skipped := kernel.BytesAt(args[0], i), index
			if index < 0 {
				skipped += int64(bytes.Count(text, separator) + 1)
			}
			part, rest, more := bytes.Cut(text, separator)
			for ; skipped > 0 && more; skipped-- {
				part, rest, more = bytes.Cut(rest, separator)
			}
			if skipped == 0 {
				appendText(dst, part)
			} else if !nullIfOutside {
				return false, indexOutOfBounds(index, int64(bytes.Count(text, separator)+1))
			}
			return skipped == 0, nil
		})
	}
}
