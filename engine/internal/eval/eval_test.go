package eval

import (
	"math"
	"slices"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
)

var intType, boolType = column.Of(column.Int64), column.Of(column.Bool)

func oneColumn(t *column.Type, values ...any) (*bound.Expr, []*bound.Column, *column.Batch) {
	c := &bound.Column{Name: "x", Type: t}
	return c.Ref(), []*bound.Column{c}, &column.Batch{Len: len(values), Columns: []*column.Vector{column.FromValues(t, values...)}}
}

func compared(op string, x *bound.Expr, value any) *bound.Expr {
	return function.Compare(function.Named(op).Relation, x, bound.Const(column.FromValues(x.Type, value)))
}

func selected(t *testing.T, b *column.Batch, layout []*bound.Column, conditions ...*bound.Expr) []uint32 {
	t.Helper()
	rows, err := CompileFilter(conditions, layout).Select(b)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestMergedIntervalsAgreeWithLogic(t *testing.T) {
	for kind, values := range map[column.Kind][]any{
		column.Int64:   {math.MinInt64, -1, 0, 1, math.MaxInt64, nil},
		column.Uint64:  {0, 1, uint64(math.MaxUint64), nil},
		column.Float32: {math.Inf(-1), -1, math.Copysign(0, -1), 0, 0.1, math.Inf(1), math.NaN(), nil},
	} {
		x, layout, b := oneColumn(column.Of(kind), values...)
		var tests []*bound.Expr
		for _, op := range []string{"eq", "ne", "lt", "le", "gt", "ge"} {
			for _, value := range values {
				tests = append(tests, compared(op, x, value))
			}
		}
		for _, p := range tests {
			for _, q := range tests {
				whole := compared("eq", function.Named("and").Call(boolType, p, q), true)
				if got, want := selected(t, b, layout, p, q), selected(t, b, layout, whole); !slices.Equal(got, want) {
					t.Fatalf("%s of %s: %v, want %v", whole, kind, got, want)
				}
			}
		}
	}
}

func TestConditionsGuardThoseAfterThem(t *testing.T) {
	x, layout, b := oneColumn(intType, 0, 3, nil, 4)
	divides := compared("eq", function.Named("mod").Call(intType, bound.Const(column.FromValues(intType, 8)), x), 0)
	if got := selected(t, b, layout, compared("ne", x, 0), divides); !slices.Equal(got, []uint32{3}) {
		t.Errorf("got %v", got)
	}
	if _, err := CompileFilter([]*bound.Expr{divides}, layout).Select(b); fault.KindOf(err) != fault.Execution {
		t.Errorf("got %v", err)
	}
}

func TestLongChainsAllocateNothingOnceWarm(t *testing.T) {
	x, layout, b := oneColumn(intType, -1, 3, nil, 1999, 2000)
	for _, op := range []string{"eq", "le"} {
		chain := compared(op, x, 0)
		for i := 1; i < 2000; i++ {
			chain = function.Named("or").Call(boolType, chain, compared(op, x, i))
		}
		want, f := map[string][]uint32{"eq": {1, 3}, "le": {0, 1, 3}}[op], CompileFilter([]*bound.Expr{Fold(chain)}, layout)
		if allocations := testing.AllocsPerRun(50, func() {
			if got, err := f.Select(b); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s: %v, %v", op, got, err)
			}
		}); allocations > 0 {
			t.Errorf("%s allocates %v times a batch", op, allocations)
		}
	}
}

func TestOnlyWhatIsNotVolatileIsShared(t *testing.T) {
	x, layout, b := oneColumn(intType, 1, 2)
	random := function.Named("random").Call(column.Of(column.Float64))
	out, err := CompileAll([]*bound.Expr{compared("lt", x, 2), compared("lt", x, 2), random, Fold(random)}, layout).Eval(b)
	if err != nil {
		t.Fatal(err)
	}
	if v := out.Columns; v[0] != v[1] || v[2].Value(0) == v[3].Value(0) || v[2].Value(0) == v[2].Value(1) {
		t.Errorf("got %v", v)
	}
}
