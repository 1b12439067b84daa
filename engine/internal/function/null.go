package function

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// The tests for null.
var IsNull, IsNotNull *bound.Function

func init() {
	IsNull = register(nullTest("is_null", true, 0.1))
	IsNotNull = register(nullTest("is_not_null", false, 0.95))
}

func nullTest(name string, ifNull bool, selectivity float64) bound.Function {
	return bound.Function{
		Name: name, MinArgs: 1, MaxArgs: 1, TakesEntity: anyArgument,
		Bind: func(call bound.Call) (*bound.Expr, error) { return call.Returning(boolType), nil },
		Kernel: stateless(func(dst *column.Vector, args []*column.Vector, n int) error {
			out := kernel.Begin[uint8](dst, boolType, n)
			clear(out)
			copy(out, kernel.Bits(args[0].Nulls))
			if !ifNull {
				kernel.FlipBits(out, out)
			}
			return nil
		}),
		Deterministic: true, CannotRaise: always, NeverNull: true, Selectivity: fraction(selectivity),
	}
}
