// Package function declares the scalar functions. Each is one descriptor, a bound.Function, in the same file as the
// code that binds it and the kernel that computes it. text_length.go is the smallest example.
//
// The tests find every registered function, call it on random and extreme values, and check what its descriptor claims.
package function

import (
	"maps"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

var registry = map[string]*bound.Function{}

// register adds a function to those that plans can name. Call it from an init function.
func register(f bound.Function) *bound.Function {
	if registry[f.Name] != nil {
		panic("function: " + f.Name + " is registered twice")
	}
	registry[f.Name] = &f
	return &f
}

// Named returns the function that has a name in the plan JSON, or nil.
func Named(name string) *bound.Function { return registry[name] }

// Names lists the names of all functions, in order.
func Names() []string { return slices.Sorted(maps.Keys(registry)) }

// Bind checks a call's arguments, and returns its typed expression.
func Bind(call bound.Call) (*bound.Expr, error) {
	if n := len(call.Args); n < call.Func.MinArgs || n > call.Func.MaxArgs {
		return nil, wrongCount(call)
	}
	call.Args = slices.Clone(call.Args)
	return call.Func.Bind(call)
}

// unlimited is the MaxArgs of a function that takes any number of arguments.
const unlimited = 1 << 30

// stateless returns the Kernel of a function whose loop needs neither the call nor any scratch of its own.
func stateless(loop kernel.Func) func(*bound.Expr) kernel.Func {
	return func(*bound.Expr) kernel.Func { return loop }
}

// always is the CannotRaise of a function that succeeds on all values.
func always(*bound.Expr, []bound.Range) bool { return true }

// within returns the Range of a function whose results are always from low to high.
func within(low, high int64) func(*bound.Expr, []bound.Range) bound.Range {
	return func(*bound.Expr, []bound.Range) bound.Range { return bound.Between(low, high) }
}

// fraction returns the Selectivity of a function that is taken to be true for a fixed fraction of rows.
func fraction(f float64) func(*bound.Expr) float64 { return func(*bound.Expr) float64 { return f } }

// anyArgument is the TakesEntity of a function whose arguments may all be entities.
func anyArgument(_, _ int) bool { return true }

func planError(format string, args ...any) error { return fault.New(fault.Plan, format, args...) }
