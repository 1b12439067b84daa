package custom

import (
	"cmp"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// answer is a copy of the rows that a body gave.
type answer struct {
	*caller
	rows *column.Batch
	held memory.Reservation
}

func (c *caller) newAnswer() *answer {
	return &answer{caller: c, rows: column.EmptyBatch(bound.Types(c.spec.Out)), held: memory.Reservation{Budget: c.ctx.Memory}}
}

func (a *answer) clear() {
	a.rows.Len = 0
	for _, v := range a.rows.Columns {
		v.Reset(v.Type, 0)
	}
}

func (a *answer) take(reader array.RecordReader) (err error) {
	defer fault.Guard()(&err)
	places, err := a.match(reader.Schema())
	if err != nil {
		return err
	}
	for reader.Next() {
		batch := reader.RecordBatch()
		for i, v := range a.rows.Columns {
			if values := batch.Column(places[i]); values.DataType().ID() == arrow.NULL {
				v.AppendNulls(values.Len())
			} else if err := v.AppendArrow(values); err != nil {
				return a.wrong("gave a column %q that cannot be read: %v", a.spec.Out[i].Name, err)
			}
		}
		a.rows.Len += int(batch.NumRows())
		if err := cmp.Or(a.held.Resize(a.rows.Size()), a.ctx.Err()); err != nil {
			return err
		}
	}
	return reader.Err()
}

// match finds each declared column by name. Any spelling of its type will do, and so will the type of nulls alone.
func (a *answer) match(given *arrow.Schema) (places []int, err error) {
	names := make([]string, given.NumFields())
	for i := range names {
		names[i] = given.Field(i).Name
	}
	for _, c := range a.spec.Out {
		at := slices.Index(names, c.Name)
		if at < 0 {
			return nil, a.wrong("gave no column %q, which its schema declares as %s; it gave %s", c.Name, c.Type, fault.Quote(names))
		}
		t, err := column.FromArrowType(given.Field(at).Type)
		if err != nil {
			return nil, a.wrong("gave column %q as %s, but its schema declares %s", c.Name, given.Field(at).Type, c.Type)
		}
		if t.Kind != column.Null && !t.Equal(c.Type) {
			return nil, a.wrong("gave column %q as %s, but its schema declares %s", c.Name, t, c.Type)
		}
		places = append(places, at)
	}
	for i := 0; len(names) > len(places); i++ {
		if slices.Contains(places, i) {
			continue
		}
		if slices.ContainsFunc(a.spec.Out, func(c *bound.Column) bool { return c.Name == names[i] }) {
			return nil, a.wrong("gave column %q twice", names[i])
		}
		return nil, a.wrong("gave a column %q, which its schema does not declare", names[i])
	}
	return places, nil
}

func (a *answer) wrong(format string, args ...any) error {
	return fault.New(fault.Execution, "%s "+format, append([]any{a.spec.Subject}, args...)...)
}
