package function

import (
	"bytes"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// literalFourth is for the functions whose arguments are (x, pattern, value, literal).
const literalFourth literalOption = 3

func init() {
	bind := literalFourth.checking(signature(textType, textType, textType, textType, boolType))
	register(bound.Function{
		Name: "str.replace", MinArgs: 4, MaxArgs: 4, Bind: bind,
		Kernel:        func(e *bound.Expr) kernel.Func { return replaceMatches(e, false) },
		Deterministic: true, CannotRaise: literalFourth.isValid, NullIfNull: bound.AllArgs,
	})
	register(bound.Function{
		Name: "str.replace_all", MinArgs: 4, MaxArgs: 4, Bind: bind,
		Kernel:        func(e *bound.Expr) kernel.Func { return replaceMatches(e, true) },
		Deterministic: true, NullIfNull: bound.AllArgs,
		// A long value may make too much text of a row that the query excludes.
		CannotRaise: func(e *bound.Expr, args []bound.Range) bool {
			const shortValue = 32
			return literalFourth.isValid(e, args) && e.Args[2].IsConst() && len(e.Args[2].Value.Bytes(0)) <= shortValue
		},
	})
}

func replaceMatches(e *bound.Expr, all bool) kernel.Func {
	patternAt, literal := literalFourth.matcher(e), literalFourth.isSet(e.Args)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return kernel.AppendRows(dst, textType, n, args, func(i int) error {
			p, err := patternAt(args, i)
			if err != nil {
				return err
			}
			text, value := kernel.BytesAt(args[0], i), kernel.BytesAt(args[2], i)
			references, copied := 0, 0
			if !literal {
				references = bytes.Count(value, []byte("$"))
			}
			substitute := func(match []int) bool {
				most := match[0] - copied + len(value) + references*(match[1]-match[0])
				if all && len(dst.Data)+most > maxBatchText {
					err = tooMuchText(e.Func.Name, n)
					return false
				}
				reserveText(dst, most)
				dst.Data, copied = append(dst.Data, text[copied:match[0]]...), match[1]
				if references == 0 {
					dst.Data = append(dst.Data, value...)
				} else {
					dst.Data = p.expand(dst.Data, value, text, match)
				}
				return true
			}
			if all {
				p.each(text, references > 0, substitute)
			} else if match := p.find(text, references > 0); match != nil {
				substitute(match)
			}
			appendText(dst, text[copied:])
			return err
		})
	}
}
