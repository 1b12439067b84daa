package function

import (
	"bytes"
	"unicode/utf8"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

func init() {
	register(affixTest("str.starts_with", true))
	register(affixTest("str.ends_with", false))
	register(bound.Function{
		Name: "str.slice", MinArgs: 3, MaxArgs: 3, Bind: bindSlice, Kernel: stateless(sliceChars),
		Deterministic: true, NullIfNull: bound.FirstArg | bound.SecondArg,
		// A negative length raises.
		CannotRaise: func(e *bound.Expr, args []bound.Range) bool {
			return e.Args[2].IsConst() && (e.Args[2].Value.IsNull(0) || args[2].Low.Hi >= 0)
		},
	})
}

// searchSelectivity is the fraction of rows in which a search for text is taken to succeed.
const searchSelectivity = 0.1

func affixTest(name string, prefix bool) bound.Function {
	return bound.Function{
		Name: name, MinArgs: 2, MaxArgs: 2, Bind: signature(boolType, textType, textType), Kernel: stateless(hasAffix(prefix)),
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs, Selectivity: fraction(searchSelectivity),
	}
}

func hasAffix(prefix bool) kernel.Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := kernel.Begin[bool](dst, boolType, n, args...)
		for i := range out {
			if text, affix := kernel.BytesAt(args[0], i), kernel.BytesAt(args[1], i); prefix {
				out[i] = bytes.HasPrefix(text, affix)
			} else {
				out[i] = bytes.HasSuffix(text, affix)
			}
		}
		return nil
	}
}

func bindSlice(call bound.Call) (*bound.Expr, error) {
	if length, _ := option[int64](call, 2, "length"); length < 0 {
		return nil, planError("str.slice takes a length of 0 or more, not %d", length)
	}
	return signature(textType, textType, intType, intType)(call)
}

// skipChars returns the number of bytes in the first n characters.
func skipChars(text []byte, n int64) int {
	for at := range kernel.ViewText(text) {
		if n--; n < 0 {
			return at
		}
	}
	return len(text)
}

// sliceChars counts a negative offset from the end, and takes a null length as all the rest.
func sliceChars(dst *column.Vector, args []*column.Vector, n int) error {
	offsets, lengths := column.Values[int64](args[1]), column.Values[int64](args[2])
	return kernel.AppendRows(dst, textType, n, args[:2], func(i int) error {
		text, offset := kernel.BytesAt(args[0], i), offsets[i&kernel.RowMask(args[1])]
		if offset < 0 {
			offset += int64(utf8.RuneCountInString(kernel.ViewText(text)))
		}
		text = text[skipChars(text, max(offset, 0)):]
		i &= kernel.RowMask(args[2])
		if !args[2].IsNull(i) {
			if lengths[i] < 0 {
				return fault.New(fault.Execution, "str.slice takes a length of 0 or more, not %d", lengths[i])
			}
			text = text[:skipChars(text, max(lengths[i]+min(offset, 0), 0))]
		}
		dst.Data = append(dst.Data, text...)
		return nil
	})
}
