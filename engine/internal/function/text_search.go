package function

import (
	"unicode/utf8"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// literalThird is for the functions whose arguments begin (x, pattern, literal).
const literalThird literalOption = 2

func init() {
	register(bound.Function{
		Name: "str.contains", MinArgs: 3, MaxArgs: 3, Bind: literalThird.checking(signature(boolType, textType, textType, boolType)),
		Kernel: containsPattern, Deterministic: true, CannotRaise: literalThird.isValid, NullIfNull: bound.AllArgs,
		Selectivity: fraction(searchSelectivity),
	})
	register(bound.Function{
		Name: "str.count_matches", MinArgs: 3, MaxArgs: 3, Bind: literalThird.checking(signature(intType, textType, textType, boolType)),
		Kernel: countMatches, Deterministic: true, CannotRaise: literalThird.isValid, NullIfNull: bound.AllArgs,
		Range: within(0, bound.MaxLength),
	})
	register(bound.Function{
		Name: "str.find", MinArgs: 4, MaxArgs: 4, Bind: bindFind, Kernel: findPattern,
		Deterministic: true, NullIfNull: bound.AllArgs, Range: within(0, bound.MaxLength),
		CannotRaise: func(e *bound.Expr, args []bound.Range) bool {
			return isConstant(e.Args[3], false) || literalThird.isValid(e, args)
		},
	})
	register(bound.Function{
		Name: "str.extract", MinArgs: 3, MaxArgs: 3, Bind: noLiteralOption.checking(bindExtract), Kernel: extractGroup,
		Deterministic: true, CannotRaise: noLiteralOption.isValid, NullIfNull: bound.AllArgs,
	})
	register(bound.Function{
		Name: "str.extract_all", MinArgs: 2, MaxArgs: 2,
		Bind:   noLiteralOption.checking(signature(column.ListOf(textType), textType, textType)),
		Kernel: extractAll, Deterministic: true, CannotRaise: noLiteralOption.isValid, NullIfNull: bound.AllArgs,
	})
}

func containsPattern(e *bound.Expr) kernel.Func {
	patternAt := literalThird.matcher(e)
	return func(dst *column.Vector, args []*column.Vector, n int) (err error) {
		var p *pattern
		out, varies := kernel.Begin[bool](dst, boolType, n, args...), args[1].Len > 1
		for i := range out {
			out[i] = false
			if dst.IsNull(i) {
				continue
			}
			if p == nil || varies {
				if p, err = patternAt(args, i); err != nil {
					return err
				}
			}
			if text := kernel.BytesAt(args[0], i); p.regexp != nil {
				out[i] = p.regexp.Match(text)
			} else {
				out[i] = p.plain.Index(text) >= 0
			}
		}
		return nil
	}
}

func countMatches(e *bound.Expr) kernel.Func {
	patternAt := literalThird.matcher(e)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := kernel.Begin[int64](dst, intType, n, args...)
		for i := range out {
			out[i] = 0
			if dst.IsNull(i) {
				continue
			}
			p, err := patternAt(args, i)
			if err != nil {
				return err
			}
			p.each(kernel.BytesAt(args[0], i), false, func([]int) bool {
				out[i]++
				return true
			})
		}
		return nil
	}
}

// bindFind takes (x, pattern, literal, strict). Unless it is strict, a pattern that is not valid yields null.
func bindFind(call bound.Call) (*bound.Expr, error) {
	strict, err := option[bool](call, 3, "strict")
	if err != nil {
		return nil, err
	}
	bind := signature(intType, textType, textType, boolType, boolType)
	if strict {
		return literalThird.checking(bind)(call)
	}
	if _, err := option[bool](call, 2, "literal"); err != nil {
		return nil, err
	}
	return bind(call)
}

func findPattern(e *bound.Expr) kernel.Func {
	patternAt, strict := literalThird.matcher(e), isConstant(e.Args[3], true)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := kernel.Begin[int64](dst, intType, n, args...)
		for i := range out {
			out[i] = 0
			if dst.IsNull(i) {
				continue
			}
			var match []int
			text := kernel.BytesAt(args[0], i)
			if p, err := patternAt(args, i); err == nil {
				match = p.find(text, false)
			} else if strict {
				return err
			}
			if match == nil {
				markNull(dst, i)
			} else {
				out[i] = int64(utf8.RuneCountInString(kernel.ViewText(text[:match[0]])))
			}
		}
		return nil
	}
}

func bindExtract(call bound.Call) (*bound.Expr, error) {
	e, err := signature(textType, textType, textType, intType)(call)
	if err != nil {
		return nil, err
	}
	if group, err := option[int64](call, 2, "group_index"); err != nil || group < 0 {
		return nil, planError("the group_index of str.extract must be a plain integer of 0 or more, not %s", call.Args[2])
	}
	return e, nil
}

// extractGroup yields null where the pattern does not match, or has no such group, or the group takes no part.
func extractGroup(e *bound.Expr) kernel.Func {
	patternAt, group := noLiteralOption.matcher(e), column.Values[int64](e.Args[2].Value)[0]
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return buildTexts(dst, n, args, func(i int) (bool, error) {
			p, err := patternAt(args, i)
			if err != nil {
				return false, err
			}
			text := kernel.BytesAt(args[0], i)
			match := p.find(text, group > 0)
			if group >= int64(len(match)/2) || match[2*group] < 0 {
				return false, nil
			}
			appendText(dst, text[match[2*group]:match[2*group+1]])
			return true, nil
		})
	}
}

func extractAll(e *bound.Expr) kernel.Func {
	patternAt := noLiteralOption.matcher(e)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return kernel.AppendRows(dst, e.Type, n, args, func(i int) error {
			p, err := patternAt(args, i)
			if err != nil {
				return err
			}
			text := kernel.BytesAt(args[0], i)
			p.each(text, false, func(match []int) bool {
				dst.Children[0].AppendBytes(text[match[0]:match[1]])
				return true
			})
			return nil
		})
	}
}
