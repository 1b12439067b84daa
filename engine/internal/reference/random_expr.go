package reference

import (
	"encoding/json"
	"strings"

	"grism/engine/logical"
)

var kinds = map[Type]string{Bool: "bool", Int: "int64", Float: "float64", Text: "string"}

// termMaker makes expressions over a scope.
type termMaker struct {
	dice
	in *Relation
}

func (m termMaker) scalarType() Type { return pick(m.dice, Int, Int, Int, Float, Text, Text, Bool) }

// readable lists the columns of a type that a plan may compute with.
func (m termMaker) readable(t Type) []*column {
	return keep(m.in.columns, func(c *column) bool { return c.typ == t && !c.isOpen() && c.name != "" })
}

// column picks a column of a type, more often one that is not read through a role.
func (m termMaker) column(t Type) *column {
	columns := m.readable(t)
	if direct := keep(columns, func(c *column) bool { return !c.hidden }); len(direct) > 0 && m.oneIn(2) {
		columns = direct
	}
	if len(columns) == 0 {
		return nil
	}
	return pick(m.dice, columns...)
}

func (m termMaker) leaf(t Type) logical.Term {
	if c := m.column(t); c != nil {
		return logical.Col(c.name)
	}
	return m.literal(t)
}

func lit(t Type, value any) logical.Term {
	switch v := value.(type) {
	case bool:
		return logical.Lit(v)
	case int64:
		return logical.Lit(v)
	case float64:
		return logical.Lit(v)
	case string:
		return logical.Lit(v)
	case []any:
		return logical.Typed(logical.Type{Kind: "list", Elem: &logical.Type{Kind: kinds[itemOf[t]]}}, string(must(json.Marshal(v))))
	}
	return logical.Typed(logical.Type{Kind: kinds[t]}, "null")
}

func (m termMaker) literal(t Type) logical.Term {
	if kinds[t] != "" && m.oneIn(20) {
		return lit(t, nil)
	}
	return lit(t, m.value(t))
}

// term makes an expression of a type. It may raise: the caller keeps a plan only if no row that reaches it does.
func (m termMaker) term(t Type, depth int) logical.Term {
	if t == Bool {
		return m.condition(depth)
	}
	if depth == 0 || m.oneIn(3) || kinds[t] == "" {
		if m.oneIn(8) {
			return m.literal(t)
		}
		return m.leaf(t)
	}
	sub := func(t Type) logical.Term { return m.term(t, depth-1) }
	switch {
	case m.oneIn(8):
		return logical.Call("when", sub(Bool), sub(t), sub(t))
	case m.oneIn(8):
		return sub(t).Call(pick(m.dice, "coalesce", "fill_null"), sub(t))
	case t == Int:
		return m.integer(sub)
	case t == Float:
		return m.float(sub)
	case m.oneIn(4):
		return sub(Int).Cast(logical.Type{Kind: "string"})
	case m.oneIn(3):
		return sub(Text).Call("str.replace", logical.Lit("a"), logical.Lit("bb"), logical.Lit(m.oneIn(2)))
	}
	return sub(Text).Call(pick(m.dice, "str.to_uppercase", "str.to_lowercase"))
}

func (m termMaker) integer(sub func(Type) logical.Term) logical.Term {
	switch m.IntN(9) {
	case 0:
		return sub(Int).Call(pick(m.dice, "floordiv", "mod"), sub(Int))
	case 1:
		guard, risky := m.guarded()
		return logical.Call("when", guard, risky, sub(Int))
	case 2:
		return sub(Int).Call(pick(m.dice, "neg", "abs"))
	case 3:
		return sub(Text).Call("str.len_chars")
	case 4:
		return sub(pick(m.dice, IntList, TextList)).Call("list.len")
	case 5:
		return sub(IntList).Call("list.get", logical.Lit(m.IntN(4)-1), logical.Lit(true))
	case 6:
		_, risky := m.guarded()
		return risky
	}
	return sub(Int).Call(pick(m.dice, "add", "sub", "mul"), sub(Int))
}

// float keeps to operations that are exact on quarters, and never makes an infinity.
func (m termMaker) float(sub func(Type) logical.Term) logical.Term {
	switch m.IntN(5) {
	case 0:
		return sub(Int).Cast(logical.Type{Kind: "float64"})
	case 1:
		return sub(pick(m.dice, Int, Float)).Call("div", logical.Lit(pick(m.dice, 2, -4)))
	case 2:
		return sub(Float).Call(pick(m.dice, "neg", "abs", "floor", "ceil"))
	}
	return sub(Float).Call(pick(m.dice, "add", "sub", "mul"), sub(pick(m.dice, Int, Float)))
}

// guarded makes an integer expression that raises on some values, and a condition that excludes them.
func (m termMaker) guarded() (guard, risky logical.Term) {
	x, zero := m.leaf(Int), logical.Lit(0)
	switch m.IntN(5) {
	case 0:
		return x.Call("is_between", zero, logical.Lit(255), logical.Lit("both")), x.Cast(logical.Type{Kind: "uint8"})
	case 1:
		f := m.leaf(Float)
		return f.Call("lt", logical.Lit(1e9)), f.Cast(logical.Type{Kind: "int64"})
	case 2:
		huge := logical.Lit(int64(1) << 61)
		return x.Call("abs").Call("lt", logical.Lit(4)), x.Call("mul", huge).Call("floordiv", huge)
	}
	bad := logical.Lit(m.IntN(4))
	return x.Call("ne", bad), logical.Lit(12).Call(pick(m.dice, "floordiv", "mod"), x.Call("sub", bad))
}

func (m termMaker) compared(a, b logical.Term) logical.Term {
	return a.Call(pick(m.dice, "eq", "ne", "ne", "lt", "le", "gt", "ge"), b)
}

// present compares a column with a value that it holds, which is how a look-up by key arises.
func (m termMaker) present() logical.Term {
	t := pick(m.dice, Int, Text)
	c := m.column(t)
	keys := keep(m.readable(t), func(c *column) bool { return strings.HasSuffix(c.name, "id") || strings.HasSuffix(c.name, "code") })
	if len(keys) > 0 && m.oneIn(2) {
		c = pick(m.dice, keys...)
	}
	if c == nil || len(m.in.rows) == 0 {
		return m.compared(m.leaf(t), m.literal(t))
	}
	held := func(any) any { return pick(m.dice, m.in.rows...)[c] }
	switch m.IntN(4) {
	case 0:
		return logical.Col(c.name).Call("is_in", lit(listOf[t], each(make([]any, 3), held)))
	case 1:
		return m.compared(lit(t, held(nil)), logical.Col(c.name))
	}
	return logical.Col(c.name).Call("eq", lit(t, held(nil)))
}

func (m termMaker) condition(depth int) logical.Term {
	t := pick(m.dice, Int, Int, Float, Text)
	if depth == 0 {
		return pick(m.dice, m.leaf(Bool), m.compared(m.leaf(t), m.literal(t)), m.compared(m.leaf(t), m.leaf(t)))
	}
	sub := func(t Type) logical.Term { return m.term(t, depth-1) }
	entities := m.readable(Identity)
	entity := func() logical.Term { return logical.Col(pick(m.dice, entities...).name) }
	switch n := m.IntN(16); {
	case n < 2:
		return sub(Bool).Call(pick(m.dice, "and", "or", "or"), sub(Bool))
	case n == 2:
		return sub(Bool).Call("not")
	case n == 3:
		return sub(t).Call(pick(m.dice, "is_null", "is_not_null"))
	case n == 4:
		t = pick(m.dice, Int, Text)
		return sub(t).Call("is_in", m.literal(listOf[t]))
	case n == 5:
		return sub(t).Call("is_between", lit(t, m.value(t)), lit(t, m.value(t)), logical.Lit(pick(m.dice, "both", "left", "right", "none")))
	case n == 6:
		return pick(m.dice,
			sub(Text).Call(pick(m.dice, "str.starts_with", "str.ends_with"), lit(Text, m.value(Text))),
			sub(Text).Call("str.contains", lit(Text, m.value(Text)), logical.Lit(m.oneIn(2))),
			sub(IntList).Call("list.contains", lit(Int, m.value(Int))))
	case n == 7:
		guard, risky := m.guarded()
		test := m.compared(risky, sub(Int))
		return pick(m.dice, guard.Call("and", test), guard.Call("not").Call("or", test))
	case n < 10 && len(entities) > 1:
		return entity().Call(pick(m.dice, "eq", "ne", "ne"), entity())
	case n < 13:
		return m.present()
	case n == 13:
		return m.compared(sub(Int), sub(Float))
	}
	return m.compared(sub(t), sub(t))
}

func (m termMaker) aggregate() logical.Term {
	of := func(types ...Type) logical.Term { return m.term(pick(m.dice, types...), m.IntN(2)) }
	switch n := m.IntN(10); {
	case n == 0:
		return logical.Call("count")
	case n == 1 && m.column(Identity) != nil:
		return m.leaf(Identity).Call(pick(m.dice, "count", "count_distinct"))
	case n < 3:
		return of(Int, Float, Text, Bool).Call(pick(m.dice, "count", "count_distinct"))
	case n < 5:
		return of(Int, Float).Call(pick(m.dice, "sum", "sum", "sum", "mean", "std", "median"))
	case n == 5:
		return of(Int).Call("sum").Call(pick(m.dice, "add", "mul"), logical.Call("count"))
	case n == 6:
		return of(Int, Text).Call(pick(m.dice, "to_list", "to_distinct_list"))
	case n < 9 && m.in.ordered:
		return of(Int, Float, Text, Bool).Call(pick(m.dice, "first", "last"))
	}
	return of(Int, Float, Text).Call(pick(m.dice, "min", "max"))
}
