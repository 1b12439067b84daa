package function

import (
	"unicode/utf8"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func init() {
	register(bound.Function{
		Name: "str.len_chars", MinArgs: 1, MaxArgs: 1, Bind: signature(intType, textType), Kernel: stateless(countChars),
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs, Range: within(0, bound.MaxLength),
	})
}

func countChars(dst *column.Vector, args []*column.Vector, n int) error {
	out := kernel.Begin[int64](dst, intType, n, args...)
	for i := range out {
		out[i] = int64(utf8.RuneCountInString(kernel.ViewText(args[0].Bytes(i))))
	}
	return nil
}
