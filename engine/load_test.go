package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine"
	"grism/engine/internal/fault"
)

// keysThen reads the keys 1, 1 and 2, then ends with failure if that is not nil.
func keysThen(t *testing.T, failure error) array.RecordReader {
	t.Helper()
	mem := memory.NewCheckedAllocator(memory.DefaultAllocator)
	schema := arrow.NewSchema([]arrow.Field{{Name: "k", Type: arrow.PrimitiveTypes.Int64}}, nil)
	reader := array.ReaderFromIter(schema, func(yield func(arrow.RecordBatch, error) bool) {
		for _, rows := range []string{`[]`, `[{"k": 1}]`, `[{"k": 1}, {"k": 2}]`} {
			batch, _, err := array.RecordFromJSON(mem, schema, strings.NewReader(rows))
			if !yield(batch, err) {
				return
			}
		}
		if failure != nil {
			yield(nil, failure)
		}
	})
	t.Cleanup(func() {
		reader.Release()
		mem.AssertSize(t, 0)
	})
	return reader
}

func TestLoadReportsAndDescribes(t *testing.T) {
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var load engine.Load
	if err := json.Unmarshal([]byte(`{"kind": "hyperedges", "label": "H", "key": "k", "on_duplicate": "skip",
		"on_missing": "create", "roles": [{"name": "r", "label": "N", "column": "k"}]}`), &load); err != nil {
		t.Fatal(err)
	}
	report, err := g.Load(t.Context(), load, keysThen(t, nil))
	if err != nil {
		t.Fatal(err)
	}
	got, err := json.Marshal([]any{report, schemaOf(t, g)})
	const keyed = `"key":"k","count":2,"properties":[{"name":"k","type":"int64","nullable":false}]`
	const want = `[{"added":2,"rejected":[{"row":1,"reason":"duplicate key 1"}]},{"labels":[` +
		`{"name":"H","kind":"hyperedges",` + keyed +
		`,"roles":[{"name":"r","members":["N"],"many":false,"declared":true}],"binding_properties":[]},` +
		`{"name":"N","kind":"nodes",` + keyed + `,"roles":[],"binding_properties":[]}]}]`
	if err != nil || string(got) != want {
		t.Fatalf("got %s, %v", got, err)
	}
}

func TestAFailedLoadLeavesNothing(t *testing.T) {
	g, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	table := engine.Load{Kind: "table", Label: "T"}
	for _, c := range []struct {
		load    engine.Load
		failure error
		kind    fault.Kind
		want    string
	}{
		{table, errors.New("cut short"), fault.Data, "cut short"},
		{table, fault.New(fault.Execution, "overflow"), fault.Execution, "overflow"},
		{table, nil, fault.Cancelled, "cancelled"},
		{engine.Load{Kind: "nodes", Label: "N", Key: "k"}, nil, fault.Data, "duplicate key 1"},
		{engine.Load{Kind: "node", Label: "N"}, nil, fault.Plan, `did you mean "nodes"`},
		{engine.Load{Kind: "nodes", Label: "N", OnDuplicate: "skp"}, nil, fault.Plan, `did you mean "skip"`},
		{engine.Load{Kind: "nodes"}, nil, fault.Plan, "needs a name"},
		{engine.Load{Kind: "edges", Label: "E"}, nil, fault.Plan, `"source" and "target"`},
		{engine.Load{Kind: "bindings", Label: "H"}, nil, fault.Plan, "need an edge"},
	} {
		ctx := t.Context()
		if c.kind == fault.Cancelled {
			ctx = cancelled
		}
		_, err := g.Load(ctx, c.load, keysThen(t, c.failure))
		if err == nil || fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.want) || len(schemaOf(t, g).Labels) > 0 {
			t.Errorf("%+v: got %v and %v, want %q", c.load, err, schemaOf(t, g), c.want)
		}
	}
}

func schemaOf(t *testing.T, g *engine.Graph) engine.Schema {
	t.Helper()
	schema, err := g.Schema()
	if err != nil {
		t.Fatal(err)
	}
	return schema
}
