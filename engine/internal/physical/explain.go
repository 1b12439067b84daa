package physical

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
)

// Properties is how an operator runs.
type Properties struct {
	// Mode is "graph" for an operator that walks adjacency or feeds one that does, and else "relational".
	Mode string
	// Blocks says that it gives nothing until an input has ended, and NeedsShuffle that it could not run on separate
	// parts of its input without rows moving between them.
	Blocks, NeedsShuffle bool
	// Partitioning is how its rows are shared among workers.
	Partitioning string
}

// line is one operator in a walk of the plan.
type line struct {
	node exec.Node
	exec.Info
	Properties
	depth int
	// from holds the modes of its inputs that differ from its own.
	from string
}

// walk lists the operators from the root down.
func (p *Plan) walk() (lines []line) {
	var visit func(node exec.Node, depth int, feedsGraph bool) string
	visit = func(node exec.Node, depth int, feedsGraph bool) string {
		info, at := node.Info(), len(lines)
		props := Properties{
			Mode: "relational", Partitioning: "round robin",
			Blocks: info.Capabilities&exec.Blocks != 0, NeedsShuffle: info.Capabilities&exec.NeedsGlobalView != 0,
		}
		graph := info.Capabilities&exec.UsesAdjacency != 0 || (feedsGraph && info.Capabilities&exec.Stateless != 0)
		if graph {
			props.Mode = "graph"
		}
		if props.NeedsShuffle || info.Category == exec.Sink {
			props.Partitioning = "single"
		}
		if s, placed := p.spreads[node]; placed {
			props.Partitioning = s.kind.String()
		}
		lines = append(lines, line{node: node, Info: info, Properties: props, depth: depth})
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

// figures is what one operator did.
type figures struct {
	rowsIn, rowsOut, bytesIn, bytesOut, batches, peak, spilled int64
	piecesRead, piecesSkipped, spills                          int64
	millis                                                     float64
}

func measured(run *exec.Run, l line) (f figures) {
	m := run.Metrics(l.node)
	if m == nil {
		return f
	}
	f = figures{rowsOut: m.Rows.Load(), bytesOut: m.Bytes.Load(), batches: m.Batches.Load(), peak: m.Memory.Peak()}
	f.rowsIn = m.Counters[exec.RowsRead].Load()
	f.piecesRead, f.piecesSkipped = m.Counters[exec.PiecesRead].Load(), m.Counters[exec.PiecesSkipped].Load()
	f.spills, f.spilled = m.Counters[exec.Spills].Load(), m.Counters[exec.SpilledBytes].Load()
	nanos := m.Nanos.Load()
	for _, input := range l.Inputs {
		if in := run.Metrics(input); in != nil {
			f.rowsIn, f.bytesIn, nanos = f.rowsIn+in.Rows.Load(), f.bytesIn+in.Bytes.Load(), nanos-in.Pulled.Load()
		}
	}
	f.millis = float64(max(nanos, 0)) / 1e6
	return f
}

// Explain draws the plan, an operator a line, with what a finished run measured unless run is nil.
func (p *Plan) Explain(verbose bool, run *exec.Run) string {
	var text strings.Builder
	for _, l := range p.walk() {
		indent := strings.Repeat("  ", l.depth)
		notes := []string{l.Mode}
		if l.from != "" {
			notes[0] = l.from + " -> " + l.Mode
		}
		if l.Capabilities&exec.Experimental != 0 {
			notes = append(notes, "experimental")
		}
		if verbose || run != nil {
			notes = append(notes, fmt.Sprintf("estimated rows=%.0f", math.Ceil(p.estimate(l.node))))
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
	return text.String() + p.ExplainStages(verbose)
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

// Profile gives a finished run's figures, a row an operator, with the names of the columns.
func (p *Plan) Profile(run *exec.Run) ([]string, *column.Batch) {
	names := []string{
		"operator", "mode", "rows_in", "rows_out", "bytes_in", "bytes_out", "batches", "time_ms", "peak_bytes", "spilled_bytes",
		"estimated_rows", "detail", "row_groups_read", "row_groups_skipped", "spills",
	}
	batch := column.NewBatch(len(names))
	for _, l := range p.walk() {
		f := measured(run, l)
		for i, value := range []any{
			l.Name, l.Mode, f.rowsIn, f.rowsOut, f.bytesIn, f.bytesOut, f.batches, f.millis, f.peak, f.spilled,
			p.estimate(l.node), l.node.Detail(), f.piecesRead, f.piecesSkipped, f.spills,
		} {
			if batch.Len == 0 {
				batch.Columns[i].Reset(typeOf(value), 0)
			}
			batch.Columns[i].AppendValue(value)
		}
		batch.Len++
	}
	return names, batch
}

// Timeline is Profile, with when each operator started and ended, in nanoseconds since 1970; 0 if it did not start.
func (p *Plan) Timeline(run *exec.Run) ([]string, *column.Batch) {
	names, batch := p.Profile(run)
	starts, ends := column.New(column.Of(column.Int64), 0), column.New(column.Of(column.Int64), 0)
	for _, l := range p.walk() {
		start, end := run.Metrics(l.node).Span()
		starts.AppendValue(start)
		ends.AppendValue(end)
	}
	batch.Columns = append(batch.Columns, starts, ends)
	return append(names, "start_ns", "end_ns"), batch
}

func typeOf(value any) *column.Type {
	switch value.(type) {
	case string:
		return column.Of(column.String)
	case float64:
		return column.Of(column.Float64)
	}
	return column.Of(column.Int64)
}
