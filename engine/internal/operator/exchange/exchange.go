// Package exchange moves rows between the tasks of a distributed plan. A Write ends one stage, the host carries its
// outputs, and a Read is a source of another.
package exchange

import (
	"fmt"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
)

// Kind says which task each row goes to.
type Kind uint8

// The kinds.
const (
	Gather     Kind = iota // the one task
	Broadcast              // every task
	Hash                   // the one that its keys hash to
	Range                  // the one whose range of the sort keys holds it
	RoundRobin             // each in turn
	// Sample keeps the rows with a task of the same number, as output 0, and gives some as output 1 to every task.
	Sample
)

func (k Kind) String() string {
	return [...]string{"single", "broadcast", "hash", "range", "round robin", "sample"}[k]
}

// Write ends a stage. It gives its input's columns and then the number of an output, which is the same throughout a
// batch and only rises.
type Write struct {
	Input exec.Node
	Kind  Kind
	// Outputs is how many there are. Keys is set for Hash and Range, and Samples for Range.
	Outputs int
	Keys    []bound.SortKey
	Samples *Read
	// Copied says that the last output of a Hash is no part of it, but has every row again, for a join's filter.
	Copied bool
	// Stage is the number of the stage.
	Stage int
}

var outputColumn = &bound.Column{Name: "_output", Type: outputType}

// Info implements exec.Node.
func (w *Write) Info() exec.Info {
	info := exec.Info{Name: "ExchangeExec", Category: exec.Sink, Inputs: []exec.Node{w.Input}}
	if info.Schema = append(append(info.Schema, w.Input.Info().Schema...), outputColumn); w.Outputs > 1 {
		info.Capabilities = exec.Blocks
	}
	if w.Samples != nil {
		info.Inputs = append(info.Inputs, w.Samples)
	}
	return info
}

// Detail implements exec.Node.
func (w *Write) Detail() string {
	switch w.Kind {
	case Gather:
		return "write for gather"
	case Broadcast:
		return "write for broadcast"
	case Sample:
		return "write and sample"
	}
	return "shuffle write, " + w.Partitioning()
}

// Partitioning describes how the outputs divide the rows.
func (w *Write) Partitioning() string {
	if len(w.Keys) == 0 {
		return w.Kind.String()
	}
	return fmt.Sprintf("%s(%s)", w.Kind, bound.List(w.keyValues()))
}

func (w *Write) keyValues() (values []*bound.Expr) {
	for _, key := range w.Keys {
		values = append(values, key.Expr)
	}
	return values
}

// Own stands for the number of the task that reads.
const Own = -1

// Read gives what a Write's tasks wrote, one task after another.
type Read struct {
	From *Write
	// Task is Own, or else every task is read. Output is a number or Own.
	Task, Output int
	// Slot is its place among the inputs of its stage.
	Slot int
	// Job is set for the read of the last stage, by the driver. It describes all the stages to the host.
	Job func(*exec.Run) ([]byte, error)
}

// Info implements exec.Node. The stage that it reads is not among its inputs, since other tasks run that.
func (r *Read) Info() exec.Info {
	return exec.Info{Name: "ExchangeExec", Category: exec.Source, Schema: r.From.Input.Info().Schema}
}

// Detail implements exec.Node.
func (r *Read) Detail() string {
	action := "shuffle read"
	switch {
	case r.From.Kind == Gather:
		action = "gather"
	case r.Task == Own:
		action = "read back"
	case r.From.Kind == Sample:
		action = "broadcast of samples"
	case r.From.Kind == Broadcast || r.Output != Own:
		action = "broadcast"
	}
	return fmt.Sprintf("%s from stage %d", action, r.From.Stage)
}
