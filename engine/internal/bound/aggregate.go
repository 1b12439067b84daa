package bound

import (
	"fmt"
	"slices"
)

// Aggregate emits a row for each group: its keys, then its aggregates. A key that is a bare column stays that column.
// With no keys there is one group, even of no rows.
type Aggregate struct {
	Unary
	Keys       []*Expr
	KeyColumns []*Column
	Aggs       []Aggregation
}

// Columns implements Plan.
func (a *Aggregate) Columns() []*Column {
	columns := slices.Clone(a.KeyColumns)
	for _, agg := range a.Aggs {
		columns = append(columns, agg.Out)
	}
	return columns
}

// Exprs implements Plan.
func (a *Aggregate) Exprs() []**Expr {
	all := pointersTo(a.Keys)
	for i := range a.Aggs {
		for _, e := range []**Expr{&a.Aggs[i].Arg, &a.Aggs[i].Weight} {
			if *e != nil {
				all = append(all, e)
			}
		}
	}
	return all
}

// ColumnsUsed implements Plan.
func (*Aggregate) ColumnsUsed() []*Column { return nil }

// FilterPath implements Plan.
func (a *Aggregate) FilterPath(int) (FilterPath, bool) {
	return FilterPath{Out: a.KeyColumns, Values: a.Keys, Grouped: true}, len(a.Keys) > 0
}

// IsEmpty implements Plan.
func (a *Aggregate) IsEmpty(emptyInputs []bool) bool { return emptyInputs[0] && len(a.Keys) > 0 }

// Prune implements Plan.
func (a *Aggregate) Prune(need []*Column) {
	a.Aggs = slices.DeleteFunc(a.Aggs, func(agg Aggregation) bool { return !slices.Contains(need, agg.Out) })
}

// Copy implements Plan.
func (a Aggregate) Copy(c *Copier) Plan {
	a.Unary, a.Keys, a.KeyColumns = c.unary(a.Unary), c.allExprs(a.Keys), c.allColumns(a.KeyColumns)
	a.Aggs = mapped(a.Aggs, func(agg Aggregation) Aggregation {
		agg.Arg, agg.Weight, agg.Out = c.Expr(agg.Arg), c.Expr(agg.Weight), c.Column(agg.Out)
		return agg
	})
	return &a
}

func (a *Aggregate) String() string {
	return fmt.Sprintf("Aggregate by [%s]: %s", List(a.Keys), List(Refs(a.Columns()[len(a.Keys):])))
}

// IsDistinct reports whether the node only removes repeated rows.
func (a *Aggregate) IsDistinct() bool { return len(a.Aggs) == 0 && len(a.Keys) > 0 }

// Ungrouped returns a plan that computes the keys for every input row, and keeps the input's columns.
func (a *Aggregate) Ungrouped() Plan {
	project := &Project{Unary: Over(a.Input), Keep: true}
	for i, key := range a.Keys {
		if key.Column != a.KeyColumns[i] {
			project.Values, project.Out = append(project.Values, key), append(project.Out, a.KeyColumns[i])
		}
	}
	return project
}
