package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/exec"
	"grism/engine/internal/physical"
	"grism/engine/internal/physical/explain"
	"grism/engine/logical"
)

// Host runs the functions behind the handles that a plan names, such as the function of a map_batches node.
type Host interface {
	// Allocator holds the batches that Call is given.
	Allocator() arrowmem.Allocator
	// Call asks for the rows that a handle gives for some arguments (JSON) and a batch, either of which may be nil.
	// It passes them to take, on any goroutine, before it returns, and it returns soon after ctx ends.
	// Several workers may call it at once.
	Call(ctx context.Context, handle int64, arguments []byte, batch arrow.RecordBatch, take func(array.RecordReader) error) error
}

// MayCallHost reports whether the query needs a Host: its plan names a handle, or it has partitions.
func (q *Query) MayCallHost() bool {
	return q.config.Partitions > 0 || slices.ContainsFunc(q.logical.Nodes, func(n logical.Node) bool { return n.Handle != 0 })
}

// Monitor connects a program to one query, change or load while it runs: Attach it to that call's context. Its
// methods are safe from any goroutine.
type Monitor struct {
	// Host is needed only by a plan that names handles, or has partitions.
	Host Host

	mu       sync.Mutex
	version  view
	plan     *physical.Plan
	run      *exec.Run
	progress Progress
}

// Progress is how far a query or a load has got.
type Progress struct {
	// Fraction is the fraction of its sources that a query has read, from 0 to 1. A load or an inference has none.
	Fraction *float64 `json:"fraction"`
	// Rows counts what a load has read, or the facts that an inference has derived.
	Rows int64 `json:"rows"`
	// Wanted is false until the work has started, and stays false if the setting "progress" is false.
	Wanted bool `json:"wanted"`
}

type monitorKey struct{}

// Attach returns a context whose work reports to m.
func (m *Monitor) Attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, monitorKey{}, m)
}

func monitorOf(ctx context.Context) *Monitor {
	m, _ := ctx.Value(monitorKey{}).(*Monitor)
	return m
}

func (m *Monitor) started(q *Query, run *exec.Run) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.plan, m.run, m.progress.Wanted = q.physical, run, q.config.wantsProgress()
}

func (m *Monitor) latest() (*physical.Plan, *exec.Run, Progress) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.plan, m.run, m.progress
}

// Progress tells how far the work has got.
func (m *Monitor) Progress() Progress {
	plan, run, progress := m.latest()
	if run != nil {
		progress.Fraction = new(plan.Progress(run))
	}
	return progress
}

// Profile returns what the query has measured so far: the rows of Query.Profile, with each operator's start_ns and
// end_ns since 1970, which are 0 if it has not started. It returns nil if no query has started, or if metrics are off.
func (m *Monitor) Profile(allocator arrowmem.Allocator) (arrow.RecordBatch, error) {
	plan, run, _ := m.latest()
	if run == nil || !run.Settings.CollectMetrics {
		return nil, nil
	}
	names, batch := explain.Timeline(plan, run)
	return exportTable(names, batch, allocator)
}

// Save is Graph.Save for the version that the query reads, for an executor to send to its workers. Call it while
// the query waits for its Host.
func (m *Monitor) Save(ctx context.Context, path string) error {
	return (&Graph{access: &m.version}).Save(ctx, path)
}

// countFacts returns the function by which an inference tells the monitor, which may be nil, how many facts it has derived.
func (m *Monitor) countFacts(config *Config) func(int64) {
	if m == nil {
		return func(int64) {}
	}
	count := func(facts int64) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.progress.Rows, m.progress.Wanted = facts, config.wantsProgress()
	}
	count(0)
	return count
}

// counting returns a reader that tells the monitor of each batch of a load.
func (m *Monitor) counting(reader array.RecordReader, config *Config) array.RecordReader {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.run == nil { // else the load's input is a query, whose settings apply
		m.progress.Wanted = config.wantsProgress()
	}
	return &countedReader{reader, m}
}

type countedReader struct {
	array.RecordReader
	monitor *Monitor
}

func (r *countedReader) Next() bool {
	if !r.RecordReader.Next() {
		return false
	}
	r.monitor.mu.Lock()
	defer r.monitor.mu.Unlock()
	r.monitor.progress.Rows += r.RecordBatch().NumRows()
	return true
}
