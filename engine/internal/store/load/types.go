package load

import (
	"errors"
	"fmt"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// A load may change the type of its input or of the stored property, but never a value. For an int8 property:
//
//	input           result
//	int64 1, 2      the input is cast to int8
//	int64 1, 999    the property is widened to int64
//	float64 1.5     the property is widened to float64
//	string "1"      an error, since text is not a number

var errChanged = errors.New("a stored value would change")

// unifyTypes returns p and values with a common type: p's if every value fits it, and otherwise a wider one. It returns
// an error if no type holds both exactly. name and rowOf, which maps a position in values to its input row, are for
// that error.
func (l *loader) unifyTypes(p *store.Property, values *column.Vector, name string, rowOf func(int) int) (
	*store.Property, *column.Vector, error,
) {
	cast, inexact, err := l.convert(values, p.Type)
	switch {
	case err != nil:
		return nil, nil, err
	case inexact < 0 && p.Type.Kind != column.Null:
		return p, cast, nil
	case p.StoresNothing():
		p, err = p.Recast(values.Type, nil)
		return p, values, err
	}
	if wider, ok := kernel.Common(p.Type, values.Type); ok && !wider.Equal(p.Type) {
		widened, err := p.Recast(wider, func(old *column.Vector) (*column.Vector, error) { return l.convertExactly(old, wider) })
		if err == nil {
			cast, err = l.convertExactly(values, wider)
		}
		if !errors.Is(err, errChanged) {
			return widened, cast, err
		}
	}
	return nil, nil, l.badRow(rowOf(inexact), name, fmt.Sprintf(
		"the %s %s does not fit %q, which has the type %s, and no type holds both unchanged; cast the column",
		values.Type, show(values, inexact), p.Name, p.Type))
}

func (l *loader) convertExactly(v *column.Vector, to *column.Type) (*column.Vector, error) {
	cast, inexact, err := l.convert(v, to)
	if err == nil && inexact >= 0 {
		err = errChanged
	}
	return cast, err
}

// convert casts v to another type. It also returns the first row whose value the cast would change, or -1; the vector
// is valid only with -1.
func (l *loader) convert(v *column.Vector, to *column.Type) (*column.Vector, int, error) {
	if v.Type.Equal(to) {
		return v, -1, nil
	}
	out := column.New(to, 0)
	if first := firstValue(v); first < 0 {
		out.AppendNulls(v.Len)
		return out, -1, nil
	} else if !comparableTypes(v.Type, to) {
		return nil, first, nil
	}
	inexact := -1
	err := l.castRange(out, v, 0, v.Len, func(row int) bool {
		inexact = row
		return false
	})
	return out, inexact, err
}

// castRange casts rows lo to hi of v to out's type, and appends them. It calls inexact for each row whose value would
// change. If that returns true it appends a null and continues, and otherwise it stops.
func (l *loader) castRange(out, v *column.Vector, lo, hi int, inexact func(row int) bool) error {
	var cast, back column.Vector
	// A cast fails as a whole, so the step shrinks to find the row at fault and grows again after it.
	for step := blockRows; lo < hi; {
		if err := l.ctx.Err(); err != nil {
			return err
		}
		slice := v.Slice(lo, min(lo+step, hi))
		switch {
		case kernel.Cast(&cast, slice, out.Type) == nil && unchanged(slice, &cast, &back):
			out.Append(&cast)
			lo, step = lo+slice.Len, min(2*step, blockRows)
		case slice.Len > 1:
			step = slice.Len / 2
		case inexact(lo):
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

// childrenUnchanged is unchanged for a nested type that contains the null type, to which nothing can be cast back. It
// compares each child that has values.
func childrenUnchanged(v *column.Vector, whole *column.Type) bool {
	for i, child := range v.Children {
		to := whole.Elem
		if v.Type.Kind == column.Struct {
			to = matchingField(v.Type, i, whole)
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

// matchingField returns the type of the field of to that has the name of field i of from, or nil. The fields' order may
// differ.
func matchingField(from *column.Type, i int, to *column.Type) *column.Type {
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

// firstValue returns the first row that is not null, or -1.
func firstValue(v *column.Vector) int {
	if v.Nulls == nil && v.Len > 0 {
		return 0
	}
	return slices.Index(v.Nulls, false)
}

// comparableTypes reports whether a value of one type can be the same value in another. The text "1" is not the number 1,
// and a time with no zone is not an instant.
func comparableTypes(from, to *column.Type) bool {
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
		return comparableTypes(from.Elem, to.Elem)
	case from.Kind == column.Struct && to.Kind == column.Struct:
		for i, field := range from.Fields {
			if other := matchingField(from, i, to); other == nil || !comparableTypes(field.Type, other) {
				return false
			}
		}
		return len(from.Fields) == len(to.Fields)
	case isLocal(from) || isLocal(to):
		return isLocal(from) && isLocal(to)
	}
	return from.Kind == to.Kind || (from.IsNumeric() && to.IsNumeric()) || (from.IsBytes() && to.IsBytes())
}
