package binder

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/column/columntest"
	"grism/engine/internal/eval"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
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
			exprs[i] = nullOf(column.Of(column.Null))
		}
	}
	e, err := call(logical.Expr{Op: op}, exprs)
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
	s.want(converted(f, intType), "cannot cast NaN to int64")
	s.want(converted(d, intType), "2 -1 0 null")
	if got := s.call("gt", 24, d).String(); got != "c < 24.00" {
		t.Errorf("the constant should take the column's type and the right side: %s", got)
	}
}

func TestTextAndTimes(t *testing.T) {
	s := &sheet{t: t}
	text := s.col(textType, "straße a a", "a\nb", nil)
	zoned := &column.Type{Kind: column.Timestamp, Zone: "America/New_York"}
	at := converted(s.col(textType, "2024-11-03T01:30:00-05:00", "1969-12-31 23:59:59", nil), zoned)
	s.want(s.call("str.to_uppercase", text), `"STRASSE A A" "A\nB" null`)
	s.want(s.call("str.slice", text, -6, 2), `"ße" "" null`)
	s.want(s.call("str.replace", text, "(a)", "<$1>", false), `"str<a>ße a a" "<a>\nb" null`)
	s.want(s.call("str.contains", text, "a.*b", false), "false false null")
	s.want(s.call("list.get", s.call("str.split", text, " "), -2, true), `"a" null null`)
	s.want(s.call("str.replace", text, `^[\w]+\W`, "", false), `"a a" "b" null`)
	s.want(s.call("str.replace", text, "b", "$0$$", false), `"straße a a" "a\nb$" null`)
	s.want(converted(constantOf(floatType, 1e-7), textType), `"1e-7" "1e-7" "1e-7"`)
	s.want(s.call("dt.weekday", at), "7 3 null")
	s.want(s.call("dt.truncate", at, "1h"), "2024-11-03 01:00:00-05:00 1969-12-31 23:00:00-05:00 null")
	s.want(s.call("dt.truncate", at, "1w"), "2024-10-28 00:00:00-04:00 1969-12-29 00:00:00-05:00 null")
	s.want(s.call("lt", at, constantOf(column.Of(column.Date), 0)), "false true null")
	s.want(s.call("ge", at, "1969-12-31 23:59:59.5"), "true false null")
}

func TestLiteralsAreChecked(t *testing.T) {
	for _, c := range []struct{ kind, value, want string }{
		{"int8", "[1, null ,-128]", "[1, null, -128]"}, {"string", `["a\"]", ""]`, `["a\"]", ""]`},
		{"float64", `["-inf",1e3]`, "[-inf, 1000.0]"}, {"uint64", "[18446744073709551615]", "[18446744073709551615]"},
		{"int8", "[128]", ""}, {"int8", "[1.5]", ""}, {"int8", "[[1]]", ""}, {"int8", "[1", ""}, {"string", "[1]", ""},
		{"bool", "[{}]", ""}, {"entity", "[]", ""}, {"timestamp", "[]", ""}, {"binary", `["!"]`, ""},
	} {
		e, err := literal(logical.Expr{Type: &logical.Type{Kind: "list", Elem: &logical.Type{Kind: c.kind}}, Value: []byte(c.value)})
		if (c.want == "" && fault.KindOf(err) != fault.Plan) || (c.want != "" && (err != nil || e.String() != c.want)) {
			t.Errorf("%s of %s gave %v, %v", c.value, c.kind, e, err)
		}
	}
}

// Whole batches take the quick loops, dictionaries and spans; constants, one row at a time, take the plain ones.
func TestBatchesAgreeWithSingleRows(t *testing.T) {
	const rows = 24
	r, types := rand.New(rand.NewPCG(1, 2)), columntest.Types()
	options := map[string]*bound.Expr{
		"round": constantOf(intType, 1), "is_between": constantOf(textType, "left"), "dt.truncate": constantOf(textType, "1mo"),
		"str.contains": constantOf(boolType, true), "str.replace": constantOf(boolType, true), "list.get": constantOf(boolType, true),
	}
	for _, op := range slices.Sorted(maps.Keys(functions)) {
		for trial := 0; trial < 400 && op != "random"; trial++ {
			s, args := &sheet{t: t}, make([]*bound.Expr, functions[op].fewest)
			kind := types[r.IntN(len(types))]
			for i := range args {
				if i > 0 && op == "is_in" {
					kind = column.ListOf(kind)
				} else if r.IntN(2) == 0 {
					kind = types[r.IntN(len(types))]
				}
				switch values := columntest.Values(r, kind, rows); {
				case i == len(args)-1 && options[op] != nil:
					args[i] = options[op]
				case i > 0 && r.IntN(2) == 0:
					args[i] = constantOf(kind, values[0])
				case r.IntN(2) == 0:
					args[i] = s.add(columntest.DictionaryEncoded(r, kind, values))
				default:
					args[i] = s.add(columntest.Flat(r, kind, values))
				}
			}
			e, err := call(logical.Expr{Op: op}, args)
			if to := types[r.IntN(len(types))]; op == "cast" {
				e, err = castTo(args[0], to)
			}
			if err == nil {
				s.checkAgainstRows(e)
			} else if fault.KindOf(err) != fault.Plan {
				t.Fatal(err)
			}
		}
	}
}

func (s *sheet) checkAgainstRows(e *bound.Expr) {
	var want []string
	var passing []uint32
	raises := false
	for i := range s.batch.Len {
		var row []*bound.Expr
		for _, v := range s.batch.Columns {
			row = append(row, constantOf(v.Type, v.Value(i)))
		}
		folded := eval.Fold(e.Substitute(s.layout, row))
		if raises = raises || folded.Op != bound.OpConst; !raises {
			if want = append(want, folded.String()); want[i] == "true" {
				passing = append(passing, uint32(i))
			}
		}
	}
	ev := eval.Compile(e, s.layout)
	for range 3 { // a dictionary is computed only once enough rows have used it
		v, err := ev.Eval(&s.batch)
		if raises != (err != nil) || (raises && !e.Fallible()) {
			s.t.Fatalf("%s of %s: %v; a row raises: %v; fallible: %v", e, s.layout[0].Type, err, raises, e.Fallible())
		}
		if !raises && (!v.Type.Equal(e.Type) || !slices.Equal(formatted(v), want)) {
			s.t.Fatalf("%s of %s = %s %v, want %s %v", e, s.layout[0].Type, v.Type, formatted(v), e.Type, want)
		}
	}
	if !raises && e.Type.Kind == column.Bool {
		if got, err := eval.CompileFilter([]*bound.Expr{e}, s.layout).Select(&s.batch); err != nil || !slices.Equal(got, passing) {
			s.t.Fatalf("filter %s of %s = %v, %v, want %v", e, s.layout[0].Type, got, err, passing)
		}
	}
}
