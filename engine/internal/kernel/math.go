package kernel

import (
	"math"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

var realFunctions = map[string]func(float64) float64{
	"neg": func(x float64) float64 { return -x }, "abs": math.Abs, "round": math.RoundToEven, "floor": math.Floor,
	"ceil": math.Ceil, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log,
}

// mathematics gives a function of one number; round and log may have a second argument.
func mathematics(op string, t *column.Type) Func {
	switch t.Kind {
	case column.Float32:
		return realFunction[float32](op, t)
	case column.Float64:
		return realFunction[float64](op, t)
	default:
		return wholeFunction(op, t)
	}
}

func realFunction[T float](op string, t *column.Type) Func {
	f := realFunctions[op]
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out, xs := begin[T](dst, t, n, args...), column.Values[T](args[0])
		switch {
		case op == "log" && len(args) == 2:
			bases, p, q := column.Values[T](args[1]), Spread(args[0]), Spread(args[1])
			for i := range out {
				out[i] = T(math.Log(float64(xs[i&p])) / math.Log(float64(bases[i&q])))
			}
		case op == "round":
			unit := math.Pow10(int(min(Whole(args[1], 0).Lo, math.MaxInt16)))
			for i, x := range xs {
				if out[i] = x; math.Abs(float64(x)*unit) < 1<<53 { // a larger one has no such digits
					out[i] = T(f(float64(x)*unit) / unit)
				}
			}
		default:
			for i, x := range xs {
				out[i] = T(f(float64(x)))
			}
		}
		return nil
	}
}

func wholeFunction(op string, t *column.Type) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		v, dropped, mode := args[0], max(t.Scale, 0), upward
		begin[byte](dst, t, n, v)
		switch op {
		case "round":
			dropped, mode = dropped-int(min(Whole(args[1], 0).Lo, uint64(dropped))), halfEven
		case "floor":
			mode = downward
		}
		if t.Width() == 8 && (op == "neg" || op == "abs") && changeSigns(column.Values[int64](dst), column.Values[int64](v), op == "neg") {
			return nil
		}
		bad := mapWhole(dst, func(i int) (int128, bool) {
			switch x := Whole(v, i); op {
			case "neg":
				return neg128(x), true
			case "abs":
				return abs128(x), true
			default:
				x, _ = shiftDigits(x, -dropped, mode)
				return shiftDigits(x, dropped, mode)
			}
		})
		if bad >= 0 {
			return fault.New(fault.Execution, "overflow of %s in %s(%s)", t, op, Format(v, bad))
		}
		return nil
	}
}

// changeSigns negates all values or just the negative ones, and reports whether all fit.
func changeSigns(out, values []int64, all bool) bool {
	always, trouble := -int64(bitOf(all)), int64(0)
	for i, x := range values {
		flip := x>>63 | always
		out[i] = x ^ flip - flip
		trouble |= x & -x
	}
	return trouble >= 0
}
