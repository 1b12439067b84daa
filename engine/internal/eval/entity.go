package eval

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// labelReader computes something of rows of one label, and null for column.None.
// Consecutive promises rows that rise by one.
type labelReader func(rows []uint32, consecutive bool) (*column.Vector, error)

// compileEntity compiles an operation on entities. Each label of the domain has a reader of its own.
func compileEntity(e *bound.Expr) func(entities *column.Vector) (*column.Vector, error) {
	return overDomain(e.Args[0].Domain, e.Type, func(label *store.Label) labelReader {
		switch e.Op {
		case bound.OpProperty:
			return readProperty(label, e.Name, e.Type)
		case bound.OpKey:
			return readProperty(label, label.Key, e.Type)
		case bound.OpID:
			return readNumber(e.Type, int64(label.ID)<<32)
		case bound.OpRebase:
			_, base := e.Domain.Find(label.Name)
			return readNumber(e.Type, base)
		case bound.OpLabel:
			return readName(label.Name)
		case bound.OpArity:
			return readArity(label)
		case bound.OpMember:
			return readMember(label, e.Name, e.Domain)
		default:
			return readMemberKeys(label, e.Name, e.Members, e.Type)
		}
	})
}

// overDomain splits entities by label, reads each label's, and puts the values back in order.
// A nil reader stands for nulls.
func overDomain(
	domain *bound.Domain, t *column.Type, compile func(*store.Label) labelReader,
) func(*column.Vector) (*column.Vector, error) {
	readers := make([]labelReader, len(domain.Labels))
	for i, label := range domain.Labels {
		readers[i] = compile(label)
	}
	var scratch, rows, places []uint32
	if len(readers) == 1 && readers[0] != nil {
		return func(entities *column.Vector) (*column.Vector, error) {
			return readers[0](entities.Rows(&scratch), entities.Consecutive && entities.Len > 0)
		}
	}
	var all, out column.Vector
	return func(entities *column.Vector) (*column.Vector, error) {
		numbers := entities.Rows(&scratch)
		places = column.Resize(places, len(numbers))
		for i := range places {
			places[i] = column.None
		}
		all.Reset(t, 0)
		for l, read := range readers {
			rows = rows[:0]
			for i, number := range numbers {
				if row := number - domain.Bases[l]; row < domain.Labels[l].Rows && read != nil {
					places[i] = uint32(all.Len + len(rows))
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
		out.TakeOrNull(&all, places)
		return &out, nil
	}
}

func readProperty(label *store.Label, name string, t *column.Type) labelReader {
	p := label.Property(name)
	if p == nil {
		return nil
	}
	var values, cast column.Vector
	same, gatherer := p.Type.Equal(t), store.Gatherer{Property: p, Rows: label.Rows}
	return func(rows []uint32, consecutive bool) (_ *column.Vector, err error) {
		if consecutive {
			err = p.Slice(&values, rows[0], rows[0]+uint32(len(rows)))
		} else {
			err = gatherer.Gather(&values, rows)
		}
		if same || err != nil {
			return &values, err
		}
		return &cast, kernel.Cast(&cast, &values, t)
	}
}

// readNumber gives base plus the row.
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
