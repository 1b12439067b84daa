package binder

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/resolve"
	"grism/engine/logical"
)

// This file binds the functions that look within text, times, lists and structs.

func bindPattern(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	plain, err := option[bool](e.Op, "literal", args[len(args)-1])
	if err != nil {
		return nil, err
	}
	if pattern := args[1]; !plain && pattern.Op == bound.OpConst && pattern.Type.Kind == column.String {
		if _, err := kernel.CompilePattern(string(pattern.Value.Bytes(0))); err != nil {
			return nil, planError("%s: %v; pass literal=True to match plain text", e.Op, err)
		}
	}
	if e.Op == "str.contains" {
		return signature(boolType, textType, textType, boolType).bind(e, args)
	}
	return signature(textType, textType, textType, textType, boolType).bind(e, args)
}

func bindSlice(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	if length, _ := option[int64](e.Op, "length", args[2]); length < 0 {
		return nil, planError("str.slice takes a length of 0 or more, not %d", length)
	}
	return signature(textType, textType, intType, intType).bind(e, args)
}

func bindDatePart(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	part, wanted := column.Date, "a date or timestamp"
	if e.Op == "dt.hour" || e.Op == "dt.minute" || e.Op == "dt.second" {
		part, wanted = column.Time, "a time or timestamp"
	}
	switch t := args[0].Type; t.Kind {
	case column.Null:
		return nullOf(intType), nil
	case part, column.Timestamp:
		return bound.Call(e.Op, intType, args...), resolve.CheckZone(t)
	default:
		return nil, wrongType(e.Op, wanted, args[0])
	}
}

func bindTruncate(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	x, every := args[0], args[1]
	if every.Type.Kind == column.Duration {
		every = converted(every, textType)
	}
	text, err := option[string](e.Op, "every", every)
	if err != nil {
		return nil, err
	}
	if _, ok := kernel.ParsePeriod(text); !ok {
		return nil, planError(`dt.truncate cannot take %q; give a period such as "15m", "1h30m", "1d", "1w", "1mo", "1q" or "1y"`, text)
	}
	switch x.Type.Kind {
	case column.Null:
		return x, nil
	case column.Date, column.Timestamp:
		return bound.Call(e.Op, x.Type, x, every), resolve.CheckZone(x.Type)
	default:
		return nil, wrongType(e.Op, "a date or timestamp", x)
	}
}

func asList(op string, x *bound.Expr) (*bound.Expr, error) {
	if x.Type.Kind == column.Null {
		return nullOf(column.ListOf(x.Type)), nil
	}
	if x.Type.Elem == nil {
		return nil, wrongType(op, "a list", x)
	}
	return x, nil
}

func bindList(e logical.Expr, args []*bound.Expr) (_ *bound.Expr, err error) {
	if args[0], err = asList(e.Op, args[0]); err != nil {
		return nil, err
	}
	if e.Op == "list.len" {
		return bound.Call(e.Op, intType, args...), nil
	}
	if args[1], err = expect(e.Op, args[1], intType); err != nil {
		return nil, err
	}
	_, err = option[bool](e.Op, "null_on_oob", args[2])
	return bound.Call(e.Op, args[0].Type.Elem, args...), err
}

// bindMembership binds is_in and list.contains, which take an item and a list in opposite orders.
func bindMembership(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	at := 0
	if e.Op == "is_in" {
		at = 1
	}
	item := args[1-at]
	list, err := asList(e.Op, args[at])
	if err != nil {
		return nil, err
	}
	if list.Op == bound.OpConst {
		elements, err := adapt(list.Value.Children[0], item.Type)
		if err != nil {
			return nil, err
		}
		adapted, t := *list.Value, *list.Type
		t.Elem, adapted.Type, adapted.Children = elements.Type, &t, []*column.Vector{elements}
		list = bound.Const(&adapted)
	} else if item.Op == bound.OpConst {
		v, err := adapt(item.Value, list.Type.Elem)
		if err != nil {
			return nil, err
		}
		item = bound.Const(v)
	}
	t, ok := kernel.Common(item.Type, list.Type.Elem)
	if !ok {
		return nil, planError("%s cannot look for %s (%s) in a %s; cast one of them", e.Op, item, item.Type, list.Type)
	}
	if !t.Equal(list.Type.Elem) {
		list = converted(list, column.ListOf(t))
	}
	args[at], args[1-at] = list, converted(item, t)
	return bound.Call(e.Op, boolType, args...), nil
}

func bindField(e logical.Expr, args []*bound.Expr) (*bound.Expr, error) {
	t := args[0].Type
	if t.Kind != column.Struct {
		return nil, wrongType(e.Op, "a struct", args[0])
	}
	var names []string
	for _, f := range t.Fields {
		if f.Name == e.Name {
			return &bound.Expr{Op: e.Op, Type: f.Type, Args: args, Name: e.Name}, nil
		}
		names = append(names, f.Name)
	}
	return nil, planError("%s has no field %q%s", args[0], e.Name, fault.Suggest(e.Name, names))
}
