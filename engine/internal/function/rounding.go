package function

import (
	"math"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func init() {
	register(rounding("floor", 1, math.Floor, kernel.Floor))
	register(rounding("ceil", 1, math.Ceil, kernel.Ceiling))
	register(rounding("round", 2, math.RoundToEven, kernel.HalfEven))
}

// rounding describes a function that rounds floats by ofFloat and decimals by mode. A second argument, if it takes
// one, is the number of decimal places to keep.
func rounding(name string, args int, ofFloat func(float64) float64, mode kernel.Rounding) bound.Function {
	return bound.Function{
		Name: name, MinArgs: args, MaxArgs: args, Bind: bindRounding,
		Kernel: func(e *bound.Expr) kernel.Func {
			places := 0
			if args == 2 {
				places = int(min(kernel.Int128At(e.Args[1].Value, 0).Lo, math.MaxInt16))
			}
			switch {
			case !e.Type.IsFloat():
				return roundDecimals(e, places, mode)
			case args == 1:
				return mapFloats(e.Type, ofFloat)
			}
			return mapFloats(e.Type, toPlaces(places, ofFloat))
		},
		Deterministic: true, NullIfNull: bound.FirstArg,
		// Rounding 9.9 up needs one more digit, which a decimal of 38 digits cannot be given.
		CannotRaise: func(e *bound.Expr, _ []bound.Range) bool {
			return e.Type.IsFloat() || e.Type.Precision > e.Args[0].Type.Precision
		},
	}
}

func bindRounding(call bound.Call) (*bound.Expr, error) {
	if len(call.Args) == 2 {
		decimals, err := option[int64](call, 1, "decimals")
		if err != nil {
			return nil, err
		}
		if decimals < 0 {
			return nil, planError("round takes 0 or more decimals, not %d", decimals)
		}
	}
	switch t := call.Args[0].Type; {
	case t.IsInteger() || t.Kind == column.Null:
		return call.Args[0], nil
	case t.IsFloat():
		return call.Returning(t), nil
	case t.Kind == column.Decimal:
		return call.Returning(column.DecimalOf(min(max(t.Precision, t.Scale)+1, column.MaxDigits), t.Scale)), nil
	}
	return nil, wrongType(call, "a number", call.Args[0])
}

// toPlaces turns a function that rounds to an integer into one that keeps some decimal places.
func toPlaces(places int, round func(float64) float64) func(float64) float64 {
	unit := math.Pow10(places)
	return func(x float64) float64 {
		if math.Abs(x*unit) < 1<<53 {
			return round(x*unit) / unit
		}
		return x // it is too large to have digits beyond those places
	}
}

func roundDecimals(e *bound.Expr, places int, mode kernel.Rounding) kernel.Func {
	dropped := max(e.Type.Scale-places, 0)
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		v := args[0]
		kernel.Begin[byte](dst, e.Type, n, v)
		return overflowAt(e, v, kernel.MapIntegers(dst, func(i int) (column.Int128, bool) {
			x, _ := kernel.ShiftDigits(kernel.Int128At(v, i), -dropped, mode)
			return kernel.ShiftDigits(x, dropped, mode)
		}))
	}
}
