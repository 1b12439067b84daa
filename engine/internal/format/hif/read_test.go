package hif_test

import (
	"encoding/json"
	"slices"
	"testing"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/hif"
)

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		``, `1`, `[]`, `{"incidences":[]}`, `"\`,
		`{"network-type":"asc","metadata":{"_hif":1},"incidences":[{"edge":1.0,"node":"1","direction":"head","weight":1e999}]}`,
		`{"incidences":[{"edge":1,"node":1}],"nodes":[{"node":"1","attrs":{"a":[{"b":null},{"b":2}],"id":"\ud800"}},{"node":"1","attrs":{"c":[]}}]}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		g, err := hif.Read(t.Context(), "file", text)
		if err != nil {
			if fault.KindOf(err) != fault.Data {
				t.Fatal(err)
			}
			return
		}
		if g.Metadata != nil && !json.Valid(g.Metadata) {
			t.Fatalf("the metadata is %s", g.Metadata)
		}
		for _, rows := range []hif.Rows{g.Nodes, g.Hyperedges, g.Bindings} {
			if slices.ContainsFunc(rows.Columns, func(v *column.Vector) bool { return v.Len != rows.Len }) ||
				len(slices.Compact(slices.Sorted(slices.Values(rows.Names)))) != len(rows.Names) {
				t.Fatalf("the columns %q differ in length, or share a name", rows.Names)
			}
		}
	})
}
