package eval

import (
	"math/rand/v2"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
)

// evalByKernels evaluates an expression by calling its kernels directly, with no 64-bit shortcut.
func evalByKernels(e *bound.Expr, read func(*bound.Column) *column.Vector, rows int) (*column.Vector, error) {
	switch e.Op {
	case bound.OpColumn:
		return read(e.Column), nil
	case bound.OpConst:
		return e.Value, nil
	}
	args := make([]*column.Vector, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if args[i], err = evalByKernels(arg, read, rows); err != nil {
			return nil, err
		}
	}
	dst := new(column.Vector)
	return dst, e.Func.Kernel(e)(dst, args, rows)
}

func TestNarrowDecimalsAgreeWithWide(t *testing.T) {
	r, narrow := rand.New(rand.NewPCG(7, 7)), column.DecimalOf(18, 1)
	layout := []*bound.Column{{Type: narrow}, {Type: narrow}}
	draw := func(bits int) int64 { return (r.Int64N(1<<bits) - int64(r.IntN(2))<<bits) % 1e18 }
	wide := func(scale int) *column.Type { return column.DecimalOf(column.MaxDigits, scale) }
	var tree func(depth int) *bound.Expr
	tree = func(depth int) *bound.Expr {
		if depth == 0 {
			return function.Named("mul").Call(wide(2), layout[r.IntN(2)].Ref(), layout[r.IntN(2)].Ref())
		}
		a := tree(depth - 1)
		t, op := a.Type, []string{"add", "sub"}[r.IntN(2)]
		constant := bound.Const(column.FromValues(t, kernel.Widen(draw(r.IntN(61)))))
		switch r.IntN(4) {
		case 0:
			return function.Named("mul").Call(wide(t.Scale+1), a, layout[r.IntN(2)].Ref())
		case 1:
			return function.Named(op).Call(t, a, constant)
		case 2:
			return function.Named(op).Call(t, constant, a)
		}
		return function.Named(op).Call(t, a, function.Named("cast").Call(t, layout[r.IntN(2)].Ref()))
	}
	widths := map[int]int{}
	for range 400 {
		e := tree(r.IntN(4))
		p := CompileAll([]*bound.Expr{e, e}, layout)
		p.AllowNarrow(1)
		for range 10 {
			b := &column.Batch{Len: 1 + r.IntN(5)}
			for range layout {
				v, bits := column.New(narrow, b.Len), r.IntN(1+r.IntN(61))
				for i := range b.Len {
					column.Values[int64](v)[i] = draw(bits)
				}
				if r.IntN(4) == 0 {
					v.MakeNulls()[r.IntN(b.Len)] = true
				}
				b.Columns = append(b.Columns, v)
			}
			want, wantErr := evalByKernels(e, func(c *bound.Column) *column.Vector {
				if c == layout[0] {
					return b.Columns[0]
				}
				return b.Columns[1]
			}, b.Len)
			got, err := p.Eval(b)
			if (err == nil) != (wantErr == nil) {
				t.Fatalf("%s: got error %v, want %v", e, err, wantErr)
			}
			if err != nil {
				continue
			}
			widths[got.Columns[1].Type.Width()]++
			for _, v := range got.Columns {
				for i := range b.Len {
					if v.IsNull(i) != want.IsNull(i) || (!v.IsNull(i) && kernel.Int128At(v, i) != kernel.Int128At(want, i)) {
						t.Fatalf("%s: got %s, want %s", e, kernel.Format(v, i), kernel.Format(want, i))
					}
				}
			}
		}
	}
	if widths[8] < 100 || widths[16] < 100 {
		t.Fatalf("one path was hardly taken: %v", widths)
	}
}
