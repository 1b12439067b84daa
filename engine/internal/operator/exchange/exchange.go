// Package exchange moves rows between the tasks of a distributed plan. A Write ends a stage and divides each task's
// rows among numbered outputs. The host transports them, and a Read is the source that receives them in a later stage.
//
// For example, in a hash shuffle between stages of two tasks, each writing task produces outputs 0 and 1. Reading task
// 1 receives output 1 of writing task 0, followed by output 1 of writing task 1.
package exchange

import (
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
)

// Write ends a stage. It emits its input's columns and a last column with each row's output number. All rows of a batch
// have the same number, and batches come in ascending order of it.
type Write struct {
	Input   exec.Node
	Routing exec.Routing
	// Outputs is the number of outputs. Keys is set for Hash and Range, and Samples for Range.
	Outputs int
	Keys    []bound.SortKey
	Samples *Read
	// HasCopyOutput adds to a Hash exchange a last output with a copy of every row, from which another stage builds a join's
	// runtime filter. Outputs includes it.
	HasCopyOutput bool
	// Stage is the number of the stage.
	Stage int
}

var outputColumn = &bound.Column{Name: "_output", Type: outputType}

// Info implements exec.Node.
func (w *Write) Info() exec.Info {
	info := exec.Info{Name: "ExchangeExec", Category: exec.Sink, Inputs: []exec.Node{w.Input}}
	info.Schema = append(append(info.Schema, w.Input.Info().Schema...), outputColumn)
	if w.Outputs > 1 {
		info.Capabilities = exec.Blocks
	}
	info.Capabilities |= exec.RepeatableIf(w.Routing != exec.Sample && w.Routing != exec.RoundRobin)
	if w.Samples != nil {
		info.Inputs = append(info.Inputs, w.Samples)
	}
	return info
}

// Detail implements exec.Node.
func (w *Write) Detail() string {
	switch w.Routing {
	case exec.Gather:
		return "write for gather"
	case exec.Broadcast:
		return "write for broadcast"
	case exec.Sample:
		return "write and sample"
	}
	return "shuffle write, " + w.Partitioning()
}

// Partitioning describes how the outputs divide the rows.
func (w *Write) Partitioning() string {
	if len(w.Keys) == 0 {
		return w.Routing.String()
	}
	return fmt.Sprintf("%s(%s)", w.Routing, bound.List(w.keyValues()))
}

func (w *Write) keyValues() (values []*bound.Expr) {
	for _, key := range w.Keys {
		values = append(values, key.Expr)
	}
	return values
}

// Own, as Read.Task or Read.Output, stands for the number of the reading task.
const Own = -1

// Read emits the rows that the tasks of a Write produced, one task after another.
type Read struct {
	From *Write
	// Task is Own to read only the writing task with the reader's number; any other value reads all tasks. Output is
	// the number of the output to read, or Own.
	Task, Output int
	// Slot is this Read's index among the inputs of its stage.
	Slot int
	// Job is set only on the driver's Read of the last stage. It returns a description of all the stages, for the host
	// to run.
	Job func(*exec.Run) ([]byte, error)
}

// Info implements exec.Node. The stage that it reads is not among its inputs, since other tasks run that.
func (r *Read) Info() exec.Info {
	return exec.Info{Name: "ExchangeExec", Category: exec.Source, Capabilities: exec.Repeatable, Schema: r.From.Input.Info().Schema}
}

// Detail implements exec.Node.
func (r *Read) Detail() string {
	action := "shuffle read"
	switch {
	case r.From.Routing == exec.Gather:
		action = "gather"
	case r.Task == Own:
		action = "read back"
	case r.From.Routing == exec.Sample:
		action = "broadcast of samples"
	case r.From.Routing == exec.Broadcast || r.Output != Own:
		action = "broadcast"
	}
	return fmt.Sprintf("%s from stage %d", action, r.From.Stage)
}

// Distribute implements exec.Node. It is not called, since exchanges are what distributing a plan adds.
func (*Write) Distribute(exec.Distributor) exec.Partitioning { return exec.Unknown }

// Distribute implements exec.Node. It is not called either.
func (*Read) Distribute(exec.Distributor) exec.Partitioning { return exec.Unknown }
