package column

import "testing"

func TestEveryKindHasACompleteRow(t *testing.T) {
	widths := map[Representation]int{
		AsInt8: 1, AsInt16: 2, AsInt32: 4, AsInt64: 8, AsInt128: 16, AsUint8: 1, AsUint16: 2, AsUint32: 4, AsUint64: 8,
		AsFloat32: 4, AsFloat64: 8, AsBytes: 0, AsList: 0, AsStruct: 0,
	}
	types := []*Type{DecimalOf(NarrowDigits, 0), DecimalOf(NarrowDigits+1, 0)}
	for k := range numKinds {
		types = append(types, Of(k))
		if found, ok := KindNamed(k.String()); k.String() == "" || !ok || found != k {
			t.Errorf("kind %d has no name of its own: %q", k, k)
		}
		if a := kinds[k].abilities; a != 0 && a&equatable == 0 {
			t.Errorf("%s can be hashed or ordered, but not compared for equality", k)
		}
	}
	for _, typ := range types {
		r := typ.Representation()
		if width, ok := widths[r]; !ok || width != typ.Width() {
			t.Errorf("%s has the representation %d and the width %d", typ.Kind, r, typ.Width())
		}
		if typ.IsFloat() != (r == AsFloat32 || r == AsFloat64) || (typ.IsInteger() && typ.IsUnsigned() != r.IsUnsigned()) {
			t.Errorf("the class of %s does not suit the representation %d", typ.Kind, r)
		}
	}
}

func TestNestedTypesHaveOnlyTheirChildrensAbilities(t *testing.T) {
	const unordered, unlisted = numKinds, numKinds + 1
	kinds[unordered].abilities = equatable | hashable
	defer func() { kinds[unordered] = kindInfo{} }()
	for kind, want := range map[Kind][3]bool{Int8: {true, true, true}, unordered: {true, true, false}, unlisted: {}} {
		leaf := &Type{Kind: kind}
		pair := &Type{Kind: Struct, Fields: []Field{{"key", Of(String)}, {"value", leaf}}}
		for _, typ := range []*Type{leaf, ListOf(leaf), pair, {Kind: Map, Elem: pair}} {
			if got := [3]bool{typ.CanEqual(), typ.CanHash(), typ.CanOrder()}; got != want {
				t.Errorf("%s of kind %d: got %v, want %v", typ, kind, got, want)
			}
		}
	}
}
