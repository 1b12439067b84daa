package reference

import (
	"encoding/json"
	"strings"

	"grism/engine/logical"
)

var kinds = map[Type]string{Bool: "bool", Int: "int64", Float: "float64", Text: "string"}

// termGenerator generates random expressions over the columns of a relation.
type termGenerator struct {
	rng
	in *Relation
}

func (g termGenerator) scalarType() Type { return pick(g.rng, Int, Int, Int, Float, Text, Text, Bool) }

// readable lists the columns of a type that a plan may compute with.
func (g termGenerator) readable(t Type) []*column {
	return keep(g.in.columns, func(c *column) bool { return c.typ == t && !c.isUnspecified() && c.name != "" })
}

// column picks a column of a type, more often one that is not read through a role.
func (g termGenerator) column(t Type) *column {
	columns := g.readable(t)
	if direct := keep(columns, func(c *column) bool { return !c.hidden }); len(direct) > 0 && g.oneIn(2) {
		columns = direct
	}
	if len(columns) == 0 {
		return nil
	}
	return pick(g.rng, columns...)
}

func (g termGenerator) leaf(t Type) logical.Term {
	if c := g.column(t); c != nil {
		return logical.Col(c.name)
	}
	return g.literal(t)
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
	}
	if item, isList := itemOf[t]; isList {
		return logical.Typed(logical.Type{Kind: "list", Elem: &logical.Type{Kind: kinds[item]}}, string(must(json.Marshal(value))))
	}
	return logical.Typed(logical.Type{Kind: kinds[t]}, "null")
}

func (g termGenerator) literal(t Type) logical.Term {
	if kinds[t] != "" && g.oneIn(20) {
		return lit(t, nil)
	}
	return lit(t, g.value(t))
}

// moreTerms holds the generators that other files add, by the type of their result. sub generates an argument.
var moreTerms = map[Type][]func(g termGenerator, sub func(Type) logical.Term) logical.Term{}

// term generates an expression of type t. It may raise an error on some values; the caller discards a plan in which
// that happens.
func (g termGenerator) term(t Type, depth int) logical.Term {
	if more := moreTerms[t]; depth > 0 && len(more) > 0 && g.oneIn(4) {
		return pick(g.rng, more...)(g, func(t Type) logical.Term { return g.term(t, depth-1) })
	}
	if t == Bool {
		return g.condition(depth)
	}
	if depth == 0 || g.oneIn(3) || kinds[t] == "" {
		if g.oneIn(8) {
			return g.literal(t)
		}
		return g.leaf(t)
	}
	sub := func(t Type) logical.Term { return g.term(t, depth-1) }
	switch {
	case g.oneIn(8):
		return logical.Call("when", sub(Bool), sub(t), sub(t))
	case g.oneIn(8):
		return sub(t).Call(pick(g.rng, "coalesce", "fill_null"), sub(t))
	case t == Int:
		return g.integer(sub)
	case t == Float:
		return g.float(sub)
	case g.oneIn(4):
		return sub(Int).Cast(logical.Type{Kind: "string"})
	case g.oneIn(3):
		return sub(Text).Call("str.replace", logical.Lit("a"), logical.Lit("bb"), logical.Lit(g.oneIn(2)))
	}
	return sub(Text).Call(pick(g.rng, "str.to_uppercase", "str.to_lowercase"))
}

func (g termGenerator) integer(sub func(Type) logical.Term) logical.Term {
	switch g.IntN(9) {
	case 0:
		return sub(Int).Call(pick(g.rng, "floordiv", "mod"), sub(Int))
	case 1:
		guard, fallible := g.guarded()
		return logical.Call("when", guard, fallible, sub(Int))
	case 2:
		return sub(Int).Call(pick(g.rng, "neg", "abs"))
	case 3:
		return sub(Text).Call("str.len_chars")
	case 4:
		return sub(pick(g.rng, IntList, TextList)).Call("list.len")
	case 5:
		return sub(IntList).Call("list.get", logical.Lit(g.IntN(4)-1), logical.Lit(true))
	case 6:
		_, fallible := g.guarded()
		return fallible
	}
	return sub(Int).Call(pick(g.rng, "add", "sub", "mul"), sub(Int))
}

// float uses only operations that are exact on multiples of 0.25, and never produces an infinity.
func (g termGenerator) float(sub func(Type) logical.Term) logical.Term {
	switch g.IntN(5) {
	case 0:
		return sub(Int).Cast(logical.Type{Kind: "float64"})
	case 1:
		return sub(pick(g.rng, Int, Float)).Call("div", logical.Lit(pick(g.rng, 2, -4)))
	case 2:
		return sub(Float).Call(pick(g.rng, "neg", "abs", "floor", "ceil"))
	}
	return sub(Float).Call(pick(g.rng, "add", "sub", "mul"), sub(pick(g.rng, Int, Float)))
}

// guarded generates an integer expression that raises an error on some values, and a condition that excludes those
// values.
func (g termGenerator) guarded() (guard, fallible logical.Term) {
	x, zero := g.leaf(Int), logical.Lit(0)
	switch g.IntN(5) {
	case 0:
		return x.Call("is_between", zero, logical.Lit(255), logical.Lit("both")), x.Cast(logical.Type{Kind: "uint8"})
	case 1:
		f := g.leaf(Float)
		return f.Call("lt", logical.Lit(1e9)), f.Cast(logical.Type{Kind: "int64"})
	case 2:
		huge := logical.Lit(int64(1) << 61)
		return x.Call("abs").Call("lt", logical.Lit(4)), x.Call("mul", huge).Call("floordiv", huge)
	}
	bad := logical.Lit(g.IntN(4))
	return x.Call("ne", bad), logical.Lit(12).Call(pick(g.rng, "floordiv", "mod"), x.Call("sub", bad))
}

func (g termGenerator) compared(a, b logical.Term) logical.Term {
	return a.Call(pick(g.rng, "eq", "ne", "ne", "lt", "le", "gt", "ge"), b)
}

// compareWithStored compares a column with a value that occurs in it. It favours key columns, to exercise look-ups by
// key.
func (g termGenerator) compareWithStored() logical.Term {
	t := pick(g.rng, Int, Text)
	c := g.column(t)
	keys := keep(g.readable(t), func(c *column) bool { return strings.HasSuffix(c.name, "id") || strings.HasSuffix(c.name, "code") })
	if len(keys) > 0 && g.oneIn(2) {
		c = pick(g.rng, keys...)
	}
	if c == nil || len(g.in.rows) == 0 {
		return g.compared(g.leaf(t), g.literal(t))
	}
	stored := func(any) any { return pick(g.rng, g.in.rows...)[c] }
	switch g.IntN(4) {
	case 0:
		return logical.Col(c.name).Call("is_in", lit(listOf[t], each(make([]any, 3), stored)))
	case 1:
		return g.compared(lit(t, stored(nil)), logical.Col(c.name))
	}
	return logical.Col(c.name).Call("eq", lit(t, stored(nil)))
}

func (g termGenerator) condition(depth int) logical.Term {
	t := pick(g.rng, Int, Int, Float, Text)
	if depth == 0 {
		return pick(g.rng, g.leaf(Bool), g.compared(g.leaf(t), g.literal(t)), g.compared(g.leaf(t), g.leaf(t)))
	}
	sub := func(t Type) logical.Term { return g.term(t, depth-1) }
	entities := g.readable(Identity)
	entity := func() logical.Term { return logical.Col(pick(g.rng, entities...).name) }
	switch n := g.IntN(16); {
	case n < 2:
		return sub(Bool).Call(pick(g.rng, "and", "or", "or"), sub(Bool))
	case n == 2:
		return sub(Bool).Call("not")
	case n == 3:
		return sub(t).Call(pick(g.rng, "is_null", "is_not_null"))
	case n == 4:
		t = pick(g.rng, Int, Text)
		return sub(t).Call("is_in", g.literal(listOf[t]))
	case n == 5:
		return sub(t).Call("is_between", lit(t, g.value(t)), lit(t, g.value(t)), logical.Lit(pick(g.rng, "both", "left", "right", "none")))
	case n == 6:
		return pick(g.rng,
			sub(Text).Call(pick(g.rng, "str.starts_with", "str.ends_with"), lit(Text, g.value(Text))),
			sub(Text).Call("str.contains", lit(Text, g.value(Text)), logical.Lit(g.oneIn(2))),
			sub(IntList).Call("list.contains", lit(Int, g.value(Int))))
	case n == 7:
		guard, fallible := g.guarded()
		test := g.compared(fallible, sub(Int))
		return pick(g.rng, guard.Call("and", test), guard.Call("not").Call("or", test))
	case n < 10 && len(entities) > 1:
		return entity().Call(pick(g.rng, "eq", "ne", "ne"), entity())
	case n < 13:
		return g.compareWithStored()
	case n == 13:
		return g.compared(sub(Int), sub(Float))
	}
	return g.compared(sub(t), sub(t))
}
