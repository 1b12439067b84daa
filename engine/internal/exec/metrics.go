package exec

import (
	"sync/atomic"
	"time"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// Metrics is what one Node did in a run, summed over its workers.
type Metrics struct {
	Node                 Node
	Rows, Bytes, Batches atomic.Int64
	// Nanos is the node's total time, including its calls of its inputs' Next. Pulled is the part of it that was spent
	// within the node's own Next. So its own time is Nanos, less the Pulled of its inputs.
	Nanos, Pulled atomic.Int64
	Memory        *memory.Budget
	Counters      [counters]atomic.Int64

	// began and ended count from epoch.
	began time.Duration
	ended atomic.Int64
}

// Span returns when the node started and when it last worked, in nanoseconds since 1970; 0 for a nil Metrics.
func (m *Metrics) Span() (start, end int64) {
	if m == nil {
		return 0, 0
	}
	now := time.Now() // the wall clock may have been set since epoch
	origin := now.UnixNano() - int64(now.Sub(epoch))
	return origin + int64(m.began), origin + max(m.ended.Load(), int64(m.began))
}

func (m *Metrics) noteEnd() {
	if m != nil {
		m.ended.Store(int64(m.now()))
	}
}

// Counter is a figure that only some operators have.
type Counter uint8

// The counters.
const (
	// RowsRead counts the rows that a source read, before its own filters.
	RowsRead Counter = iota
	// PiecesRead and PiecesSkipped count the row groups of Parquet files, or the blocks of text files.
	PiecesRead
	PiecesSkipped
	// Spills counts the times that an operator moved what it held to disk.
	Spills
	SpilledBytes
	counters
)

// Count adds to one of the node's counters.
func (c *Context) Count(counter Counter, n int64) {
	if c.metrics != nil {
		c.metrics.Counters[counter].Add(n)
	}
}

var epoch = time.Now()

func (m *Metrics) now() time.Duration {
	if m == nil {
		return 0
	}
	return time.Since(epoch)
}

// charge adds the time since began, or with a sign of -1 takes it away.
func (m *Metrics) charge(began time.Duration, sign int64) {
	if m != nil {
		m.Nanos.Add(sign * int64(m.now()-began))
	}
}

// Metrics returns a node's figures, or nil if it was not started or they are not collected.
func (r *Run) Metrics(node Node) *Metrics {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, m := range r.metrics {
		if m.Node == node {
			return m
		}
	}
	return nil
}

func (r *Run) watch(node Node, budget *memory.Budget) *Metrics {
	if !r.Settings.CollectMetrics {
		return nil
	}
	m := &Metrics{Node: node, Memory: budget, began: time.Since(epoch)}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.metrics = append(r.metrics, m)
	return m
}

// watched wraps an operator to count its rows, time it, check for cancellation, and name it in its errors.
type watched struct {
	run     *Run
	node    Node
	op      Operator
	metrics *Metrics
}

func (w *watched) Open() error { return w.blame(w.op.Open()) }

func (w *watched) Close() { w.op.Close() }

func (w *watched) Next() (*column.Batch, error) {
	if err := w.run.Err(); err != nil {
		return nil, err
	}
	if w.metrics == nil {
		b, err := w.op.Next()
		return b, w.blame(err)
	}
	began := w.metrics.now()
	b, err := w.op.Next()
	took := int64(w.metrics.now() - began)
	w.metrics.Nanos.Add(took)
	w.metrics.Pulled.Add(took)
	w.metrics.ended.Store(int64(began) + took)
	if b != nil {
		w.metrics.Rows.Add(int64(b.Len))
		w.metrics.Bytes.Add(b.Size())
		w.metrics.Batches.Add(1)
	}
	return b, w.blame(err)
}

func (w *watched) blame(err error) error {
	if err == nil {
		return nil
	}
	return fault.In(w.node.Info().Name, err)
}
