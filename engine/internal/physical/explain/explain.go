// Package explain describes physical plans: as the text of EXPLAIN, and as the rows of a profile.
package explain

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/physical"
	"grism/engine/internal/physical/stage"
)

// properties is how an operator runs.
type properties struct {
	// Mode is "graph" for an operator that walks adjacency or feeds one that does, and else "relational".
	Mode string
	// NeedsShuffle says that it could not run on separate parts of its input without rows moving between them.
	NeedsShuffle bool
	// Partitioning is how its rows are shared among workers.
	Partitioning string
}

// line is one operator in a walk of the plan.
type line struct {
	node exec.Node
	exec.Info
	properties
	depth int
	// from is the mode of an input, if that differs from its own.
	from string
}

// walk lists the operators from the root down.
func walk(p *physical.Plan) (lines []line) {
	var visit func(node exec.Node, depth int, feedsGraph bool) string
	visit = func(node exec.Node, depth int, feedsGraph bool) string {
		info, at := node.Info(), len(lines)
		props := properties{
			Mode: "relational", Partitioning: "round robin",
			NeedsShuffle: info.Capabilities&exec.NeedsGlobalView != 0,
		}
		graph := info.Capabilities&exec.UsesAdjacency != 0 || (feedsGraph && info.Capabilities&exec.Stateless != 0)
		if graph {
			props.Mode = "graph"
		}
		if props.NeedsShuffle || info.Category == exec.Sink {
			props.Partitioning = "single"
		}
		if partitioning, ok := p.Partitionings[node]; ok {
			props.Partitioning = partitioning.Routing.String()
		}
		lines = append(lines, line{node: node, Info: info, properties: props, depth: depth})
		for _, input := range info.Inputs {
			if mode := visit(input, depth+1, graph); mode != props.Mode {
				lines[at].from = mode
			}
		}
		return props.Mode
	}
	visit(p.Root, 0, false)
	return lines
}

// Text draws a plan, with a line for each operator. Unless run is nil, it adds what that finished run measured.
func Text(p *physical.Plan, verbose bool, run *exec.Run) string {
	var text strings.Builder
	for _, l := range walk(p) {
		indent := strings.Repeat("  ", l.depth)
		notes := []string{l.Mode}
		if l.from != "" {
			notes[0] = l.from + " -> " + l.Mode
		}
		if l.Capabilities&exec.Experimental != 0 {
			notes = append(notes, "experimental")
		}
		if verbose || run != nil {
			notes = append(notes, fmt.Sprintf("estimated rows=%.0f", math.Ceil(p.Rows(l.node))))
		}
		if run != nil {
			f := measured(run, l)
			notes = append(notes, fmt.Sprintf("actual rows=%d, batches=%d, time=%.3f ms, peak=%d B", f.rowsOut, f.batches, f.millis, f.peak))
			if f.spilled > 0 {
				notes = append(notes, fmt.Sprintf("spills=%d, spilled=%d B", f.spills, f.spilled))
			}
			if f.piecesRead+f.piecesSkipped > 0 {
				notes = append(notes, fmt.Sprintf("row groups read=%d, skipped=%d", f.piecesRead, f.piecesSkipped))
			}
		}
		fmt.Fprintf(&text, "%s%s  [%s]\n", indent, strings.TrimSpace(l.Name+" "+l.node.Detail()), strings.Join(notes, ", "))
		if verbose {
			fmt.Fprintf(&text, "%s  | schema: %s\n", indent, describe(l.Schema))
			fmt.Fprintf(&text, "%s  | capabilities: %s; partitioning: %s; needs shuffle: %t\n", indent,
				strings.Join(slices.Insert(l.Capabilities.Names(), 0, l.Category.String()), ", "), l.Partitioning, l.NeedsShuffle)
		}
	}
	return text.String()
}

func describe(schema []*bound.Column) string {
	parts := make([]string, len(schema))
	for i, c := range schema {
		parts[i] = c.Name + ": " + c.Type.String()
		if c.Domain != nil {
			parts[i] = c.Name + ": " + c.Domain.String()
		}
		if c.Role != "" {
			parts[i] += " as " + c.Role
		}
		if !c.Nullable {
			parts[i] += " not null"
		}
	}
	return strings.Join(parts, ", ")
}

// Stages draws the stages of a distributed plan, from the last to the first.
func Stages(stages []stage.Stage, verbose bool) string {
	var text strings.Builder
	for _, s := range slices.Backward(stages) {
		tasks := fmt.Sprintf("%d tasks", s.Tasks)
		switch {
		case s.NeedsDriver():
			tasks = "one task, on the driver"
		case s.Plan.Partitionings[s.Write].IsSingle():
			tasks = "one task, not distributed"
		case s.Tasks == 1:
			tasks = "one task"
		}
		fmt.Fprintf(&text, "\nStage %d: %s; partitioning of its output: %s\n%s", s.Write.Stage, tasks, s.Write.Partitioning(), Text(s.Plan, verbose, nil))
	}
	return text.String()
}
