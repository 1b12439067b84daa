package bound

import (
	"bytes"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// Equal reports whether two expressions are written alike.
func (e *Expr) Equal(o *Expr) bool {
	if e == o || e == nil || o == nil {
		return e == o
	}
	return e.SameOperation(o) && slices.EqualFunc(e.Args, o.Args, (*Expr).Equal)
}

// SameOperation reports whether two expressions are alike, apart from their arguments.
func (e *Expr) SameOperation(o *Expr) bool {
	return e.Op == o.Op && e.Func == o.Func && e.Column == o.Column && e.Name == o.Name && e.Type.Equal(o.Type) &&
		e.Domain.Equal(o.Domain) && e.Members.Equal(o.Members) && (e.Op != OpConst || sameConstant(e.Value, o.Value))
}

// sameConstant compares bits where it can. -0.0 and 0.0 are equal values, but 1/-0.0 is not 1/0.0.
func sameConstant(a, b *column.Vector) bool {
	if width := a.Type.Width(); width > 0 && !a.IsNull(0) && !b.IsNull(0) {
		return bytes.Equal(a.Data[:width], b.Data[:width])
	}
	return a == b || kernel.CompareRows(a, 0, b, 0) == 0
}
