package binder

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// castTo gives x as a type. A constant that fits is cast at once; one that does not raises only if a row reaches it.
func castTo(x *bound.Expr, t *column.Type) (*bound.Expr, error) {
	if !kernel.CanCast(x.Type, t) {
		return nil, planError("cannot cast %s from %s to %s", x, x.Type, t)
	}
	return converted(x, t), nil
}

// converted is castTo for types that are known to cast.
func converted(x *bound.Expr, t *column.Type) *bound.Expr {
	if x.Type.Equal(t) {
		return x
	}
	if x.Op == bound.OpConst {
		if v := new(column.Vector); kernel.Cast(v, x.Value, t) == nil {
			return bound.Const(v)
		}
	}
	return bound.Call("cast", t, x)
}

// exactly gives values as a type of their own family, or nil if one would change.
func exactly(v *column.Vector, t *column.Type) *column.Vector {
	if v.Type.Equal(t) {
		return v
	}
	_, related := kernel.Common(v.Type, t)
	var there, back column.Vector
	if !related && (!v.Type.IsBytes() || !t.IsBytes()) || kernel.Cast(&there, v, t) != nil {
		return nil
	}
	if v.Type.Kind == column.Null {
		return &there
	}
	if kernel.Cast(&back, &there, v.Type) != nil {
		return nil
	}
	for i := range v.Len {
		if kernel.CompareRows(v, i, &back, i) != 0 {
			return nil
		}
	}
	return &there
}

// readAsTime reads constants that stand for moments of type t: ISO text, and dates, which begin at local midnight.
// It gives other values as they are.
func readAsTime(v *column.Vector, t *column.Type) (_ *column.Vector, err error) {
	if v.Type.Kind == column.Date && t.Kind == column.Timestamp {
		text, moments := new(column.Vector), new(column.Vector)
		if kernel.Cast(text, v, textType) == nil && kernel.Cast(moments, text, &column.Type{Kind: t.Kind, Zone: t.Zone}) == nil {
			return moments, nil
		}
	}
	if v.Type.Kind != column.String || t.Kind < column.Date || t.Kind > column.Timestamp {
		return v, nil
	}
	parsed := new(column.Vector)
	for _, unit := range []column.Unit{column.Nano, column.Micro} {
		fine := &column.Type{Kind: column.Timestamp, Unit: unit, Zone: t.Zone}
		if t.Kind == column.Time {
			fine.Kind = column.Time
		}
		if err = kernel.Cast(parsed, v, fine); err == nil {
			for _, coarser := range []*column.Type{t, {Kind: fine.Kind, Unit: column.Micro, Zone: t.Zone}} {
				if same := exactly(parsed, coarser); same != nil {
					return same, nil
				}
			}
			return parsed, nil
		}
	}
	return nil, planError("text that stands for a %s is written as in 2024-01-31 09:30:00: %v", t.Kind, err)
}

// adapt gives constants the type that they are compared with, if no value changes.
func adapt(v *column.Vector, t *column.Type) (*column.Vector, error) {
	v, err := readAsTime(v, t)
	if err != nil {
		return nil, err
	}
	if same := exactly(v, t); same != nil {
		return same, nil
	}
	return v, nil
}

// unify brings two expressions to one type in which they compare by value. It casts a constant if it can, so that
// what is stored is compared as it is.
func unify(a, b *bound.Expr) (_, _ *bound.Expr, err error) {
	if a.Type.Equal(b.Type) {
		return a, b, nil
	}
	if a.Op == bound.OpConst && (b.Op != bound.OpConst || (a.Type.Kind == column.String && b.Type.Kind != column.Null)) {
		b, a, err = unify(b, a)
		return a, b, err
	}
	if b.Op == bound.OpConst {
		v, err := adapt(b.Value, a.Type)
		if err != nil {
			return nil, nil, err
		}
		b = bound.Const(v)
	}
	t, ok := kernel.Common(a.Type, b.Type)
	if !ok {
		return nil, nil, planError("cannot compare %s (%s) with %s (%s); cast one to the other's type", a, a.Type, b, b.Type)
	}
	if b.Op == bound.OpConst && !t.IsFloat() && t.Width() > 0 && converted(b, t).Op != bound.OpConst {
		t = b.Type // it is beyond all that a's type holds, so a's last digits decide nothing
	}
	return converted(a, t), converted(b, t), nil
}

// tightened gives an integer constant as a decimal of just its digits, which keeps results narrow.
func tightened(x *bound.Expr) *bound.Expr {
	if x.Op != bound.OpConst || !x.Type.IsInteger() {
		return x
	}
	digits := 1
	for !kernel.Fits(kernel.Whole(x.Value, 0), digits) {
		digits++
	}
	return converted(x, column.DecimalOf(digits, 0))
}

// blend casts values, any of which may be the result, to one type. An integer constant widens no column that holds it.
func blend(op string, values []*bound.Expr) error {
	t := column.Of(column.Null)
	for _, constants := range []bool{false, true} {
		columns := t
		for i, x := range values {
			if (x.Op == bound.OpConst) != constants {
				continue
			}
			if constants && x.Domain == nil {
				v, err := readAsTime(x.Value, columns)
				if err != nil {
					return err
				}
				if !x.Type.IsFloat() && !columns.IsFloat() && (x.Type.IsInteger() || x.Type.Kind == columns.Kind) {
					if same := exactly(v, columns); same != nil {
						v = same
					}
				}
				values[i] = bound.Const(v)
			}
			both, ok := kernel.Common(t, values[i].Type)
			if !ok {
				return planError("%s mixes %s with %s (%s); cast them to one type", op, t, x, x.Type)
			}
			t = both
		}
	}
	for i, x := range values {
		values[i] = converted(x, t)
	}
	return nil
}
