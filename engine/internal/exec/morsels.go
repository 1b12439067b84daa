package exec

import "sync/atomic"

// Morsels deals out the ranges of some rows to workers, in order.
type Morsels struct {
	first, rows, size int
	next              atomic.Int64
}

// NewMorsels cuts rows into ranges of size.
func NewMorsels(rows, size int) *Morsels { return &Morsels{rows: rows, size: max(size, 1)} }

// Task says which of a stage's tasks a run is. The zero Task is a run of a whole plan.
type Task struct{ Index, Count int }

// Bounds gives the task's part of so many rows. The parts follow one another in order. Every task must count the same
// rows, so a join's filter, which a task that is short of memory does without, may narrow only the part.
func (t Task) Bounds(rows int) (lo, hi int) {
	edge := func(task int) int { return int(int64(rows) * int64(task) / int64(max(t.Count, 1))) }
	return edge(t.Index), edge(t.Index + 1)
}

// Share is NewMorsels for a source: it cuts this task's part of the rows.
func (r *Run) Share(rows, size int) *Morsels {
	lo, hi := r.Task.Bounds(rows)
	m := NewMorsels(hi-lo, size)
	m.first = lo
	return m
}

// Count is the number of ranges.
func (m *Morsels) Count() int { return (m.rows + m.size - 1) / m.size }

// Next gives a worker its next range, which is empty at the end.
func (m *Morsels) Next(w *Worker) (lo, hi int) {
	i := int(m.next.Add(1)) - 1
	if i >= m.Count() {
		return 0, 0
	}
	w.Morsel = i
	return m.first + i*m.size, m.first + min(m.rows, (i+1)*m.size)
}
