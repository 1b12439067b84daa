package binder

import (
	"cmp"
	"errors"
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

var pivotAggregates = []string{"count", "count_distinct", "first", "last", "len", "max", "mean", "median", "min", "std", "sum", "to_list"}

// pivot groups twice: by the index and the column to spread, which gives a row for each cell, and then by the index,
// where each output column picks its cell.
func (b *binder) pivot(node *logical.Node, s *scope) error {
	on, index, values, err := b.pivotColumns(node, s)
	if err != nil {
		return err
	}
	keys := append(index, on)
	if err := requireHashable(keys, "the index or on of pivot()"); err != nil {
		return err
	}
	cells := newGrouping(b, s, keys)
	rows, err := cells.addCall("count")
	if err != nil {
		return err
	}
	for i := range values {
		if values[i].value.Domain != nil {
			return misusedEntity(values[i].value, "cannot be the values of pivot()")
		}
		if node.Mode == "len" {
			values[i].value = rows
		} else if values[i].value, err = cells.addCall(cmp.Or(node.Mode, "first"), values[i].value); err != nil {
			return err
		}
	}
	s.plan = cells.plan
	index, on = keys[:len(index)], keys[len(index)]
	g := newGrouping(b, s, index)
	outputs := slices.Clone(index)
	for _, value := range values {
		for _, listed := range node.Exprs[1:] {
			name, matches, err := b.pivotColumn(listed, on.value)
			if err != nil {
				return err
			}
			cell, err := g.pivotCell(node.Mode, value.value, rows, matches)
			if err != nil {
				return err
			}
			if len(values) > 1 {
				name = value.name + "_" + name
			}
			if slices.ContainsFunc(outputs, func(o output) bool { return o.name == name }) {
				return planError("pivot() would give two columns named %q; list each value once, and rename an index of that name", name)
			}
			outputs = append(outputs, output{name, cell})
		}
	}
	s.plan = g.plan
	return s.setOutputs(outputs)
}

// pivotColumns checks a pivot's arguments, and binds the columns that it reads.
func (b *binder) pivotColumns(node *logical.Node, s *scope) (on output, index, values []output, err error) {
	switch {
	case len(node.Exprs) < 2:
		return on, nil, nil, planError("pivot() takes a column, and a list of the values of it that become columns")
	case len(node.Keys)+len(node.Names) == 0:
		return on, nil, nil, planError("pivot() needs index=, values= or both")
	case node.Mode != "" && !slices.Contains(pivotAggregates, node.Mode):
		return on, nil, nil, planError("aggregate_function cannot be %q%s", node.Mode, fault.Suggest(node.Mode, pivotAggregates))
	}
	keys, err := b.outputs(append([]int{node.Exprs[0]}, node.Keys...), s)
	if err != nil {
		return on, nil, nil, err
	}
	on, index = keys[0], keys[1:]
	for _, name := range node.Names {
		value, err := s.resolve(name)
		if err != nil {
			return on, nil, nil, err
		}
		values = append(values, output{name, value})
	}
	if len(index) == 0 {
		index = s.fieldsExcept(append(keys, values...))
	} else if len(values) == 0 {
		values = s.fieldsExcept(keys)
	}
	switch {
	case len(values) == 0:
		err = planError("pivot() has no column left for its cells; name one with values=")
	case len(values)*(len(node.Exprs)-1) > logical.MaxColumns:
		err = planError("pivot() would give more than %d columns; list fewer values", logical.MaxColumns)
	}
	return on, index, values, err
}

// pivotColumn returns the name of the column for one of the listed values, and the condition that on has that value.
func (b *binder) pivotColumn(index int, on *bound.Expr) (string, *bound.Expr, error) {
	if b.plan.Exprs[index].Op != "lit" {
		return "", nil, planError("pivot() takes constants in on_columns, not %s", b.text(index))
	}
	value, err := literal(b.plan.Exprs[index])
	if err != nil {
		return "", nil, err
	}
	if value.Value.IsNull(0) {
		return "null", function.IsNull.Call(column.Of(column.Bool), on), nil
	}
	var name column.Vector
	if err := function.WriteAsText(&name, value.Value); err != nil {
		return "", nil, err
	}
	matches, err := builtCall("eq", on, value)
	return string(name.Bytes(0)), matches, err
}

// pivotCell returns the value of the one row of each group that matches. rows is the number of input rows in that cell.
func (g *grouping) pivotCell(aggregate string, value, rows, matches *bound.Expr) (*bound.Expr, error) {
	if aggregate == "" {
		value = function.OnlyValue(value, rows)
	}
	first, err := aggregation.Bind(aggregation.Named("first"), value)
	if err != nil {
		return nil, err
	}
	cell := g.addBound(aggregation.Filtered(first, matches))
	if aggregate == "len" || aggregate == "count" || aggregate == "count_distinct" {
		cell = function.FirstNotNull(cell, constantOf(column.Int64, 0))
	}
	return cell, nil
}

// unpivot explodes a list that holds the name and value of each column.
func (b *binder) unpivot(node *logical.Node, s *scope) error {
	newNames := []string{"variable", "value"}
	if node.NewNames != nil {
		newNames = node.NewNames
	}
	if len(newNames) != 2 || slices.Contains(newNames, "") {
		return planError("unpivot() takes two new names, for the variable and the value")
	}
	all, err := b.outputs(slices.Concat(node.Keys, node.Exprs), s)
	if err != nil {
		return err
	}
	index, on := slices.Clip(all[:len(node.Keys)]), all[len(node.Keys):]
	if len(on) == 0 {
		on = s.fieldsExcept(index)
	}
	if newNames[0] == newNames[1] || slices.ContainsFunc(index, func(o output) bool { return slices.Contains(newNames, o.name) }) {
		return planError("unpivot() adds %q and %q, and one of those names is taken; pass variable_name= or value_name=", newNames[0], newNames[1])
	}
	list, err := b.namedValues(s, on)
	if err != nil {
		return err
	}
	s.compute(index)
	pair := &bound.Column{Name: "pair", Type: list.Type.Elem}
	s.plan = &bound.Explode{Unary: bound.Over(s.plan), List: list, Element: pair}
	for i, f := range pair.Type.Fields {
		value, err := function.Bind(bound.Call{Func: function.Named("struct.field"), Args: []*bound.Expr{pair.Ref()}, Name: f.Name})
		if err != nil {
			return err
		}
		index = append(index, output{newNames[i], value})
	}
	return s.setOutputs(index)
}

// namedValues returns the list of the names and values of some columns, in the type that unites them.
func (b *binder) namedValues(s *scope, columns []output) (*bound.Expr, error) {
	if len(columns) == 0 {
		return nil, planError("unpivot() has no column left to turn into rows; name some with on=")
	}
	names, values, parts := make([]string, len(columns)), make([]*bound.Expr, len(columns)), make([]kernel.Part, len(columns))
	for i, c := range columns {
		if c.value.Domain != nil {
			return nil, misusedEntity(c.value, "cannot be a value of unpivot()")
		}
		names[i], parts[i] = c.name, b.partOf(s.plan, c.value)
		parts[i].Name = c.name
	}
	united, err := kernel.Unite(parts...)
	if c, ok := errors.AsType[*kernel.ConflictError](err); ok {
		return nil, planError("unpivot() puts %q (%s) and %q (%s) in one column; cast one of them, or leave it out of on=",
			c.A.Name, c.A.Type, c.B.Name, c.B.Type)
	} else if err != nil {
		return nil, err
	}
	for i, c := range columns {
		if !united.Exact && kernel.CanCast(c.value.Type, united.Type) {
			values[i] = function.Convert(c.value, united.Type)
		} else {
			values[i] = function.ToUnited(c.value, united, c.name, "unpivot()")
		}
	}
	return function.NamedValues(names, values), nil
}
