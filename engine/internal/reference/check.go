package reference

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
)

// Len is the number of rows.
func (r *Relation) Len() int { return len(r.rows) }

// Check reads the engine's whole result, and returns an error that describes how it differs from r, or nil if it
// matches.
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
			got = append(got, formatRow(columns, each(batch.Columns(), func(a arrow.Array) any { return valueAt(a, i) })))
		}
	}
	if err := result.Err(); err != nil {
		return err
	}
	want := each(r.rows, func(from row) string { return formatRow(columns, from.values(columns)) })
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

// match returns r's column for each column name of the engine's result. The engine may infer more labels for an entity
// and so return extra columns, which must be all null. The order of columns is checked only if r has no entity, step or
// unplaced columns.
func (r *Relation) match(names []string) ([]*column, error) {
	visible := keep(r.columns, func(c *column) bool { return c.typ != Identity && !c.hidden })
	wanted := each(visible, func(c *column) string { return c.name })
	exact := !slices.ContainsFunc(r.columns, func(c *column) bool { return c.typ == Identity || c.step != "" || c.unplaced })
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

// formatRow returns a row as text, such that rows have the same text if they differ only in ways that are unspecified.
func formatRow(columns []*column, values []any) string {
	cells := make([]string, len(values))
	for i, v := range values {
		cells[i] = formatValue(columns[i], v)
	}
	return strings.Join(cells, " | ")
}

func formatValue(c *column, value any) string {
	switch v := value.(type) {
	case nil:
		return "null"
	case string:
		if c.id {
			break
		}
		if c.asText && !strings.ContainsFunc(v, func(r rune) bool { return r != '-' && !unicode.IsDigit(r) }) {
			return v
		}
		return fmt.Sprintf("%q", v)
	case float64:
		if c.inexact {
			// Round to six decimals. The irregular offset keeps the round values that small data produces away from the
			// points where rounding flips.
			v = math.Floor(v*1e6+0.318309886) / 1e6
		}
		if v == 0 {
			v = 0 // not -0.0
		}
		return fmt.Sprintf("%gf", v)
	case []any:
		items := each(v, func(item any) string { return formatValue(c, item) })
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
