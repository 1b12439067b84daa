package function

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

func init() {
	register(bound.Function{
		Name: "struct.field", Notation: bound.Notation{Field: true}, MinArgs: 1, MaxArgs: 1, Bind: bindField, Kernel: structField,
		Deterministic: true, CannotRaise: always, NullIfNull: bound.AllArgs,
	})
}

func bindField(call bound.Call) (*bound.Expr, error) {
	x := call.Args[0]
	if x.Type.Kind != column.Struct {
		return nil, wrongType(call, "a struct", x)
	}
	var names []string
	for _, f := range x.Type.Fields {
		if f.Name == call.Name {
			e := call.Returning(f.Type)
			e.Name = call.Name
			return e, nil
		}
		names = append(names, f.Name)
	}
	return nil, planError("%s has no field %q%s", x, call.Name, fault.Suggest(call.Name, names))
}

func structField(e *bound.Expr) kernel.Func {
	var rows []uint32
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		v := args[0]
		rows = column.Resize(rows, n)
		for i := range rows {
			rows[i] = column.None
			if !v.IsNull(i) {
				_, row := kernel.Decode(v, i)
				rows[i] = uint32(row)
			}
		}
		structs, _ := kernel.Decode(v, 0)
		dst.TakeOrNull(structs.Children[kernel.FieldIndex(v.Type, e.Name, 0)], rows)
		return nil
	}
}
