// Package exec is the contract between operators, and what runs them: context, workers and metrics.
package exec

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
)

// Node is an operator of a physical plan: a description with no run state, which may run any number of times.
type Node interface {
	// Info is cheap: it builds no text, and does not recurse beyond asking for its inputs' schemas.
	Info() Info
	// Detail is what EXPLAIN prints after the name.
	Detail() string
	// Distribute prepares the node to run as the tasks of a cluster. It distributes its inputs through d, puts an
	// exchange under each whose partitioning does not suit it, and returns the partitioning of its own rows. InOneTask is
	// always correct.
	Distribute(d Distributor) Partitioning
	// Start makes the state that the workers of one run share. It starts its inputs with ctx.Start, and a blocking
	// operator consumes them here.
	Start(ctx *Context) (*Pipeline, error)
}

// Info is what planners know of a Node.
type Info struct {
	Name         string
	Category     Category
	Capabilities Capability
	Inputs       []Node
	Schema       []*bound.Column
}

// Category is an operator's place in a plan.
type Category uint8

// The categories.
const (
	Source Category = iota
	Unary
	Binary
	Expand
	Blocking
	Sink
)

func (c Category) String() string {
	return [...]string{"source", "unary", "binary", "expand", "blocking", "sink"}[c]
}

// Capability is a set of facts about an operator.
type Capability uint16

// The capabilities.
const (
	// Blocks means that the operator consumes an input whole before it emits a row.
	Blocks Capability = 1 << iota
	// NeedsGlobalView means that it cannot run on an arbitrary subset of its input.
	NeedsGlobalView
	Stateless
	TakesPredicates
	TakesProjections
	UsesAdjacency
	Experimental

	// EXPLAIN does not show the rest.

	// Repeatable promises the same rows whenever the input has the same rows, in whatever order they come.
	Repeatable
	// ForwardsColumns promises that a column which it shares with an input holds only that input's values, or nulls.
	ForwardsColumns
	// NeedsDriver means that it uses something which the workers of a cluster lack, such as a vector index.
	NeedsDriver
	// ChangesGraph means that it is a write to the graph. Its errors read as a load's do, without its name.
	ChangesGraph
)

// RepeatableIf returns Repeatable if a condition holds, and else no capability.
func RepeatableIf(condition bool) Capability {
	if condition {
		return Repeatable
	}
	return 0
}

// Names lists the capabilities in the set that EXPLAIN shows.
func (c Capability) Names() (names []string) {
	for i, name := range []string{
		"blocking", "global view", "stateless", "takes predicates", "takes projections", "uses adjacency", "experimental",
	} {
		if c&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Pipeline is a started Node. Each worker makes its own Operator, and together they emit every row once.
type Pipeline struct {
	// Workers is how many workers the rows can keep busy. Any number from 1 to Workers may run.
	Workers int
	// Ordered means that the rows have an order: that of Worker.Morsel, then that in which they are emitted.
	Ordered bool
	New     func(w *Worker) Operator
}

// Then returns the pipeline that passes p's rows, in order, through an operator.
func (p *Pipeline) Then(wrap func(w *Worker, input Operator) Operator) *Pipeline {
	return &Pipeline{Workers: p.Workers, Ordered: p.Ordered, New: func(w *Worker) Operator { return wrap(w, p.New(w)) }}
}

// Worker is one puller of a pipeline.
type Worker struct {
	// Index counts from 0.
	Index int
	// Morsel is set by the source: it numbers the range that the latest batch came from, and never decreases.
	Morsel int
	// Argument is set in a pipeline that runs once for each batch of another.
	Argument *Argument
	// Facts is set in a pipeline that runs in each round of a recursion. It is the range of facts that the source has yet
	// to emit.
	Facts struct{ Lo, Hi int }
}

// Argument is the batch that an inner pipeline is matching.
type Argument struct {
	// Batch is taken by the pipeline's source, which leaves nil. Its last column numbers its rows.
	Batch *column.Batch
	// Decided, if set, marks the rows whose further matches are of no use.
	Decided []bool
}

// Operator is one worker's copy of a Node. It opens and closes its inputs.
type Operator interface {
	Open() error
	// Next returns the next batch, of 1 to Settings.BatchSize rows, or nil at the end. The batch is valid until the next
	// call, and the caller must not change it.
	Next() (*column.Batch, error)
	// Close is safe twice, and without Open.
	Close()
}
