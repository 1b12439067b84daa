package bound

import (
	"fmt"
	"slices"
	"strings"

	"grism/engine/internal/column"
)

// Plan is a node of a bound plan. Plans are trees, which rules change in place.
type Plan interface {
	// Inputs gives the places that hold the node's inputs.
	Inputs() []*Plan
	// Exprs gives the places that hold its expressions.
	Exprs() []**Expr
	// Columns gives its output. The caller must not change the slice.
	Columns() []*Column
	// Estimate gives the place of its estimated rows.
	Estimate() *float64
	String() string
}

// Leaf is embedded by nodes with no input.
type Leaf struct{ rows float64 }

// Inputs implements Plan.
func (*Leaf) Inputs() []*Plan { return nil }

// Exprs implements Plan.
func (*Leaf) Exprs() []**Expr { return nil }

// Estimate implements Plan.
func (l *Leaf) Estimate() *float64 { return &l.rows }

// Unary is embedded by nodes with one input. By default they give its columns.
type Unary struct {
	Leaf
	Input Plan
}

// Over makes the Unary of a new node.
func Over(input Plan) Unary { return Unary{Input: input} }

// Inputs implements Plan.
func (u *Unary) Inputs() []*Plan { return []*Plan{&u.Input} }

// Columns implements Plan.
func (u *Unary) Columns() []*Column { return u.Input.Columns() }

// linked is a node that reads columns other than through its expressions.
type linked interface{ ends() []*Column }

// Reads adds to columns those that the node itself reads, some of which it may also give.
func Reads(p Plan, columns []*Column) []*Column {
	for _, e := range p.Exprs() {
		columns = (*e).Reads(columns)
	}
	if l, ok := p.(linked); ok {
		for _, c := range l.ends() {
			if !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
	}
	return columns
}

// Text draws a plan, a node a line.
func Text(p Plan) string {
	var text strings.Builder
	var draw func(p Plan, depth int)
	draw = func(p Plan, depth int) {
		fmt.Fprintf(&text, "%s%s\n", strings.Repeat("  ", depth), p)
		for _, input := range p.Inputs() {
			draw(*input, depth+1)
		}
	}
	draw(p, 0)
	return text.String()
}

// List joins the text of expressions.
func List(exprs []*Expr) string {
	texts := make([]string, len(exprs))
	for i, e := range exprs {
		texts[i] = e.String()
	}
	return strings.Join(texts, ", ")
}

// Refs gives the expressions that read columns.
func Refs(columns []*Column) []*Expr {
	exprs := make([]*Expr, len(columns))
	for i, c := range columns {
		exprs[i] = c.Ref()
	}
	return exprs
}

// Positions finds columns in a schema, and gives -1 for one that it lacks.
func Positions(columns, schema []*Column) []int {
	at := make([]int, len(columns))
	for i, c := range columns {
		at[i] = slices.Index(schema, c)
	}
	return at
}

// Types gives the types of columns.
func Types(columns []*Column) []*column.Type {
	types := make([]*column.Type, len(columns))
	for i, c := range columns {
		types[i] = c.Type
	}
	return types
}

// ExprTypes gives the types of expressions.
func ExprTypes(exprs []*Expr) []*column.Type {
	types := make([]*column.Type, len(exprs))
	for i, e := range exprs {
		types[i] = e.Type
	}
	return types
}

func places(lists ...[]*Expr) (all []**Expr) {
	for _, exprs := range lists {
		for i := range exprs {
			all = append(all, &exprs[i])
		}
	}
	return all
}
