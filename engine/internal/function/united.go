package function

import (
	"encoding/base64"
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/jsonout"
	"grism/engine/internal/kernel"
)

// The binder calls the functions here when it unites columns. A plan cannot name them.

var exactCast = &bound.Function{
	Name: "cast_exactly", Notation: bound.Notation{ShowsType: true}, Deterministic: true, NullIfNull: bound.AllArgs,
	Kernel: func(e *bound.Expr) kernel.Func {
		return func(dst *column.Vector, args []*column.Vector, _ int) error {
			if err := kernel.CastExactly(dst, args[0], e.Type); err != nil {
				return fault.New(fault.Execution, "%s, and %v; cast them to one type", e.Name, err)
			}
			return nil
		}
	},
}

// ToUnited casts x, one of the parts of the named column, to their united type. It raises if a value would change. where
// says what unites them, for that error.
func ToUnited(x *bound.Expr, united kernel.United, name, where string) *bound.Expr {
	if x.Type.Equal(united.Type) || (united.Exact && kernel.CanCast(x.Type, united.Type)) {
		return Convert(x, united.Type)
	}
	e := exactCast.Call(united.Type, x)
	e.Name = fmt.Sprintf("column %q has different types in %s", name, where)
	return e
}

var asText = &bound.Function{
	Name: "as_text", Deterministic: true, NullIfNull: bound.AllArgs, CannotRaise: always,
	Kernel: stateless(func(dst *column.Vector, args []*column.Vector, _ int) error { return WriteAsText(dst, args[0]) }),
}

// AsText returns x, of any type, as WriteAsText writes it.
func AsText(x *bound.Expr) *bound.Expr {
	if x.Type.Kind == column.String {
		return x
	}
	return asText.Call(textType, x)
}

// WriteAsText converts values of any type to text, as a CSV file holds them: binary in base64, and nested values as JSON.
func WriteAsText(dst, src *column.Vector) error {
	if t := src.Type; !t.IsNested() && (!t.IsBytes() || t.Kind == column.String || t.UUID) {
		return kernel.Cast(dst, src, textType)
	}
	return kernel.AppendRows(dst, textType, src.Len, []*column.Vector{src}, func(row int) error {
		if src.Type.IsBytes() {
			dst.Data = base64.StdEncoding.AppendEncode(dst.Data, src.Bytes(row))
		} else {
			dst.Data = jsonout.Append(dst.Data, src, row)
		}
		return nil
	})
}
