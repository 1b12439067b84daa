package binder

import (
	"testing"

	"grism/engine/internal/fault"
	"grism/engine/logical"
)

func TestLiteralsAreChecked(t *testing.T) {
	for _, c := range []struct{ kind, value, want string }{
		{"int8", "[1, null ,-128]", "[1, null, -128]"}, {"string", `["a\"]", ""]`, `["a\"]", ""]`},
		{"float64", `["-inf",1e3]`, "[-inf, 1000.0]"}, {"uint64", "[18446744073709551615]", "[18446744073709551615]"},
		{"int8", "[128]", ""}, {"int8", "[1.5]", ""}, {"int8", "[[1]]", ""}, {"int8", "[1", ""}, {"string", "[1]", ""},
		{"bool", "[{}]", ""}, {"entity", "[]", ""}, {"timestamp", "[]", ""}, {"binary", `["!"]`, ""},
	} {
		e, err := literal(logical.Expr{Type: &logical.Type{Kind: "list", Elem: &logical.Type{Kind: c.kind}}, Value: []byte(c.value)})
		if (c.want == "" && fault.KindOf(err) != fault.Plan) || (c.want != "" && (err != nil || e.String() != c.want)) {
			t.Errorf("%s of %s gave %v, %v", c.value, c.kind, e, err)
		}
	}
}
