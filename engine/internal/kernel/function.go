package kernel

import (
	"math/rand/v2"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

// Function gives the Func of a scalar operation whose result has type t. Field names a struct's field.
func Function(op, field string, t *column.Type) Func {
	if r := RelationOf(op); r != 0 {
		return comparison(r)
	}
	switch op {
	case "cast":
		return func(dst *column.Vector, args []*column.Vector, _ int) error { return Cast(dst, args[0], t) }
	case "not":
		return negate
	case "is_null", "is_not_null":
		return nullTest(bitOf(op == "is_not_null"))
	case "is_between":
		return between
	case "random":
		return uniform
	case "add", "sub", "mul", "div", "floordiv", "mod", "pow":
		return arithmetic(op, t)
	case "neg", "abs", "round", "floor", "ceil", "sqrt", "exp", "log":
		return mathematics(op, t)
	case "str.contains":
		return containsPattern()
	case "str.replace":
		return replaceFirst()
	case "str.starts_with", "str.ends_with":
		return affixTest(op == "str.starts_with")
	case "str.to_lowercase", "str.to_uppercase":
		return changeCase(op == "str.to_uppercase")
	case "str.len_chars":
		return countChars
	case "str.slice":
		return sliceChars
	case "str.strip_chars":
		return stripChars
	case "str.split":
		return splitText(t)
	case "dt.year", "dt.month", "dt.day", "dt.hour", "dt.minute", "dt.second", "dt.weekday":
		return datePart(op)
	case "dt.truncate":
		return truncate
	case "is_in", "list.contains":
		return listSearch(op == "is_in")
	case "list.len":
		return listLength
	case "list.get":
		return listElement()
	case "dot", "cosine_similarity", "l2_distance":
		return distance(op, t)
	case "struct.field":
		return structField(field)
	}
	return func(*column.Vector, []*column.Vector, int) error {
		return fault.New(fault.Internal, "internal error: no kernel computes %q", op)
	}
}

func uniform(dst *column.Vector, _ []*column.Vector, n int) error {
	out := begin[float64](dst, column.Of(column.Float64), n)
	for i := range out {
		out[i] = rand.Float64()
	}
	return nil
}
