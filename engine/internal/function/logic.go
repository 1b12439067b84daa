package function

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// The operators of three-valued logic.
var And, Or, Not *bound.Function

func init() {
	And = register(connective("and", "&", false))
	Or = register(connective("or", "|", true))
	Not = register(bound.Function{
		Name: "not", Notation: bound.Notation{Prefix: "~"}, MinArgs: 1, MaxArgs: 1,
		Bind: signature(boolType, boolType), Kernel: stateless(negate),
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs, Simplify: simplifyNot,
		Selectivity: func(e *bound.Expr) float64 {
			if inner := e.Args[0]; inner.Op == bound.OpCall && inner.Func != Not && inner.Func.Selectivity != nil {
				return 1 - inner.Func.Selectivity(inner)
			}
			return DefaultSelectivity
		},
	})
}

// DefaultSelectivity is the fraction of rows that a condition is taken to keep when nothing is known about it.
const DefaultSelectivity = 0.35

// Conjuncts appends to list the conditions that e joins by "and", from left to right.
func Conjuncts(e *bound.Expr, list []*bound.Expr) []*bound.Expr { return e.Operands(And, list) }

func negate(dst *column.Vector, args []*column.Vector, n int) error {
	kernel.FlipBits(kernel.Begin[uint8](dst, boolType, n, args...), column.Values[uint8](args[0]))
	return nil
}

func simplifyNot(e *bound.Expr) *bound.Expr {
	switch inner := e.Args[0]; {
	case inner.Func == Not:
		return inner.Args[0]
	case inner.Relation() != 0:
		return comparisons[inner.Relation().Negated()].Call(boolType, inner.Args...)
	}
	return e
}

// connective describes "and" or "or". One argument with the deciding value, false or true, decides the result.
func connective(name, sign string, deciding bool) bound.Function {
	return bound.Function{
		Name: name, Notation: bound.Notation{Infix: sign, Associative: true}, MinArgs: 2, MaxArgs: 2,
		Bind: signature(boolType, boolType, boolType), Lazy: compileConnective,
		Deterministic: true, CannotRaise: always,
		Simplify: func(e *bound.Expr) *bound.Expr {
			for i, arg := range e.Args {
				if isConstant(arg, deciding) {
					return arg
				}
				if isConstant(arg, !deciding) {
					return e.Args[1-i]
				}
			}
			return e
		},
	}
}

// compileConnective compiles a whole chain of "and", or of "or". An operand that can raise is evaluated only on the
// rows that the earlier ones left undecided, so y != 0 & x // y > 1 never divides by zero. Other operands are evaluated
// on all rows, which is faster than selecting some.
func compileConnective(e *bound.Expr, compiler bound.Compiler) bound.LazyKernel {
	terms := e.Operands(e.Func, nil)
	if e.Func == Or {
		terms = equalitiesToSets(terms)
	}
	operands := make([]struct {
		onAll  func(*column.Vector) (*column.Vector, error)
		onSome func([]uint32) (*column.Vector, error)
	}, len(terms))
	for i, term := range terms {
		if i > 0 && term.Fallible() {
			operands[i].onSome = compiler.OnSomeRows(term)
		} else {
			operands[i].onAll = compiler.OnAllRows(term)
		}
	}
	logic := kernel.Logic{Or: e.Func == Or}
	var scratch column.Vector
	return func(dst *column.Vector, n int) (v *column.Vector, err error) {
		logic.Start(dst, n)
		for _, operand := range operands {
			var rows []uint32
			if operand.onAll != nil {
				v, err = operand.onAll(&scratch)
			} else if rows = logic.Undecided(); len(rows) > 0 {
				v, err = operand.onSome(rows)
			} else {
				break
			}
			if err != nil {
				return nil, err
			}
			logic.Add(v, rows)
		}
		return logic.Finish(), nil
	}
}

// equalitiesToSets replaces each long run of alternatives such as x = 1 | x = 2 | x = 5 | x = 9 by one is_in.
func equalitiesToSets(terms []*bound.Expr) (merged []*bound.Expr) {
	const minRun = 4 // this many comparisons cost about as much as one look-up in a set
	for len(terms) > 0 {
		first, n := terms[0], 0
		for n < len(terms) && terms[n].Func == Eq && terms[n].Args[1].IsConst() && terms[n].Args[0].Equal(first.Args[0]) {
			n++
		}
		if n < minRun || first.Volatile() {
			n = max(n, 1)
			merged = append(merged, terms[:n]...)
		} else {
			list := column.New(column.ListOf(first.Args[0].Type), 0)
			for _, term := range terms[:n] {
				list.Children[0].Append(term.Args[1].Value)
			}
			list.EndRow()
			merged = append(merged, IsIn.Call(boolType, first.Args[0], bound.Const(list)))
		}
		terms = terms[n:]
	}
	return merged
}
