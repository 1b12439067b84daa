package explain

import (
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/physical"
)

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

// Profile returns the names of some columns, and a batch of them with a finished run's figures for each operator.
func Profile(p *physical.Plan, run *exec.Run) ([]string, *column.Batch) {
	names := []string{
		"operator", "mode", "rows_in", "rows_out", "bytes_in", "bytes_out", "batches", "time_ms", "peak_bytes", "spilled_bytes",
		"estimated_rows", "detail", "row_groups_read", "row_groups_skipped", "spills",
	}
	batch := column.NewBatch(len(names))
	for _, l := range walk(p) {
		f := measured(run, l)
		for i, value := range []any{
			l.Name, l.Mode, f.rowsIn, f.rowsOut, f.bytesIn, f.bytesOut, f.batches, f.millis, f.peak, f.spilled,
			p.Rows(l.node), l.node.Detail(), f.piecesRead, f.piecesSkipped, f.spills,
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
func Timeline(p *physical.Plan, run *exec.Run) ([]string, *column.Batch) {
	names, batch := Profile(p, run)
	starts, ends := column.New(column.Of(column.Int64), 0), column.New(column.Of(column.Int64), 0)
	for _, l := range walk(p) {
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
