package binder

import (
	"maps"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/resolve"
	"grism/engine/logical"
)

var (
	boolType  = column.Of(column.Bool)
	intType   = column.Of(column.Int64)
	floatType = column.Of(column.Float64)
	textType  = column.Of(column.String)
)

// function binds a call with fewest to most arguments. It may change the slice of arguments.
type function struct {
	fewest, most int
	bind         func(e logical.Expr, args []*bound.Expr) (*bound.Expr, error)
}

const unlimited = 1 << 30

var functions = map[string]function{
	"add": {2, 2, bindArithmetic}, "sub": {2, 2, bindArithmetic}, "mul": {2, 2, bindArithmetic},
	"div": {2, 2, bindArithmetic}, "floordiv": {2, 2, bindArithmetic}, "mod": {2, 2, bindArithmetic},
	"pow": {2, 2, bindArithmetic}, "neg": {1, 1, bindSign}, "abs": {1, 1, bindSign},
	"round": {2, 2, bindRounding}, "floor": {1, 1, bindRounding}, "ceil": {1, 1, bindRounding},
	"sqrt": {1, 1, bindReal}, "exp": {1, 1, bindReal}, "log": {1, 2, bindReal},

	"eq": {2, 2, bindComparison}, "ne": {2, 2, bindComparison}, "lt": {2, 2, bindComparison},
	"le": {2, 2, bindComparison}, "gt": {2, 2, bindComparison}, "ge": {2, 2, bindComparison},
	"is_between": {4, 4, bindBetween}, "is_in": {2, 2, bindMembership},
	"and": signature(boolType, boolType, boolType), "or": signature(boolType, boolType, boolType),
	"not": signature(boolType, boolType), "is_null": {1, 1, bindNullTest}, "is_not_null": {1, 1, bindNullTest},
	"when": {3, unlimited, bindChoice}, "coalesce": {1, unlimited, bindChoice}, "fill_null": {2, 2, bindChoice},
	"cast": {1, 1, bindCast}, "random": signature(floatType),

	"str.contains": {3, 3, bindPattern}, "str.replace": {4, 4, bindPattern}, "str.slice": {3, 3, bindSlice},
	"str.starts_with": signature(boolType, textType, textType), "str.ends_with": signature(boolType, textType, textType),
	"str.to_lowercase": signature(textType, textType), "str.to_uppercase": signature(textType, textType),
	"str.len_chars": signature(intType, textType), "str.strip_chars": signature(textType, textType, textType),
	"str.split": signature(column.ListOf(textType), textType, textType),

	"dt.year": {1, 1, bindDatePart}, "dt.month": {1, 1, bindDatePart}, "dt.day": {1, 1, bindDatePart},
	"dt.hour": {1, 1, bindDatePart}, "dt.minute": {1, 1, bindDatePart}, "dt.second": {1, 1, bindDatePart},
	"dt.weekday": {1, 1, bindDatePart}, "dt.truncate": {2, 2, bindTruncate},

	"list.len": {1, 1, bindList}, "list.get": {3, 3, bindList}, "list.contains": {2, 2, bindMembership},
	"struct.field": {1, 1, bindField},

	"dot": {2, 2, bindDistance}, "cosine_similarity": {2, 2, bindDistance}, "l2_distance": {2, 2, bindDistance},
}

// call binds a scalar function to its arguments, which it checks and casts.
func call(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	f, ok := functions[e.Op]
	if !ok {
		names := append(slices.Sorted(maps.Keys(functions)), aggregateNames...)
		return nil, planError("unknown function %q%s", e.Op, fault.Suggest(e.Op, names))
	}
	if len(args) < f.fewest || len(args) > f.most || (e.Op == "when" && len(args)%2 == 0) {
		return nil, planError("%s cannot take %d arguments", e.Op, len(args))
	}
	return f.bind(e, slices.Clone(args))
}

func wrongType(op, wanted string, x *bound.Expr) error {
	if sign, ok := operatorSigns[op]; ok {
		op = sign
	}
	return planError("%s takes %s, but %s is %s; cast it, or use another column", op, wanted, x, x.Type)
}

func nullOf(t *column.Type) *bound.Expr { return bound.Const(column.FromValues(t, nil)) }

// expect gives x as the type of a parameter. A null does for any type, and any integer for an int64.
func expect(op string, x *bound.Expr, t *column.Type) (*bound.Expr, error) {
	if x.Type.Kind == t.Kind || x.Type.Kind == column.Null || (x.Type.IsInteger() && t.IsInteger()) {
		return converted(x, t), nil
	}
	return nil, wrongType(op, t.String(), x)
}

// signature is a function of fixed types.
func signature(result *column.Type, parameters ...*column.Type) function {
	return function{len(parameters), len(parameters), func(e logical.Expr, args []*bound.Expr) (_ *bound.Expr, err error) {
		for i, t := range parameters {
			if args[i], err = expect(e.Op, args[i], t); err != nil {
				return nil, err
			}
		}
		return bound.Call(e.Op, result, args...), nil
	}}
}

// option reads an argument that must be a constant.
func option[T any](op, name string, x *bound.Expr) (value T, err error) {
	ok := false
	if x.Op == bound.OpConst {
		value, ok = x.Value.Value(0).(T)
	}
	if !ok {
		err = planError("the %s of %s must be a plain %T, not %s", name, op, value, x)
	}
	return value, err
}

func bindCast(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	t, err := resolve.Type(e.Type)
	if err != nil {
		return nil, err
	}
	if err := resolve.CheckZone(args[0].Type); err != nil {
		return nil, err
	}
	return castTo(args[0], t)
}

func bindNullTest(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	return bound.Call(e.Op, boolType, args...), nil
}

func bindComparison(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	a, b, err := unify(args[0], args[1])
	if err != nil {
		return nil, err
	}
	return bound.Comparison(e.Op, a, b), nil
}

// bindBetween gives two comparisons, unless that would evaluate something volatile twice.
func bindBetween(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	closed, err := option[string](e.Op, "closed", args[3])
	if err != nil {
		return nil, err
	}
	sides := []string{"none", "left", "right", "both"}
	ends := slices.Index(sides, closed)
	if ends < 0 {
		return nil, planError("closed cannot be %q%s", closed, fault.Suggest(closed, sides))
	}
	if args[0].Volatile() {
		return bound.Call(e.Op, boolType, args...), blend(e.Op, args[:3])
	}
	low, err := bindComparison(logical.Expr{Op: []string{"gt", "ge"}[ends&1]}, []*bound.Expr{args[0], args[1]})
	if err != nil {
		return nil, err
	}
	high, err := bindComparison(logical.Expr{Op: []string{"lt", "le"}[ends>>1]}, []*bound.Expr{args[0], args[2]})
	return bound.Call("and", boolType, low, high), err
}

// bindChoice binds when and coalesce; fill_null is a coalesce.
func bindChoice(e logical.Expr, args []*bound.Expr) (_ *bound.Expr, err error) {
	var values []*bound.Expr
	var places []int
	for i, arg := range args {
		if e.Op != "when" || i%2 == 1 || i == len(args)-1 {
			values, places = append(values, arg), append(places, i)
		} else if args[i], err = expect(e.Op, arg, boolType); err != nil {
			return nil, err
		}
	}
	if err := blend(e.Op, values); err != nil {
		return nil, err
	}
	for i, place := range places {
		args[place] = values[i]
	}
	out := &bound.Expr{Op: "coalesce", Type: values[0].Type, Args: args, Domain: values[0].Domain}
	if e.Op == "when" {
		out.Op = e.Op
	}
	return out, nil
}

var aggregateNames = []string{
	"count", "count_distinct", "sum", "min", "max", "mean", "std", "median", "first", "last", "to_list", "to_distinct_list",
}

func isAggregate(op string) bool { return slices.Contains(aggregateNames, op) }

// aggregateCall gives an aggregate's argument as it is to be read, and the result's type. Sums read int64, uint64,
// float64, decimals or durations; means the same but durations; std and median read float64.
func aggregateCall(fn string, arg *bound.Expr) (*bound.Expr, *column.Type, error) {
	switch {
	case fn == "count" || (fn == "count_distinct" && arg != nil):
		return arg, intType, nil
	case arg == nil:
		return nil, nil, planError("%s takes one expression", fn)
	case fn == "to_list" || fn == "to_distinct_list":
		return arg, column.ListOf(arg.Type), nil
	case fn == "min" || fn == "max" || fn == "first" || fn == "last" || (fn == "sum" && arg.Type.Kind == column.Duration):
		return arg, arg.Type, nil
	case !countable(arg.Type):
		return nil, nil, wrongType(fn, "numbers", arg)
	case fn == "std" || fn == "median" || arg.Type.IsFloat():
		return converted(arg, floatType), floatType, nil
	}
	total := arg.Type
	if total.Kind == column.Decimal {
		total = column.DecimalOf(column.MaxDigits, total.Scale)
	} else if total.Kind != column.Uint64 {
		arg, total = converted(arg, intType), intType
	}
	if fn == "mean" {
		total = floatType
	}
	return arg, total, nil
}

// countable reports whether a type can stand for a number.
func countable(t *column.Type) bool {
	return t.IsNumeric() || t.Kind == column.Bool || t.Kind == column.Null
}

// commonOr gives the type that holds both, or an error for an operator that needs one.
func commonOr(op string, a, b *bound.Expr) (*column.Type, error) {
	if t, ok := kernel.Common(a.Type, b.Type); ok {
		return t, nil
	}
	return nil, mismatch(op, a, b)
}

func mismatch(op string, a, b *bound.Expr) error {
	return planError("%s does not take %s (%s) and %s (%s); cast one of them", operatorSigns[op], a, a.Type, b, b.Type)
}
