package exec

import "sync/atomic"

// Morsels hands out ranges of rows to workers, in order. With 10 rows and a size of 4, they are [0, 4), [4, 8) and [8, 10).
type Morsels struct {
	first, rows, size int
	next              atomic.Int64
}

// NewMorsels cuts rows into ranges of size.
func NewMorsels(rows, size int) *Morsels { return &Morsels{rows: rows, size: max(size, 1)} }

// Task says which of a stage's tasks a run is. The zero Task is a run of a whole plan.
type Task struct{ Index, Count int }

// Bounds returns the task's range of a source's rows: task 1 of 4 has [25, 50) of 100. Every task must pass the same
// number of rows. A runtime filter may therefore be applied only afterwards, since a task may have to do without it.
func (t Task) Bounds(rows int) (lo, hi int) {
	edge := func(task int) int { return int(int64(rows) * int64(task) / int64(max(t.Count, 1))) }
	return edge(t.Index), edge(t.Index + 1)
}

// Share is NewMorsels for a source: it cuts only this task's range of the rows.
func (r *Run) Share(rows, size int) *Morsels {
	lo, hi := r.Task.Bounds(rows)
	m := NewMorsels(hi-lo, size)
	m.first = lo
	return m
}

// Count is the number of ranges.
func (m *Morsels) Count() int { return (m.rows + m.size - 1) / m.size }

// Next returns a worker's next range, which is empty at the end.
func (m *Morsels) Next(w *Worker) (lo, hi int) {
	i := int(m.next.Add(1)) - 1
	if i >= m.Count() {
		return 0, 0
	}
	w.Morsel = i
	return m.first + i*m.size, m.first + min(m.rows, (i+1)*m.size)
}
