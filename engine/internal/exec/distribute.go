package exec

import (
	"cmp"

	"grism/engine/internal/bound"
)

// Distributor is the planner of a distributed query, as Node.Distribute sees it.
type Distributor interface {
	// Distribute calls a node's Distribute, and records and returns the partitioning of its rows.
	Distribute(node Node) Partitioning
	// Exchange ends a stage at an input that has been distributed, and replaces that input by a read of the stage. Keys
	// are for Hash and Range. It returns the partitioning of the read.
	Exchange(input *Node, routing Routing, keys []bound.SortKey) Partitioning
	// Add records a node that Distribute has made, with the estimated rows of another.
	Add(node, like Node, partitioning Partitioning)
	// Rows returns a node's estimated number of rows.
	Rows(node Node) float64
	// Partitions returns the number of tasks that a shuffle sends rows to.
	Partitions() int
}

// InOneTask distributes an input and gathers its rows. It is the Distribute of a node that must see all of them.
func InOneTask(d Distributor, input *Node) Partitioning {
	return EnsureSingle(d, input, d.Distribute(*input))
}

// OnDriver is the Distribute of a plan's root. It ends the last stage at the input, and the root reads that stage in
// the driver.
func OnDriver(d Distributor, input *Node) Partitioning {
	d.Distribute(*input)
	return d.Exchange(input, Gather, nil)
}

// EnsureSingle gathers an input that has the given partitioning, unless it is in one task already.
func EnsureSingle(d Distributor, input *Node, has Partitioning) Partitioning {
	if !has.IsSingle() {
		d.Exchange(input, Gather, nil)
	}
	return Single
}

// Shuffle sends each row of a distributed input to the task that its keys hash to.
func Shuffle(d Distributor, input *Node, keys []*bound.Expr) Partitioning {
	sortKeys := make([]bound.SortKey, len(keys))
	for i, key := range keys {
		sortKeys[i].Expr = key
	}
	return d.Exchange(input, Hash, sortKeys)
}

// InTwoPhases is the Distribute of a node such as a limit. A copy of the node runs in each task, after adapt has
// changed it, and the node itself runs in one task on the rows of all the copies.
func InTwoPhases[T any, N interface {
	*T
	Node
}](d Distributor, node N, input *Node, adapt func(local N)) Partitioning {
	has := d.Distribute(*input)
	if !has.IsSingle() {
		local := N(new(*node))
		adapt(local)
		d.Add(local, node, has)
		*input = local
	}
	return EnsureSingle(d, input, has)
}

// SplitIf is the Distribute of a source, whose rows are divided among tasks if they can be.
func SplitIf(divisible bool) Partitioning {
	if divisible {
		return Unknown
	}
	return Single
}

// MaxBroadcast is the maximum size in bytes of rows that are copied to every task.
const MaxBroadcast = 256 << 20

// Bytes estimates the size of a node's rows.
func Bytes(d Distributor, node Node) float64 {
	const usualText = 32
	width := 0
	for _, c := range node.Info().Schema {
		width += cmp.Or(c.Type.Width(), usualText)
	}
	return d.Rows(node) * float64(max(width, 1))
}
