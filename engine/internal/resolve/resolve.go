// Package resolve checks the types that a plan spells out, for the binder and for the options of a read.
package resolve

import (
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/logical"
)

// maxTypeWidth bounds the values in a row of fixed lists, all of which even a null takes.
const maxTypeWidth = 1 << 20

// Type gives the type that t names, or a Plan error.
func Type(t *logical.Type) (*column.Type, error) { return within(t, 0, 1) }

func within(t *logical.Type, depth, width int) (_ *column.Type, err error) {
	if t == nil {
		return nil, fault.New(fault.Plan, "a type is missing")
	}
	if depth > column.MaxNesting {
		return nil, fault.New(fault.Plan, "a type is nested more than %d deep", column.MaxNesting)
	}
	kind, ok := column.KindNamed(t.Kind)
	if !ok || kind == column.Entity {
		return nil, fault.New(fault.Plan, "unknown type %q", t.Kind)
	}
	out := &column.Type{Kind: kind}
	switch kind {
	case column.Decimal:
		if t.Precision < 1 || t.Precision > column.MaxDigits || t.Scale < 0 || t.Scale > column.MaxDigits {
			return nil, fault.New(fault.Plan, "decimal(%d, %d) needs a precision of 1 to 38 and a scale of 0 to 38", t.Precision, t.Scale)
		}
		out.Precision, out.Scale = t.Precision, t.Scale
	case column.Time, column.Timestamp, column.Duration:
		if out.Unit, ok = column.UnitNamed(t.Unit); !ok {
			return nil, fault.New(fault.Plan, "the unit of a %s is s, ms, us or ns, not %q", kind, t.Unit)
		}
		if kind == column.Timestamp {
			out.Zone = t.Zone
		}
		err = CheckZone(out)
	case column.FixedBinary, column.FixedList:
		if t.Size < 0 || t.Size > maxTypeWidth/width {
			return nil, fault.New(fault.Plan, "a %s cannot have the size %d", kind, t.Size)
		}
		if out.Size = t.Size; kind == column.FixedList {
			out.Elem, err = within(t.Elem, depth+1, width*max(t.Size, 1))
		}
	case column.List, column.Map:
		out.Elem, err = within(t.Elem, depth+1, width)
		if err == nil && kind == column.Map && len(out.Elem.Fields) != 2 {
			err = fault.New(fault.Plan, "a map's elements are structs of a key and a value, not %s", out.Elem)
		}
	case column.Struct:
		for _, f := range t.Fields {
			field, err := within(f.Type, depth+1, width)
			if err != nil {
				return nil, err
			}
			out.Fields = append(out.Fields, column.Field{Name: f.Name, Type: field})
		}
	default:
		return column.Of(kind), nil
	}
	return out, err
}

// CheckZone refuses a type whose time zone is unknown.
func CheckZone(t *column.Type) error {
	if _, err := kernel.Zone(t.Zone); err != nil {
		return fault.New(fault.Plan, "%v", err)
	}
	return nil
}
