package reference

import (
	"math"
	"slices"
)

// aggregates maps each aggregate's name to a function of a group's non-null values, of which there is at least one.
var aggregates = map[string]func(v []any) any{
	"count":            func(v []any) any { return int64(len(v)) },
	"count_distinct":   func(v []any) any { return int64(len(unique(v))) },
	"min":              func(v []any) any { return slices.MinFunc(v, compare) },
	"max":              func(v []any) any { return slices.MaxFunc(v, compare) },
	"first":            func(v []any) any { return v[0] },
	"last":             func(v []any) any { return v[len(v)-1] },
	"to_list":          func(v []any) any { return v },
	"to_distinct_list": func(v []any) any { return unique(v) },
	"sum":              sum,
	"mean":             func(v []any) any { return mean(v) },
	"median": func(v []any) any {
		return mean(slices.SortedFunc(slices.Values(v), compare)[(len(v)-1)/2 : len(v)/2+1])
	},
	"std": func(v []any) any {
		if len(v) < 2 {
			return nil
		}
		centre := mean(v)
		squares := sum(each(v, func(x any) any { return math.Pow(toFloat(x)-centre, 2) }))
		return math.Sqrt(toFloat(squares) / float64(len(v)-1))
	},
}

func sum(values []any) any {
	total := values[0]
	for _, v := range values[1:] {
		if i, ok := v.(int64); ok {
			total = intArithmetic("add", total.(int64), i)
		} else {
			total = toFloat(total) + toFloat(v)
		}
	}
	return total
}

func mean(values []any) float64 { return toFloat(sum(values)) / float64(len(values)) }

func unique(values []any) (out []any) {
	for _, v := range values {
		if !contains(out, v) {
			out = append(out, v)
		}
	}
	return out
}

func aggregate(op string, args []expression, ordered bool) expression {
	if len(args) == 0 {
		return expression{column{name: "count", typ: Int}, func(_ row, group []row) any { return int64(len(group)) }}
	}
	out := column{name: op + "(" + args[0].name + ")", typ: args[0].typ}
	var ifEmpty any
	switch op {
	case "count", "count_distinct":
		out.typ, ifEmpty = Int, int64(0)
	case "mean", "std", "median":
		out.typ, out.inexact = Float, true
	case "to_list", "to_distinct_list":
		out.typ, out.bag = listOf[out.typ], !ordered
	}
	return expression{out, func(_ row, group []row) any {
		values := nonNull(each(group, args[0].on))
		if len(values) == 0 {
			return ifEmpty
		}
		if (op == "first" || op == "last") && !ordered && len(unique(values)) > 1 {
			refuse("which value is %s is unspecified", op)
		}
		return aggregates[op](values)
	}}
}
