package binder

import (
	"slices"
	"strings"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/resolve"
	"grism/engine/logical"
)

// resolver resolves column names in an expression. It is a scope, or a grouping where aggregates are allowed.
type resolver interface {
	resolve(name string) (*bound.Expr, error)
}

// specialForms holds the expressions that bind their own arguments, by name. Each is added in its file's init.
var specialForms = map[string]func(b *binder, index int, names resolver) (*bound.Expr, error){}

func (b *binder) expr(index int, names resolver) (*bound.Expr, error) {
	e := &b.plan.Exprs[index]
	switch {
	case specialForms[e.Op] != nil:
		return specialForms[e.Op](b, index, names)
	case e.Op == "col":
		return names.resolve(e.Name)
	case e.Op == "lit":
		return literal(*e)
	case e.Op == "alias":
		if len(e.Args) != 1 {
			return nil, planError("alias takes one expression")
		}
		return b.expr(e.Args[0], names)
	case aggregation.Named(e.Op) != nil:
		if g, ok := names.(*grouping); ok {
			return g.aggregate(index)
		}
		if w, ok := names.(*windowing); ok {
			return w.aggregate(index)
		}
		return nil, planError("%s is an aggregate; compute it in agg(), with no aggregate around it, and use its name afterwards", b.text(index))
	}
	args := make([]*bound.Expr, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if args[i], err = b.expr(arg, names); err != nil {
			return nil, err
		}
	}
	call := bound.Call{Func: function.Named(e.Op), Args: args, Name: e.Name, Type: e.Type}
	if call.Func == nil {
		return nil, planError("unknown function %q%s", e.Op, fault.Suggest(e.Op, slices.Concat(function.Names(), aggregation.Names(), windowNames())))
	}
	if err := alignEntities(call.Func, args); err != nil {
		return nil, err
	}
	return function.Bind(call)
}

// alignEntities puts the entities among a function's arguments into one domain, so that their numbers can be compared.
// It refuses an entity where the function takes none, and any other value beside an entity.
func alignEntities(f *bound.Function, args []*bound.Expr) error {
	first := slices.IndexFunc(args, func(a *bound.Expr) bool { return a.Domain != nil })
	if first < 0 {
		return nil
	}
	if f.TakesEntity == nil {
		return misusedEntity(args[first], f.Name+" does not take")
	}
	domain := sharedDomain(args...)
	for i, arg := range args {
		allowed := f.TakesEntity(i, len(args))
		switch {
		case arg.Domain != nil && !allowed:
			return misusedEntity(arg, "is not a condition")
		case arg.Domain != nil:
			args[i] = bound.Rebase(arg, domain)
		case !allowed:
		case arg.Type.Kind == column.Null:
			args[i] = bound.NoEntity(domain)
		default:
			return misusedEntity(args[first], "compares with entities only")
		}
	}
	return nil
}

// conditions binds boolean expressions, and splits them into conjuncts at each "and".
func (b *binder) conditions(indexes []int, names resolver) (all []*bound.Expr, err error) {
	for _, index := range indexes {
		e, err := b.expr(index, names)
		if err != nil {
			return nil, err
		}
		if e.Type.Kind != column.Bool && e.Type.Kind != column.Null {
			return nil, planError("a condition must be true or false, but %s is %s; compare it with something", b.text(index), e.Type)
		}
		if e, err = function.CastTo(e, column.Of(column.Bool)); err != nil {
			return nil, err
		}
		all = function.Conjuncts(e, all)
	}
	return all, nil
}

// hasAggregate reports whether an expression holds an aggregate that is not a window.
func (b *binder) hasAggregate(index int) bool {
	e := &b.plan.Exprs[index]
	return aggregation.Named(e.Op) != nil || (e.Op != "over" && slices.ContainsFunc(e.Args, b.hasAggregate))
}

// text returns the name of an output column: its alias if it has one, and otherwise the expression as it was written.
func (b *binder) text(index int) string {
	if e := &b.plan.Exprs[index]; e.Op == "alias" || e.Op == "col" {
		return e.Name
	}
	var text strings.Builder
	b.writeExpr(&text, &b.plan.Exprs[index], false)
	return text.String()
}

// writeExpr appends e as it was written. operand says that e is an operand of an infix operator, and may need
// parentheses.
func (b *binder) writeExpr(text *strings.Builder, e *logical.Expr, operand bool) {
	arg := func(i int, operand bool) { b.writeExpr(text, &b.plan.Exprs[e.Args[i]], operand) }
	sign := ""
	if f := function.Named(e.Op); f != nil {
		sign = f.Notation.Infix
	}
	switch {
	case e.Op == "col" || e.Op == "alias":
		text.WriteString(e.Name)
	case e.Op == "lit":
		if value, err := literal(*e); err == nil {
			text.WriteString(value.String())
		}
	case len(e.Args) == 0 && aggregation.Named(e.Op) != nil:
		text.WriteString(e.Op)
	case sign != "" && len(e.Args) == 2 && operand:
		text.WriteByte('(')
		b.writeExpr(text, e, false)
		text.WriteByte(')')
	case sign != "" && len(e.Args) == 2:
		arg(0, true)
		text.WriteString(" " + sign + " ")
		arg(1, true)
	default:
		text.WriteString(e.Op + "(")
		for i := range b.namedArgs(e) {
			if i > 0 {
				text.WriteString(", ")
			}
			arg(i, false)
		}
		if t, err := resolve.Type(e.Type); e.Type != nil && err == nil {
			text.WriteString(", " + t.String())
		} else if e.Name != "" {
			text.WriteString(", " + e.Name)
		}
		text.WriteByte(')')
	}
}
