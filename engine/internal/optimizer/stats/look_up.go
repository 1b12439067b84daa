package stats

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
)

// LookUp answers an eq or is_in condition on an entity's key or _id from the indexes, and returns the matching entities
// in ascending order. ok is false for any other condition.
func LookUp(entity *bound.Column, condition *bound.Expr) (only []uint32, ok bool) {
	if (condition.Func != function.Eq && condition.Func != function.IsIn) || condition.Args[1].Op != bound.OpConst {
		return nil, false
	}
	read, wanted := condition.Args[0], condition.Args[1].Value
	if (read.Op != bound.OpProperty && read.Op != bound.OpID) || read.Args[0].Column != entity {
		return nil, false
	}
	if wanted.IsNull(0) {
		return nil, true
	}
	wanted = wanted.Flat(new(column.Vector))
	if condition.Func == function.IsIn {
		wanted = wanted.Children[0].Slice(wanted.Span(0))
	}
	if !wanted.Type.Equal(read.Type) {
		return nil, false
	}
	var one column.Vector
	for l, label := range entity.Domain.Labels {
		if read.Op == bound.OpProperty {
			if p := label.Property(read.Name); p == nil {
				continue
			} else if label.Key != read.Name || !p.Type.Equal(read.Type) {
				return nil, false
			}
		}
		for i := range wanted.Len {
			var row uint32
			var found bool
			var err error
			one.View(wanted, i, i+1)
			switch {
			case one.IsNull(0):
			case read.Op == bound.OpID:
				id := column.Values[int64](&one)[0]
				row = uint32(id)
				if id>>32 == int64(label.ID) {
					found, err = label.Has(row)
				}
			default:
				row, found, err = label.Find(&one)
			}
			if err != nil {
				return nil, false // fall back to a scan, which will report the error
			}
			if found {
				only = append(only, entity.Domain.Bases[l]+row)
			}
		}
	}
	slices.Sort(only)
	return slices.Compact(only), true
}
