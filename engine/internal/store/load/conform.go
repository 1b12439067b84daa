package load

import (
	"errors"
	"fmt"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

var errChanged = errors.New("a stored value would change")

// conform gives a property and values of one type, with no value changed: the property's type if the values fit
// it, and else a wider one. The values are from the named column, and rowOf gives the input row of each.
func (l *loader) conform(p *store.Property, values *column.Vector, name string, rowOf func(int) int) (
	*store.Property, *column.Vector, error,
) {
	cast, misfit, err := l.convert(values, p.Type)
	switch {
	case err != nil:
		return nil, nil, err
	case misfit < 0 && p.Type.Kind != column.Null:
		return p, cast, nil
	case p.Blank():
		p, err = p.Recast(values.Type, nil)
		return p, values, err
	}
	if wider, ok := kernel.Common(p.Type, values.Type); ok && !wider.Equal(p.Type) {
		widened, err := p.Recast(wider, func(old *column.Vector) (*column.Vector, error) { return l.exactly(old, wider) })
		if err == nil {
			cast, err = l.exactly(values, wider)
		}
		if !errors.Is(err, errChanged) {
			return widened, cast, err
		}
	}
	return nil, nil, l.badRow(rowOf(misfit), name, fmt.Sprintf(
		"the %s %s does not fit %q, which has the type %s, and no type holds both unchanged; cast the column",
		values.Type, show(values, misfit), p.Name, p.Type))
}

func (l *loader) exactly(v *column.Vector, to *column.Type) (*column.Vector, error) {
	cast, misfit, err := l.convert(v, to)
	if err == nil && misfit >= 0 {
		err = errChanged
	}
	return cast, err
}

// convert casts v, or gives the first row that the cast would change. The row is -1 if there is none.
func (l *loader) convert(v *column.Vector, to *column.Type) (*column.Vector, int, error) {
	if v.Type.Equal(to) {
		return v, -1, nil
	}
	out := column.New(to, 0)
	if first := firstValue(v); first < 0 {
		out.AppendNulls(v.Len)
		return out, -1, nil
	} else if !related(v.Type, to) {
		return nil, first, nil
	}
	misfit := -1
	err := l.castRange(out, v, 0, v.Len, func(row int) bool {
		misfit = row
		return false
	})
	return out, misfit, err
}

// castRange appends rows lo to hi of v to out, cast to its type. A row that would change goes to misfit, which says
// whether to put a null in its place and go on.
func (l *loader) castRange(out, v *column.Vector, lo, hi int, misfit func(row int) bool) error {
	var cast, back column.Vector
	// A cast fails as a whole, so the step shrinks to find the row at fault and grows again after it.
	for step := chunk; lo < hi; {
		if err := l.ctx.Err(); err != nil {
			return err
		}
		part := v.Slice(lo, min(lo+step, hi))
		switch {
		case kernel.Cast(&cast, part, out.Type) == nil && unchanged(part, &cast, &back):
			out.Append(&cast)
			lo, step = lo+part.Len, min(2*step, chunk)
		case part.Len > 1:
			step = part.Len / 2
		case misfit(lo):
			out.AppendNulls(1)
			lo++
		default:
			return nil
		}
	}
	return nil
}

// unchanged reports whether a cast of v has the same values, by casting it back.
func unchanged(v, cast, back *column.Vector) bool {
	if v.Type.IsInteger() && cast.Type.IsInteger() {
		return true
	}
	if v.Type.IsNested() && hasNullType(v.Type) {
		return childrenUnchanged(v, cast.Type)
	}
	if kernel.Cast(back, cast, v.Type) != nil {
		return false
	}
	for i := range v.Len {
		if kernel.CompareRows(v, i, back, i) != 0 {
			return false
		}
	}
	return true
}

// childrenUnchanged compares part by part, since nothing casts back to the null type.
func childrenUnchanged(v *column.Vector, whole *column.Type) bool {
	for i, child := range v.Children {
		to := whole.Elem
		if v.Type.Kind == column.Struct {
			to = counterpart(v.Type, i, whole)
		} else {
			lo, _ := v.Span(0)
			_, hi := v.Span(v.Len - 1)
			child = child.Slice(lo, hi)
		}
		var there, back column.Vector
		if firstValue(child) >= 0 && (kernel.Cast(&there, child, to) != nil || !unchanged(child, &there, &back)) {
			return false
		}
	}
	return true
}

// counterpart gives the type that field i of one struct has in another, or nil. Their order may differ.
func counterpart(from *column.Type, i int, to *column.Type) *column.Type {
	same := func(f column.Field) bool { return f.Name == from.Fields[i].Name }
	if i >= len(to.Fields) || !same(to.Fields[i]) {
		at := slices.IndexFunc(to.Fields, same)
		if at < 0 {
			return nil
		}
		return to.Fields[at].Type
	}
	return to.Fields[i].Type
}

func hasNullType(t *column.Type) bool {
	return t.Kind == column.Null || (t.Elem != nil && hasNullType(t.Elem)) ||
		slices.ContainsFunc(t.Fields, func(f column.Field) bool { return hasNullType(f.Type) })
}

// firstValue gives the first row that is not null, or -1.
func firstValue(v *column.Vector) int {
	if v.Nulls == nil && v.Len > 0 {
		return 0
	}
	return slices.Index(v.Nulls, false)
}

// related reports whether a value of one type can be the same value in another. The text "1" is not the number 1,
// and a time with no zone is not an instant.
func related(from, to *column.Type) bool {
	isList := func(t *column.Type) bool { return t.Kind == column.List || t.Kind == column.FixedList }
	isLocal := func(t *column.Type) bool {
		return t.Kind == column.Date || (t.Kind == column.Timestamp && t.Zone == "")
	}
	switch {
	case from.Kind == column.Null:
		return true
	case !kernel.CanCast(from, to):
		return false
	case isList(from) && isList(to), from.Kind == column.Map && to.Kind == column.Map:
		return related(from.Elem, to.Elem)
	case from.Kind == column.Struct && to.Kind == column.Struct:
		for i, field := range from.Fields {
			if other := counterpart(from, i, to); other == nil || !related(field.Type, other) {
				return false
			}
		}
		return len(from.Fields) == len(to.Fields)
	case isLocal(from) || isLocal(to):
		return isLocal(from) && isLocal(to)
	}
	return from.Kind == to.Kind || (from.IsNumeric() && to.IsNumeric()) || (from.IsBytes() && to.IsBytes())
}
