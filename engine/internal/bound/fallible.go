package bound

import (
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// Fallible reports whether evaluating e could raise on some row.
func (e *Expr) Fallible() bool {
	_, safe := e.analyse()
	return !safe
}

// interval bounds the values of a whole type: integers, times, and decimals unscaled.
type interval struct{ low, high column.Int128 }

func limits(t *column.Type) (r interval) {
	if t.Width() > 0 {
		r.low, r.high = kernel.Limits(t)
	}
	return r
}

func (r interval) with(x column.Int128) interval {
	if kernel.Compare128(x, r.low) < 0 {
		r.low = x
	}
	if kernel.Compare128(x, r.high) > 0 {
		r.high = x
	}
	return r
}

func (r interval) holds(x int64) bool { return r.with(kernel.Widen(x)) == r }

// combine applies an operation that is monotone in each argument, and reports whether every result fits t.
func combine(a, b interval, t *column.Type, op func(x, y column.Int128) (column.Int128, bool)) (r interval, safe bool) {
	all := limits(t)
	for i, pair := range [...]interval{{a.low, b.low}, {a.low, b.high}, {a.high, b.low}, {a.high, b.high}} {
		x, ok := op(pair.low, pair.high)
		if !ok || all.with(x) != all {
			return all, false
		}
		if i == 0 {
			r = interval{x, x}
		}
		r = r.with(x)
	}
	return r, true
}

func subtract(x, y column.Int128) (column.Int128, bool) {
	y, _ = kernel.Mul128(y, kernel.Widen(-1))
	return kernel.Add128(x, y)
}

// analyse bounds e's values, and reports whether it never raises.
func (e *Expr) analyse() (r interval, safe bool) {
	var first [2]interval
	for i, arg := range e.Args {
		if r, safe = arg.analyse(); !safe {
			return r, false
		}
		if i < len(first) {
			first[i] = r
		}
	}
	a, b, all := first[0], first[1], limits(e.Type)
	constant := func(i int) bool { return e.Args[i].Op == OpConst }
	switch e.Op {
	case "cast":
		return analyseCast(a, e.Args[0].Type, e.Type)
	case "str.contains", "str.replace":
		return all, constant(1) || kernel.Whole(e.Args[len(e.Args)-1].Value, 0).Lo == 1
	case "str.slice":
		return all, constant(2)
	case "list.get":
		return all, kernel.Whole(e.Args[2].Value, 0).Lo == 1
	case "dot", "cosine_similarity", "l2_distance":
		return all, e.Args[0].Type.Kind == column.FixedList && e.Args[1].Type.Kind == column.FixedList
	case "dt.truncate":
		return all, false
	}
	if e.Type.IsFloat() || e.Type.Width() == 0 {
		return all, true
	}
	switch e.Op {
	case OpConst:
		x := kernel.Whole(e.Value, 0)
		return interval{x, x}, true
	case OpProperty, OpKey:
		return e.storedRange(), true
	case OpArity, "list.len", "str.len_chars":
		return interval{high: kernel.Widen(1 << 40)}, true
	case "dt.year", "dt.month", "dt.day", "dt.hour", "dt.minute", "dt.second", "dt.weekday":
		return interval{kernel.Widen(-1 << 31), kernel.Widen(1 << 31)}, true
	case "add":
		return combine(a, b, e.Type, kernel.Add128)
	case "sub":
		return combine(a, b, e.Type, subtract)
	case "mul":
		return combine(a, b, e.Type, kernel.Mul128)
	case "neg":
		return combine(interval{}, a, e.Type, subtract)
	case "abs":
		r, safe = combine(interval{}, a, e.Type, subtract)
		return r.with(a.low).with(a.high), safe
	case "mod":
		return b.with(column.Int128{}), !b.holds(0)
	case "floordiv":
		if !b.holds(0) && b.low.Hi >= 0 && e.Type.IsInteger() {
			return a.with(column.Int128{}), true
		}
		return all, !b.holds(0) && e.Type.IsInteger() && (!b.holds(-1) || a.low != all.low)
	case "pow", "round", "floor", "ceil":
		return all, e.Op != "pow" && e.Type.Precision > e.Args[0].Type.Precision
	}
	return all, true
}

// storedRange bounds a property or key by what its labels hold.
func (e *Expr) storedRange() interval {
	r, found := limits(e.Type), false
	for _, label := range e.Args[0].Domain.Labels {
		name := e.Name
		if e.Op == OpKey {
			name = label.Key
		}
		switch p := label.Property(name); {
		case p == nil:
		case !p.Bounded || !p.Type.Equal(e.Type):
			return limits(e.Type)
		case found:
			r = r.with(kernel.Widen(p.Min)).with(kernel.Widen(p.Max))
		default:
			r, found = interval{kernel.Widen(p.Min), kernel.Widen(p.Max)}, true
		}
	}
	return r
}

func analyseCast(r interval, from, to *column.Type) (interval, bool) {
	all := limits(to)
	switch {
	case from.Kind == column.Null || from.Equal(to):
		return all, true
	case to.Kind == column.Struct:
		for i, f := range to.Fields {
			source := from.Fields[i]
			if _, safe := analyseCast(limits(source.Type), source.Type, f.Type); !safe || source.Name != f.Name {
				return all, false
			}
		}
		return all, true
	case to.IsNested():
		_, safe := analyseCast(limits(from.Elem), from.Elem, to.Elem)
		return all, safe && (to.Kind != column.FixedList || (from.Kind == to.Kind && from.Size == to.Size))
	case from.IsBytes():
		return all, to.Kind == column.Binary
	case to.Kind == column.String || to.Kind == column.Bool || to.Kind == column.Float64 || to.Kind == column.Time && from.Kind == column.Timestamp:
		return all, true
	case from.IsFloat() || to.IsFloat():
		return all, !from.IsFloat()
	case from.Kind == column.Timestamp && to.Kind == column.Date:
		return all, from.Unit >= column.Micro || (r.low.Hi >= 0 && r.high.Lo < 1<<47)
	}
	factor, digits := kernel.Widen(1), to.Scale-from.Scale
	if from.Kind == column.Date && to.Kind == column.Timestamp {
		factor = kernel.Widen(24 * 60 * 60 * to.Unit.PerSecond())
	} else if from.Kind == to.Kind {
		digits += 3 * (int(to.Unit) - int(from.Unit))
	}
	if digits < 0 {
		r = r.with(column.Int128{}) // dropping digits moves a value toward zero
	}
	for range digits {
		var ok bool
		if factor, ok = kernel.Mul128(factor, kernel.Widen(10)); !ok {
			return all, false
		}
	}
	return combine(r, interval{factor, factor}, to, kernel.Mul128)
}
