package scan_test

import (
	"testing"

	"grism/engine/internal/exec"
	"grism/engine/internal/operator/optest"
	"grism/engine/internal/operator/optest/graphtest"
	"grism/engine/internal/operator/scan"
)

func TestScan(t *testing.T) {
	n := graphtest.NewNetwork(t, 0)
	node := n.Nodes.Column("n")
	var all [][]any
	for row := range n.Size {
		all = append(all, []any{row})
	}
	scanning := func(s scan.Entities) func(...exec.Node) exec.Node {
		s.Entity, s.Morsel = node, 16
		return func(...exec.Node) exec.Node { return &s }
	}
	lookup := graphtest.IDAbove(node, 0)[0]
	optest.Run(t,
		optest.Case{Name: "all", Build: scanning(scan.Entities{}), Want: all},
		optest.Case{Name: "some", Build: scanning(scan.Entities{Lookup: lookup, Only: []uint32{2, 5, 69}}), Want: [][]any{{2}, {5}, {69}}},
		optest.Case{Name: "none", Build: scanning(scan.Entities{Lookup: lookup})})
}
