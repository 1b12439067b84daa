package exec

import "grism/engine/internal/column"

// Serve returns an ordered pipeline over rows that a node holds in memory. Each worker calls newFill once. It calls the
// returned function for each of its morsels, which must put the rows [lo, hi) into a batch of the given width.
func Serve(morsels *Morsels, columns int, newFill func() func(out *column.Batch, lo, hi int)) *Pipeline {
	return &Pipeline{Workers: max(morsels.Count(), 1), Ordered: true, New: func(w *Worker) Operator {
		return &server{morsels: morsels, worker: w, fill: newFill(), out: column.NewBatch(columns)}
	}}
}

// ServeBatch is Serve for the rows of one batch, which it emits without copying.
func ServeBatch(morsels *Morsels, rows *column.Batch) *Pipeline {
	return Serve(morsels, len(rows.Columns), func() func(*column.Batch, int, int) {
		return func(out *column.Batch, lo, hi int) { out.View(rows, lo, hi) }
	})
}

type server struct {
	Nothing
	morsels *Morsels
	worker  *Worker
	fill    func(out *column.Batch, lo, hi int)
	out     *column.Batch
}

func (s *server) Next() (*column.Batch, error) {
	lo, hi := s.morsels.Next(s.worker)
	if lo == hi {
		return nil, nil
	}
	s.fill(s.out, lo, hi)
	return s.out, nil
}

// NoRows returns a pipeline that ends at once.
func NoRows() *Pipeline {
	return &Pipeline{Workers: 1, Ordered: true, New: func(*Worker) Operator { return Nothing{} }}
}

// Nothing is an Operator with no rows.
type Nothing struct{}

// Open implements Operator.
func (Nothing) Open() error { return nil }

// Next implements Operator.
func (Nothing) Next() (*column.Batch, error) { return nil, nil }

// Close implements Operator.
func (Nothing) Close() {}
