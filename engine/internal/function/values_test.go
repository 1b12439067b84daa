package function_test

import (
	"math"
	"strings"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
)

var (
	boolType  = column.Of(column.Bool)
	intType   = column.Of(column.Int64)
	floatType = column.Of(column.Float64)
	textType  = column.Of(column.String)
)

// sheet is a batch that a test builds a column at a time.
type sheet struct {
	t      *testing.T
	layout []*bound.Column
	batch  column.Batch
}

func (s *sheet) add(v *column.Vector) *bound.Expr {
	c := &bound.Column{Name: "c", Type: v.Type}
	s.layout, s.batch.Columns, s.batch.Len = append(s.layout, c), append(s.batch.Columns, v), v.Len
	return c.Ref()
}

func (s *sheet) col(t *column.Type, values ...any) *bound.Expr {
	return s.add(column.FromValues(t, values...))
}

func (s *sheet) call(op string, args ...any) *bound.Expr {
	s.t.Helper()
	exprs := make([]*bound.Expr, len(args))
	for i, arg := range args {
		switch x := arg.(type) {
		case *bound.Expr:
			exprs[i] = x
		case int:
			exprs[i] = constantOf(intType, x)
		case float64:
			exprs[i] = constantOf(floatType, x)
		case string:
			exprs[i] = constantOf(textType, x)
		case bool:
			exprs[i] = constantOf(boolType, x)
		default:
			exprs[i] = constantOf(column.Of(column.Null), nil)
		}
	}
	e, err := function.Bind(bound.Call{Func: function.Named(op), Args: exprs})
	if err != nil {
		s.t.Fatal(err)
	}
	return e
}

func constantOf(t *column.Type, value any) *bound.Expr {
	return bound.Const(column.FromValues(t, value))
}

func formatted(v *column.Vector) (rows []string) {
	for i := range v.Len {
		rows = append(rows, kernel.Format(v, i))
	}
	return rows
}

// want checks the rows of e, joined by spaces, or the start of its error.
func (s *sheet) want(e *bound.Expr, want string) {
	s.t.Helper()
	v, err := eval.Compile(e, s.layout).Eval(&s.batch)
	if err != nil && (fault.KindOf(err) != fault.Execution || !strings.HasPrefix(err.Error(), want)) {
		s.t.Errorf("%s: %v, want %s", e, err, want)
	} else if err == nil && strings.Join(formatted(v), " ") != want {
		s.t.Errorf("%s = %v, want %s", e, formatted(v), want)
	}
}

func TestNumbers(t *testing.T) {
	s := &sheet{t: t}
	x, y := s.col(intType, 7, -7, math.MaxInt64, nil), s.col(intType, 2, 2, 0, 0)
	f := s.col(floatType, 2.5, math.Copysign(0, -1), math.NaN(), nil)
	u := s.col(column.Of(column.Uint64), 7, uint64(1<<63), uint64(math.MaxInt64), 0)
	d := s.col(column.DecimalOf(15, 2), 250, -105, 5, nil)
	nonzero := s.call("ne", y, 0)
	s.want(s.call("add", x, 1), "overflow of int64 in 9223372036854775807 + 1")
	s.want(s.call("floordiv", x, y), "division by zero")
	s.want(s.call("when", nonzero, s.call("floordiv", x, y), nil), "3 -4 null null")
	s.want(s.call("and", nonzero, s.call("eq", s.call("mod", x, y), 1)), "true true false false")
	s.want(s.call("or", s.call("eq", y, 0), s.call("gt", s.call("floordiv", x, y), 0)), "true false true true")
	s.want(s.call("coalesce", x, s.call("floordiv", 1, s.call("sub", y, 2))), "7 -7 9223372036854775807 -1")
	s.want(s.call("lt", x, u), "false true false null")
	s.want(s.call("sub", u, 1), "6 9223372036854775807 9223372036854775806 -1")
	s.want(s.call("round", f, 0), "2.0 -0.0 NaN null")
	s.want(s.call("gt", f, 1e300), "false false true null")
	s.want(s.call("is_in", f, constantOf(column.ListOf(floatType), []any{0.0, math.NaN()})), "false true true null")
	s.want(s.call("is_in", x, constantOf(column.ListOf(intType), []any{7, nil})), "true null null null")
	s.want(s.call("floordiv", 1.0, 0.1), "9.0 9.0 9.0 9.0")
	s.want(s.call("mul", s.call("mul", d, s.call("sub", 1, d)), s.call("add", 1, d)), "-13.125000 0.107625 0.049875 null")
	s.want(s.call("round", d, 1), "2.50 -1.00 0.00 null")
	s.want(s.call("floor", d), "2.00 -2.00 0.00 null")
	s.want(s.call("is_between", d, 0.05, 2.5, "left"), "false false true null")
	s.want(function.Convert(f, intType), "cannot cast NaN to int64")
	s.want(function.Convert(d, intType), "2 -1 0 null")
	if got := s.call("gt", 24, d).String(); got != "c < 24.00" {
		t.Errorf("the constant should take the column's type and the right side: %s", got)
	}
}

func TestTextAndTimes(t *testing.T) {
	s := &sheet{t: t}
	text := s.col(textType, "straße a a", "a\nb", nil)
	zoned := &column.Type{Kind: column.Timestamp, Zone: "America/New_York"}
	at := function.Convert(s.col(textType, "2024-11-03T01:30:00-05:00", "1969-12-31 23:59:59", nil), zoned)
	s.want(s.call("str.to_uppercase", text), `"STRASSE A A" "A\nB" null`)
	s.want(s.call("str.slice", text, -6, 2), `"ße" "" null`)
	s.want(s.call("str.replace", text, "(a)", "<$1>", false), `"str<a>ße a a" "<a>\nb" null`)
	s.want(s.call("str.contains", text, "a.*b", false), "false false null")
	s.want(s.call("list.get", s.call("str.split", text, " "), -2, true), `"a" null null`)
	s.want(s.call("str.replace", text, `^[\w]+\W`, "", false), `"a a" "b" null`)
	s.want(s.call("str.replace", text, "b", "$0$$", false), `"straße a a" "a\nb$" null`)
	s.want(function.Convert(constantOf(floatType, 1e-7), textType), `"1e-7" "1e-7" "1e-7"`)
	s.want(s.call("dt.weekday", at), "7 3 null")
	s.want(s.call("dt.truncate", at, "1h"), "2024-11-03 01:00:00-05:00 1969-12-31 23:00:00-05:00 null")
	s.want(s.call("dt.truncate", at, "1w"), "2024-10-28 00:00:00-04:00 1969-12-29 00:00:00-05:00 null")
	s.want(s.call("lt", at, constantOf(column.Of(column.Date), 0)), "false true null")
	s.want(s.call("ge", at, "1969-12-31 23:59:59.5"), "true false null")
}
