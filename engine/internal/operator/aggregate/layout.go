package aggregate

import (
	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// layout is what all the states of one run of a node share: its keys, and the accumulators of its aggregates.
type layout struct {
	*aggregation.Layout
	node     *Node
	keyTypes []*column.Type
}

func newLayout(n *Node) *layout {
	return &layout{Layout: aggregation.NewLayout(n.Aggs), node: n, keyTypes: bound.ExprTypes(n.Keys)}
}
