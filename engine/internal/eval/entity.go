package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// labelReader reads one value, such as a property, for each of the given rows of one label. A row that is column.None
// yields null. consecutive guarantees that each row is one more than the last.
type labelReader func(rows []uint32, consecutive bool) (*column.Vector, error)

// compileEntity compiles an operation on entities. Each label of the domain has a reader of its own.
func compileEntity(e *bound.Expr) func(entities *column.Vector) (*column.Vector, error) {
	return readByLabel(e.Args[0].Domain, e.Type, func(label *store.Label) labelReader {
		switch e.Op {
		case bound.OpProperty:
			return readProperty(label, label.Property(e.Name), e.Type)
		case bound.OpKey:
			return readKey(label, e.Type)
		case bound.OpRule:
			return readProperty(label, label.Rule, e.Type)
		case bound.OpID:
			return readNumber(e.Type, label.EntityID(0))
		case bound.OpRebase:
			if found, base := e.Domain.Find(label.Name); found != nil {
				return readNumber(e.Type, base)
			}
			return nil
		case bound.OpLabel:
			return readName(label.Name)
		case bound.OpArity:
			return readArity(label)
		case bound.OpMember:
			return readMember(label, e.Name, e.Domain)
		default:
			return readMembers(label, e)
		}
	})
}

// readByLabel returns a function that splits entities by label, calls each label's reader, and puts the values back in
// the entities' order. compile returns a label's reader, or nil if all its values are null.
//
// In a domain of 3 Person rows followed by 2 City rows, the entities 4 0 3 are Person row 0 and City rows 1 and 0.
// Their values are appended in that order, and then gathered from the positions 1 0 2.
func readByLabel(
	domain *bound.Domain, t *column.Type, compile func(*store.Label) labelReader,
) func(*column.Vector) (*column.Vector, error) {
	readers := make([]labelReader, len(domain.Labels))
	for i, label := range domain.Labels {
		readers[i] = compile(label)
	}
	var scratch, rows, positions []uint32
	if len(readers) == 1 && readers[0] != nil {
		return func(entities *column.Vector) (*column.Vector, error) {
			return readers[0](entities.Rows(&scratch), entities.Consecutive && entities.Len > 0)
		}
	}
	var all, out column.Vector
	return func(entities *column.Vector) (*column.Vector, error) {
		numbers := entities.Rows(&scratch)
		positions = column.Resize(positions, len(numbers))
		for i := range positions {
			positions[i] = column.None
		}
		all.Reset(t, 0)
		for l, read := range readers {
			rows = rows[:0]
			for i, number := range numbers {
				if row := number - domain.Bases[l]; row < domain.Labels[l].Rows && read != nil {
					positions[i] = uint32(all.Len + len(rows))
					rows = append(rows, row)
				}
			}
			if len(rows) == 0 {
				continue
			}
			values, err := read(rows, false)
			if err != nil || len(rows) == len(numbers) {
				return values, err
			}
			all.Append(values)
		}
		out.TakeOrNull(&all, positions)
		return &out, nil
	}
}

// readProperty returns a reader of a property as t, which is its united type in some labels, or text if they have none.
func readProperty(label *store.Label, p *store.Property, t *column.Type) labelReader {
	if p == nil {
		return nil
	}
	var values column.Vector
	gatherer := store.Gatherer{Property: p, Rows: label.Rows}
	return readAs(t, p.Type, func(rows []uint32, consecutive bool) (*column.Vector, error) {
		if consecutive {
			return &values, p.Slice(&values, rows[0], rows[0]+uint32(len(rows)))
		}
		return &values, gatherer.Gather(&values, rows)
	})
}

func readKey(label *store.Label, t *column.Type) labelReader {
	if label.Key != "" {
		return readProperty(label, label.Property(label.Key), t)
	}
	id := column.Of(column.Int64)
	return readAs(t, id, readNumber(id, label.EntityID(0)))
}

// readAs converts what a reader reads from the type stored to t.
func readAs(t, stored *column.Type, read labelReader) labelReader {
	if stored.Equal(t) {
		return read
	}
	var cast column.Vector
	return func(rows []uint32, consecutive bool) (*column.Vector, error) {
		values, err := read(rows, consecutive)
		switch {
		case err != nil:
			return nil, err
		case t.Kind == column.String:
			return &cast, function.WriteAsText(&cast, values)
		}
		return &cast, kernel.United{Type: t, Exact: true}.Cast(&cast, values)
	}
}

// readNumber returns a reader of base plus the row number: an _id, or an entity's number in another domain.
func readNumber[T int64 | uint32](t *column.Type, base T) labelReader {
	var out column.Vector
	return func(rows []uint32, _ bool) (*column.Vector, error) {
		out.Reset(t, len(rows))
		values := column.Values[T](&out)
		for i, row := range rows {
			values[i] = base + T(row)
		}
		out.NullWhereNone(rows)
		return &out, nil
	}
}

func readName(name string) labelReader {
	var out column.Vector
	dict := column.FromValues(column.Of(column.String), name)
	return func(rows []uint32, _ bool) (*column.Vector, error) {
		clear(out.ResetDictionary(dict, len(rows)))
		out.NullWhereNone(rows)
		return &out, nil
	}
}
