package reference

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// Len is the number of rows.
func (r *Relation) Len() int { return len(r.rows) }

// Check reads an engine's result to its end, and says how it differs from the relation, if it does.
func (r *Relation) Check(result array.RecordReader) error {
	names := each(result.Schema().Fields(), func(f arrow.Field) string { return f.Name })
	columns, err := r.match(names)
	if err != nil {
		return err
	}
	var got []string
	for result.Next() {
		batch := result.RecordBatch()
		for i := range int(batch.NumRows()) {
			got = append(got, line(columns, each(batch.Columns(), func(a arrow.Array) any { return valueAt(a, i) })))
		}
	}
	if err := result.Err(); err != nil {
		return err
	}
	want := each(r.rows, func(from row) string { return line(columns, from.values(columns)) })
	if !r.ordered {
		slices.Sort(got)
		slices.Sort(want)
	}
	if slices.Equal(got, want) {
		return nil
	}
	first := 0
	for first < min(len(got), len(want)) && got[first] == want[first] {
		first++
	}
	show := func(lines []string) string { return strings.Join(lines[first:min(first+4, len(lines))], "\n  ") }
	return fmt.Errorf("got %d rows, want %d (ordered: %t); from row %d\n  %s\ngot\n  %s\nwant\n  %s",
		len(got), len(want), r.ordered, first, strings.Join(names, " | "), show(got), show(want))
}

// match finds the column of each name in a result. An engine that infers more labels for an entity gives more
// columns, which must be null; and the order of an entity's or a step's columns is its own choice.
func (r *Relation) match(names []string) ([]*column, error) {
	visible := keep(r.columns, func(c *column) bool { return c.typ != Identity && !c.hidden })
	wanted := each(keep(visible, func(c *column) bool { return !c.optional }), func(c *column) string { return c.name })
	exact := !slices.ContainsFunc(r.columns, func(c *column) bool { return c.typ == Identity || c.step != "" })
	lacking := slices.ContainsFunc(wanted, func(name string) bool { return !slices.Contains(names, name) })
	if lacking || exact && !slices.Equal(names, wanted) || len(include(nil, names...)) < len(names) {
		return nil, fmt.Errorf("got columns %q, want %q", names, wanted)
	}
	return each(names, func(name string) *column {
		if c := find(visible, func(c *column) bool { return c.name == name }); c != nil {
			return c
		}
		return &column{name: name}
	}), nil
}

// line writes a row so that rows which the contract holds equal have the same text.
func line(columns []*column, values []any) string {
	cells := make([]string, len(values))
	for i, v := range values {
		cells[i] = cell(columns[i], v)
	}
	return strings.Join(cells, " | ")
}

func cell(c *column, value any) string {
	switch v := value.(type) {
	case nil:
		return "null"
	case string:
		return fmt.Sprintf("%q", v)
	case float64:
		if c.inexact {
			// The odd offset keeps the values that small data gives away from the points where rounding flips.
			v = math.Floor(v*1e6+0.318309886) / 1e6
		}
		if v == 0 {
			v = 0 // not -0.0
		}
		return fmt.Sprintf("%gf", v)
	case []any:
		items := each(v, func(item any) string { return cell(c, item) })
		if c.bag {
			slices.Sort(items)
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	if c.id {
		return "id"
	}
	return fmt.Sprint(value)
}

func valueAt(values arrow.Array, i int) any {
	if values.IsNull(i) {
		return nil
	}
	switch a := values.(type) {
	case *array.Float64:
		return a.Value(i)
	case *array.Uint8:
		return a.Value(i)
	case *array.List:
		var items []any
		for j, end := a.ValueOffsets(i); j < end; j++ {
			items = append(items, valueAt(a.ListValues(), int(j)))
		}
		return items
	}
	return values.GetOneForMarshal(i)
}
