package bound

import "slices"

// Union emits the rows of all its arms. Values[i] computes Out from the columns of Arms[i].
type Union struct {
	Node
	Arms   []Plan
	Values [][]*Expr
	Out    []*Column
}

// Inputs implements Plan.
func (u *Union) Inputs() []*Plan { return pointersTo(u.Arms) }

// Columns implements Plan.
func (u *Union) Columns() []*Column { return u.Out }

// Exprs implements Plan.
func (u *Union) Exprs() []**Expr { return pointersTo(u.Values...) }

// ColumnsUsed implements Plan.
func (*Union) ColumnsUsed() []*Column { return nil }

// FilterPath implements Plan.
func (u *Union) FilterPath(input int) (FilterPath, bool) {
	return FilterPath{Out: u.Out, Values: u.Values[input]}, true
}

// IsEmpty implements Plan.
func (*Union) IsEmpty(emptyInputs []bool) bool { return !slices.Contains(emptyInputs, false) }

// Prune implements Plan.
func (u *Union) Prune(need []*Column) {
	for i, values := range u.Values {
		u.Values[i] = keepNeeded(values, u.Out, need)
	}
	u.Out = keepNeeded(u.Out, u.Out, need)
}

// Copy implements Plan.
func (u Union) Copy(c *Copier) Plan {
	u.Arms = mapped(u.Arms, func(arm Plan) Plan { return arm.Copy(c) })
	u.Values, u.Out = mapped(u.Values, c.allExprs), c.allColumns(u.Out)
	return &u
}

// DropInput implements Shrinkable.
func (u *Union) DropInput(i int) {
	u.Arms, u.Values = slices.Delete(u.Arms, i, i+1), slices.Delete(u.Values, i, i+1)
}

func (*Union) String() string { return "Union" }

// Shrinkable is a node that does not need those of its inputs that are empty.
type Shrinkable interface {
	Plan
	DropInput(i int)
}

// Forward adds a column to the union that holds a value of one arm, and is null in the rows of the others.
func (u *Union) Forward(arm int, value *Expr) *Column {
	out := ColumnFor(value.String(), value)
	out.Nullable, u.Out = true, append(slices.Clip(u.Out), out)
	for i := range u.Values {
		u.Values[i] = append(slices.Clip(u.Values[i]), Null(value.Type))
	}
	u.Values[arm][len(u.Out)-1] = value
	return out
}
