package exec

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
)

// Settings is what a run needs of the configuration.
type Settings struct {
	Parallelism    int
	BatchSize      int
	Mode           string
	CollectMetrics bool
	// Spill makes a spill file.
	Spill func() (memory.SpillFile, error)
	// Caller is the context that the run was started with, and Host answers for the plan's handles. Both may be nil.
	Caller context.Context
	Host   Host
	// Writer is set for a plan that changes the graph.
	Writer GraphWriter
}

// Run is one execution of a plan.
type Run struct {
	Snapshot *store.Snapshot
	Settings Settings
	Task     Task
	// Pacer, if set before Start, is stepped by Err, which then also watches the memory of the process.
	Pacer *memory.Pacer

	budget   *memory.Budget
	failure  atomic.Pointer[error]
	deadline time.Time
	late     error
	// published holds the value of each Channel.
	published sync.Map

	mu       sync.Mutex
	metrics  []*Metrics
	deferred []func()
	tracked  []tracked
	// outside is the context that Outside returns, and interrupt cancels it.
	outside   context.Context
	interrupt atomic.Pointer[context.CancelFunc]
}

// NewRun prepares a run whose memory comes from budget, which it alone uses.
func NewRun(snapshot *store.Snapshot, settings Settings, budget *memory.Budget) *Run {
	if settings.Spill == nil {
		settings.Spill = memory.SpillIn("")
	}
	return &Run{Snapshot: snapshot, Settings: settings, budget: budget}
}

// Budget is the memory of the whole run.
func (r *Run) Budget() *memory.Budget { return r.budget }

// SetDeadline makes the run fail with err once a time has passed, unless it has an earlier one. Call it before Start.
func (r *Run) SetDeadline(at time.Time, err error) {
	if r.late == nil || at.Before(r.deadline) {
		r.deadline, r.late = at, err
	}
}

// Fail stops every worker. The first error is the one that is reported. It is safe from any goroutine.
func (r *Run) Fail(err error) {
	r.failure.CompareAndSwap(nil, &err)
	if interrupt := r.interrupt.Load(); interrupt != nil {
		(*interrupt)()
	}
}

// FailWith makes the run fail when ctx ends. The function that it returns undoes that, and calls Finish.
func (r *Run) FailWith(ctx context.Context) (finish func()) {
	if ctx.Err() != nil {
		r.Fail(fault.Cancellation(ctx))
	}
	stop := context.AfterFunc(ctx, func() { r.Fail(fault.Cancellation(ctx)) })
	return func() {
		stop()
		r.Finish()
	}
}

// Err returns the reason to stop, if there is one. Every call of Next checks it; so must every long loop.
func (r *Run) Err() error {
	if r.Pacer != nil {
		r.Pacer.Step()
		if err := alloc.Poll(); err != nil {
			r.Fail(err)
		}
	}
	if r.late != nil && time.Until(r.deadline) < 0 {
		r.Fail(r.late)
	}
	if err := r.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Defer registers a function that Finish calls.
func (r *Run) Defer(free func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.deferred = append(r.deferred, free)
}

// Finish frees the memory and files that the run still holds. Call it when its workers have stopped.
func (r *Run) Finish() {
	r.mu.Lock()
	deferred := r.deferred
	r.deferred = nil
	r.mu.Unlock()
	for _, free := range deferred {
		free()
	}
	r.budget.ReleaseAll()
}

// Context is a run as one Node sees it. It is read-only.
type Context struct {
	*Run
	// Memory is the node's own budget. What is left in it is released with the run.
	Memory *memory.Budget

	metrics *Metrics
	node    Node
	parent  *Context
}

// Start starts a node. Its operators are watched: counted, timed, cancelled, and named in their errors.
func (r *Run) Start(node Node) (*Pipeline, error) { return r.start(node, nil) }

func (r *Run) start(node Node, parent *Context) (*Pipeline, error) {
	if err := r.Err(); err != nil {
		return nil, err
	}
	ctx := &Context{Run: r, node: node, parent: parent, Memory: memory.NewBudget(r.budget, 0)}
	ctx.metrics = r.watch(node, ctx.Memory)
	began := ctx.metrics.now()
	pipeline, err := node.Start(ctx)
	ctx.metrics.charge(began, 1)
	ctx.metrics.noteEnd()
	if err != nil {
		if info := node.Info(); info.Capabilities&ChangesGraph == 0 {
			err = fault.In(info.Name, err)
		}
		return nil, err
	}
	return pipeline.Then(func(_ *Worker, op Operator) Operator {
		return &watched{run: r, node: node, op: op, metrics: ctx.metrics}
	}), nil
}

// Start starts an input. The time that takes is charged to the input, and not to this node.
func (c *Context) Start(node Node) (*Pipeline, error) {
	defer c.metrics.charge(c.metrics.now(), -1)
	return c.start(node, c)
}

// Parallel is Run.Parallel, with each worker's time charged to the node.
func (c *Context) Parallel(n int, task func(i int) error) error {
	defer c.metrics.charge(c.metrics.now(), -1)
	return c.Run.Parallel(n, func(i int) error {
		defer c.metrics.charge(c.metrics.now(), 1)
		return task(i)
	})
}

// Drain is Run.Drain, with each worker's time charged to the node.
func (c *Context) Drain(p *Pipeline, workers int, consume func(w *Worker, b *column.Batch) error) error {
	return c.Parallel(workers, func(i int) error { return Pull(p, &Worker{Index: i}, consume) })
}
