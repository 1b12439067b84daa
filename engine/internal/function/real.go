package function

import (
	"math"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func init() {
	register(realFunction("sqrt", math.Sqrt))
	register(realFunction("exp", math.Exp))

	log := realFunction("log", math.Log)
	log.MaxArgs, log.Kernel = 2, logarithm // the second argument is a base
	register(log)
}

// realFunction describes a function of one real number. A value outside its domain yields NaN.
func realFunction(name string, f func(float64) float64) bound.Function {
	return bound.Function{
		Name: name, MinArgs: 1, MaxArgs: 1, Bind: bindReal,
		Kernel:        func(e *bound.Expr) kernel.Func { return mapFloats(e.Type, f) },
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs,
	}
}

// bindReal computes in float32 if every argument is one, and else in float64.
func bindReal(call bound.Call) (*bound.Expr, error) {
	t := call.Args[0].Type
	for _, arg := range call.Args {
		if !ActsAsNumber(arg.Type) {
			return nil, wrongType(call, "a number", arg)
		}
		if arg.Type.Kind != column.Float32 {
			t = floatType
		}
	}
	return allAs(call.Func, t, call.Args...), nil
}

// mapFloats returns the kernel that applies f to its first argument, which has the float type t.
func mapFloats(t *column.Type, f func(float64) float64) kernel.Func {
	if t.Kind == column.Float32 {
		return mapFloatsOf[float32](t, f)
	}
	return mapFloatsOf[float64](t, f)
}

func mapFloatsOf[T float32 | float64](t *column.Type, f func(float64) float64) kernel.Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := kernel.Begin[T](dst, t, n, args...)
		for i, x := range column.Values[T](args[0]) {
			out[i] = T(f(float64(x)))
		}
		return nil
	}
}

func logarithm(e *bound.Expr) kernel.Func {
	switch {
	case len(e.Args) == 1:
		return mapFloats(e.Type, math.Log)
	case e.Type.Kind == column.Float32:
		return logarithmToBase[float32]
	}
	return logarithmToBase[float64]
}

func logarithmToBase[T float32 | float64](dst *column.Vector, args []*column.Vector, n int) error {
	out := kernel.Begin[T](dst, args[0].Type, n, args...)
	xs, bases := column.Values[T](args[0]), column.Values[T](args[1])
	p, q := kernel.RowMask(args[0]), kernel.RowMask(args[1])
	for i := range out {
		out[i] = T(math.Log(float64(xs[i&p])) / math.Log(float64(bases[i&q])))
	}
	return nil
}
