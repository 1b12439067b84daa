// Package graphtest builds small random graphs for the tests of operators that traverse them.
package graphtest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/store"
	"grism/engine/internal/store/load"
)

// Network is a graph of Size nodes with the label N, whose id property equals their row. Its edges have the label E,
// and include hubs, self loops and parallel edges.
type Network struct {
	snapshot *store.Snapshot
	Nodes    *bound.Domain
	Size     int
	edges    [][2]int
}

func loadRows(t *testing.T, old *store.Snapshot, spec load.Spec, rows []string, names ...string) *store.Snapshot {
	t.Helper()
	var fields []arrow.Field
	for _, name := range names {
		fields = append(fields, arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Int64})
	}
	schema := arrow.NewSchema(fields, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader("["+strings.Join(rows, ",")+"]"))
	if err != nil {
		t.Fatal(err)
	}
	reader, err := array.NewRecordReader(schema, []arrow.RecordBatch{record})
	if err != nil {
		t.Fatal(err)
	}
	input, err := (&load.Source{Reader: reader, Workers: 1}).Next(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	spec.Workers = 1
	result, err := load.Apply(t.Context(), old, spec, input)
	if err != nil {
		t.Fatal(err)
	}
	return result.Snapshot
}

// NewNetwork returns a random Network. For an even seed its edges are loaded at once. For an odd seed they are loaded
// in three commits, which leaves indexes of several segments.
func NewNetwork(t *testing.T, seed uint64) *Network {
	random, n := rand.New(rand.NewPCG(seed, 0)), &Network{Size: 70}
	var rows []string
	for id := range n.Size {
		rows = append(rows, fmt.Sprintf(`{"id":%d}`, id))
	}
	n.snapshot = loadRows(t, &store.Snapshot{}, load.Spec{Kind: store.Nodes, Label: "N", Key: "id"}, rows, "id")
	end := func() int { return random.IntN(n.Size-2) * min(1, random.IntN(3)) }
	for _, count := range [][]int{{230}, {200, 25, 3}}[seed%2] {
		rows = nil
		for range count {
			edge := [2]int{end(), end()}
			if edge == [2]int{} && len(n.edges) > 5 {
				edge[1] = random.IntN(n.Size)
			}
			n.edges, rows = append(n.edges, edge), append(rows, fmt.Sprintf(`{"a":%d,"b":%d}`, edge[0], edge[1]))
		}
		roles := []load.Role{{Name: "source", Label: "N", Column: "a"}, {Name: "target", Label: "N", Column: "b"}}
		n.snapshot = loadRows(t, n.snapshot, load.Spec{Kind: store.Edges, Label: "E", Roles: roles}, rows, "a", "b")
	}
	n.Nodes = bound.NewDomain(n.snapshot, n.snapshot.Label("N"))
	return n
}

// Link returns a link from a to b over the edges, or in either direction if both is set.
func (n *Network) Link(a, b *bound.Column, both bool) *bound.Link {
	return &bound.Link{Labels: []*store.Label{n.snapshot.Label("E")}, Edges: true, A: a, B: b, Both: both}
}

// Next returns the far end of each edge from a node, as the expected result of a hop. A nil node has none.
func (n *Network) Next(from any, both bool) (ends []int) {
	for _, edge := range n.edges {
		if edge[0] == from {
			ends = append(ends, edge[1])
		} else if both && edge[1] == from {
			ends = append(ends, edge[0])
		}
	}
	return ends
}

// Pairs returns rows of two nodes, including hubs and nulls. Consecutive rows share their first node.
func (n *Network) Pairs() (rows [][]any) {
	for _, a := range []any{0, 1, nil, 7, 69, 0} {
		for _, b := range []any{3, 0, nil, 12, 7} {
			rows = append(rows, []any{a, b})
		}
	}
	return rows
}

// IDAbove returns the condition that an entity's id is greater than limit.
func IDAbove(entity *bound.Column, limit int) []*bound.Expr {
	number := column.Of(column.Int64)
	id := &bound.Expr{Op: bound.OpProperty, Name: "id", Type: number, Args: []*bound.Expr{entity.Ref()}}
	return []*bound.Expr{function.Named("gt").Call(column.Of(column.Bool), id, bound.Const(column.FromValues(number, limit)))}
}

// EachNetwork runs a test on several seeded networks, with three node columns. For half of them both is set, and the
// test should follow edges in either direction.
func EachNetwork(t *testing.T, test func(t *testing.T, n *Network, both bool, a, b, c *bound.Column)) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			n := NewNetwork(t, seed)
			test(t, n, seed >= 2, n.Nodes.Column("a"), n.Nodes.Column("b"), n.Nodes.Column("c"))
		})
	}
}

// Factor returns how many rows a step of the given kind emits for an input row with that many matches.
func Factor(how bound.How, matches int) int {
	return map[bound.How]int{
		bound.Inner: matches, bound.Optional: max(matches, 1), bound.Semi: min(matches, 1), bound.Anti: 1 - min(matches, 1),
	}[how]
}
