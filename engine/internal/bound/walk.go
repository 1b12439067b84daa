package bound

import (
	"slices"

	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// Any reports whether test holds for e or any expression within it.
func (e *Expr) Any(test func(*Expr) bool) bool {
	return test(e) || slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Any(test) })
}

// Volatile reports whether e may differ each time it is evaluated. It is never folded, duplicated or moved.
func (e *Expr) Volatile() bool {
	return e.Any(func(x *Expr) bool { return x.Op == OpCall && !x.Func.Deterministic })
}

// Reads appends to columns those that e reads and that are not there yet.
func (e *Expr) Reads(columns []*Column) []*Column {
	if e.Op == OpColumn && !slices.Contains(columns, e.Column) {
		return append(columns, e.Column)
	}
	for _, arg := range e.Args {
		columns = arg.Reads(columns)
	}
	return columns
}

// Within reports whether every column that e reads is among the given ones.
func (e *Expr) Within(columns []*Column) bool {
	return !e.Any(func(x *Expr) bool { return x.Op == OpColumn && !slices.Contains(columns, x.Column) })
}

// Rewrite visits e from the top down, and replaces each expression for which replace returns one that is not nil.
func (e *Expr) Rewrite(replace func(*Expr) *Expr) *Expr {
	if other := replace(e); other != nil {
		return other
	}
	return e.MapArgs(func(arg *Expr) *Expr { return arg.Rewrite(replace) })
}

// MapArgs returns e with each argument passed through f. If none changes, it returns e itself.
func (e *Expr) MapArgs(f func(*Expr) *Expr) *Expr {
	result := e
	for i, arg := range e.Args {
		if changed := f(arg); changed != arg {
			if result == e {
				clone := *e
				clone.Args = slices.Clone(e.Args)
				result = &clone
			}
			result.Args[i] = changed
		}
	}
	return result
}

// Operands appends to list the operands of a chain of calls of f, from left to right. For (a & b) & c they are a, b
// and c. An expression that is no call of f is its own operand.
func (e *Expr) Operands(f *Function, list []*Expr) []*Expr {
	if e.Func != f {
		return append(list, e)
	}
	for _, arg := range e.Args {
		list = arg.Operands(f, list)
	}
	return list
}

// IsRead reports whether e only reads a column, or what is stored about an entity in a column.
func (e *Expr) IsRead() bool { return e.Op == OpColumn || (e.Op.ReadsEntity() && e.Args[0].IsRead()) }

// NullWhenNull reports whether e is certain to be null in a row where all the given columns are null.
func (e *Expr) NullWhenNull(columns []*Column) bool {
	if e.Op != OpCall {
		return e.IsRead() && e.Uses(columns)
	}
	for i, arg := range e.Args {
		if e.Func.NullIfNull.Has(i) && arg.NullWhenNull(columns) {
			return true
		}
	}
	return false
}

// Relation returns the relation that e tests if it is a comparison, and else 0.
func (e *Expr) Relation() kernel.Relation {
	if e.Op != OpCall {
		return 0
	}
	return e.Func.Relation
}

// Movable reports whether e may be evaluated on other rows than those where it was written.
func (e *Expr) Movable() bool { return !e.Volatile() && !e.Fallible() }

// Substitute replaces each read of columns[i] in e by values[i].
func (e *Expr) Substitute(columns []*Column, values []*Expr) *Expr {
	return e.Rewrite(func(x *Expr) *Expr {
		if i := slices.Index(columns, x.Column); x.Op == OpColumn && i >= 0 {
			return values[i]
		}
		return nil
	})
}

// Uses reports whether e reads any of the columns.
func (e *Expr) Uses(columns []*Column) bool {
	return e.Any(func(x *Expr) bool { return x.Op == OpColumn && slices.Contains(columns, x.Column) })
}

// Terms counts e and the expressions within it.
func (e *Expr) Terms() int {
	n := 1
	for _, arg := range e.Args {
		n += arg.Terms()
	}
	return n
}

// Nullable reports whether e may be null. It is false only where a value is certain.
func (e *Expr) Nullable() bool {
	switch e.Op {
	case OpColumn:
		return e.Column.Nullable
	case OpConst:
		return e.Value.IsNull(0)
	case OpCall:
		return !e.Func.NeverNull
	case OpID, OpLabel, OpKey:
		return e.Args[0].Nullable()
	case OpRebase:
		return e.Args[0].Nullable() || slices.ContainsFunc(e.Args[0].Domain.Labels, func(l *store.Label) bool { return !e.Domain.Has(l.Name) })
	case OpProperty:
		return e.Args[0].Nullable() || slices.ContainsFunc(e.Args[0].Domain.Labels, func(l *store.Label) bool {
			p := l.Property(e.Name)
			return p == nil || p.Nullable
		})
	}
	return true
}
