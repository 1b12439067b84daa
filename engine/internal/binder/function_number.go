package binder

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

// callAs gives a function whose arguments and result have one type.
func callAs(op string, t *column.Type, args ...*bound.Expr) *bound.Expr {
	for i, arg := range args {
		args[i] = converted(arg, t)
	}
	return bound.Call(op, t, args...)
}

func bindArithmetic(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	op, a, b := e.Op, args[0], args[1]
	if a.Type.Kind == column.Null {
		a = nullOf(b.Type)
	} else if b.Type.Kind == column.Null {
		b = nullOf(a.Type)
	}
	x, y := a.Type, b.Type
	negative := b.Op == bound.OpConst && y.IsSigned() && kernel.Whole(b.Value, 0).Hi < 0
	switch {
	case op == "add" && x.Kind == column.String && y.Kind == column.String:
		return bound.Call(op, x, a, b), nil
	case !countable(x) || !countable(y):
		return bindTimeArithmetic(op, a, b)
	case x.Kind == column.Float32 && y.Kind == column.Float32 && op != "div":
		return bound.Call(op, x, a, b), nil
	case op == "div" || x.IsFloat() || y.IsFloat():
		return callAs(op, floatType, a, b), nil
	case op == "pow" && (negative || x.Kind == column.Decimal || y.Kind == column.Decimal):
		return callAs(op, floatType, a, b), nil
	case x.Kind == column.Decimal || y.Kind == column.Decimal:
		return bindDecimalArithmetic(op, a, b)
	case x.Kind != column.Uint64 && y.Kind != column.Uint64:
		return callAs(op, intType, a, b), nil
	case !x.IsSigned() && !y.IsSigned():
		return callAs(op, column.Of(column.Uint64), a, b), nil
	case x.Kind == column.Uint64 && b.Op == bound.OpConst && !negative && op != "sub":
		return converted(callAs(op, x, a, b), intType), nil
	case op == "pow":
		return callAs(op, intType, a, b), nil
	}
	exact, err := bindDecimalArithmetic(op, a, b) // a uint64 need not fit int64 for the result to
	if err != nil {
		return nil, err
	}
	return converted(exact, intType), nil
}

func bindDecimalArithmetic(op string, a, b *bound.Expr) (*bound.Expr, error) {
	a, b = tightened(a), tightened(b)
	x, y := kernel.AsDecimal(a.Type), kernel.AsDecimal(b.Type)
	capped := func(precision, scale int) *column.Type {
		return column.DecimalOf(min(precision, column.MaxDigits), scale)
	}
	both, _ := kernel.Common(x, y)
	switch op {
	case "mul":
		if x.Scale+y.Scale > column.MaxDigits {
			return nil, planError("%s * %s would have more than 38 decimal places; cast one to fewer, or to float64", a, b)
		}
		return bound.Call(op, capped(x.Precision+y.Precision, x.Scale+y.Scale), converted(a, x), converted(b, y)), nil
	case "floordiv":
		return bound.Call(op, capped(both.Precision, 0), converted(a, both), converted(b, both)), nil
	case "mod":
		return callAs(op, both, a, b), nil
	}
	sum := capped(both.Precision+1, both.Scale)
	operand := func(v *bound.Expr) *bound.Expr {
		if v.Type.Kind == column.Decimal && v.Type.Scale == sum.Scale && v.Type.Width() == sum.Width() {
			return v
		}
		return converted(v, sum)
	}
	return bound.Call(op, sum, operand(a), operand(b)), nil
}

func bindTimeArithmetic(op string, a, b *bound.Expr) (*bound.Expr, error) {
	if (op == "add" && a.Type.Kind == column.Duration) || (op == "mul" && b.Type.Kind == column.Duration) {
		a, b = b, a
	}
	x, y := a.Type, b.Type
	inUnit := func(kind column.Kind, unit column.Unit) *column.Type { return &column.Type{Kind: kind, Unit: unit} }
	moment := func(t *column.Type) bool { return t.Kind >= column.Date && t.Kind <= column.Timestamp }
	switch {
	case x.Kind == column.Duration && y.IsInteger() && (op == "mul" || op == "floordiv"):
		return bound.Call(op, x, a, converted(b, intType)), nil
	case x.Kind == column.Duration && y.IsNumeric() && (op == "mul" || op == "div"):
		return converted(converted(callAs(op, floatType, a, b), intType), x), nil
	case x.Kind == column.Duration && y.Kind == column.Duration && op != "mul" && op != "pow":
		t := inUnit(column.Duration, max(x.Unit, y.Unit))
		a, b = converted(a, t), converted(b, t)
		switch op {
		case "div":
			t = floatType
		case "floordiv":
			t = intType
		}
		return callAs(op, t, a, b), nil
	case moment(x) && x.Kind != column.Time && y.Kind == column.Duration && (op == "add" || op == "sub"):
		t := &column.Type{Kind: column.Timestamp, Unit: max(x.Unit, y.Unit), Zone: x.Zone}
		moved := bound.Call(op, t, converted(a, t), converted(b, inUnit(column.Duration, t.Unit)))
		if x.Kind == column.Date {
			return converted(moved, x), nil
		}
		return moved, nil
	case moment(x) && moment(y) && op == "sub":
		t, err := commonOr(op, a, b)
		if err != nil {
			return nil, err
		}
		if t.Kind == column.Date {
			t = inUnit(column.Timestamp, column.Micro)
		}
		return bound.Call(op, inUnit(column.Duration, t.Unit), converted(a, t), converted(b, t)), nil
	}
	return nil, mismatch(op, a, b)
}

func bindSign(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	switch x := args[0]; {
	case x.Type.Kind == column.Null || (e.Op == "abs" && x.Type.IsUnsigned()):
		return x, nil
	case x.Type.Kind == column.Uint64:
		return converted(callAs(e.Op, kernel.AsDecimal(x.Type), x), intType), nil
	case x.Type.IsInteger():
		return callAs(e.Op, intType, x), nil
	case x.Type.IsNumeric() || x.Type.Kind == column.Duration:
		return bound.Call(e.Op, x.Type, x), nil
	}
	return nil, wrongType(e.Op, "a number", args[0])
}

func bindRounding(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	if e.Op == "round" {
		decimals, err := option[int64](e.Op, "decimals", args[1])
		if err != nil {
			return nil, err
		}
		if decimals < 0 {
			return nil, planError("round takes 0 or more decimals, not %d", decimals)
		}
	}
	switch t := args[0].Type; {
	case t.IsInteger() || t.Kind == column.Null:
		return args[0], nil
	case t.IsFloat():
		return bound.Call(e.Op, t, args...), nil
	case t.Kind == column.Decimal:
		return bound.Call(e.Op, column.DecimalOf(min(max(t.Precision, t.Scale)+1, column.MaxDigits), t.Scale), args...), nil
	}
	return nil, wrongType(e.Op, "a number", args[0])
}

// bindReal binds the functions of real numbers.
func bindReal(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	t := args[0].Type
	for _, arg := range args {
		if !countable(arg.Type) {
			return nil, wrongType(e.Op, "a number", arg)
		}
		if arg.Type.Kind != column.Float32 {
			t = floatType
		}
	}
	return callAs(e.Op, t, args...), nil
}
