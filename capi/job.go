package main

import (
	"context"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/fault"
)

// outcome is what a request gives the host. Any part may be absent.
type outcome struct {
	text  string
	rows  array.RecordReader
	graph *engine.Graph
	// transaction is set if the graph is one.
	transaction *engine.Transaction
}

func (o outcome) discard() (err error) {
	defer recoverAs(&err)
	if o.rows != nil {
		o.rows.Release()
	}
	if o.graph != nil {
		return o.graph.Close()
	}
	return nil
}

// job is one request, from its submission until the host frees it.
type job struct {
	ctx    context.Context
	cancel context.CancelFunc
	// done is closed when the request has its outcome. A query may run on behind its rows.
	done chan struct{}
	// feed is set for a load that takes more input.
	feed    atomic.Pointer[feed]
	monitor engine.Monitor
	calls   hostCalls
	// callsHost is set for a query that may call the host.
	callsHost atomic.Bool

	mu           sync.Mutex
	outcome      outcome
	err          error
	taken, freed bool
	// readable is closed when the rows of a query that calls the host have a batch, or have ended.
	readable chan struct{}
}

func newJob() *job {
	j := &job{done: make(chan struct{})}
	j.monitor.Host = &j.calls
	j.ctx, j.cancel = context.WithCancel(j.monitor.Attach(context.Background()))
	return j
}

// recoverAs turns a panic into an Internal error.
func recoverAs(err *error) {
	if r := recover(); r != nil {
		*err = fault.New(fault.Internal, "internal error: %v\n%s", r, debug.Stack())
	}
}

func statusOf(err error) status {
	if err == nil {
		return statusOK
	}
	return status(fault.KindOf(err))
}

func (j *job) finish(o outcome, err error) {
	j.mu.Lock()
	freed := j.freed
	if !freed {
		j.outcome, j.err = o, err
	}
	j.mu.Unlock()
	if freed {
		_ = o.discard() // nobody is left to tell
	}
	close(j.done)
}

// fail records an error that came after the outcome, from its rows.
func (j *job) fail(err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err == nil {
		j.err = err
	}
}

func (j *job) finished() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

func (j *job) wait(timeout time.Duration) status {
	if !j.finished() {
		deadline := time.Now().Add(timeout)
		select {
		case <-j.done:
			timeout = max(time.Until(deadline), 0)
		case <-j.calls.waiting():
			return statusCall
		case <-time.After(timeout):
			return statusPending
		}
	}
	result, state := j.running()
	if result == nil {
		return state
	}
	defer result.Release()
	if j.callsHost.Load() {
		return j.waitForRowsOrCall(result, timeout)
	}
	if !result.Wait(timeout) {
		return statusPending
	}
	return statusOK
}

func (j *job) waitForRowsOrCall(result *engine.Result, timeout time.Duration) status {
	for late := time.After(timeout); !result.Wait(0); {
		select {
		case <-j.whenReadable(result):
		case <-j.calls.waiting():
			return statusCall
		case <-late:
			return statusPending
		}
	}
	return statusOK
}

// whenReadable turns waiting for a result into a channel, with one goroutine however often it is asked.
func (j *job) whenReadable(result *engine.Result) <-chan struct{} {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.readable == nil {
		readable := make(chan struct{})
		j.readable = readable
		go func() {
			result.Wait(time.Hour) // releasing the result ends this too
			j.mu.Lock()
			defer j.mu.Unlock()
			j.readable = nil
			close(readable)
		}()
	}
	return j.readable
}

// running gives a reference to the job's query if it has one that has not failed, and else the job's status.
func (j *job) running() (*engine.Result, status) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.freed {
		return nil, statusInvalid
	}
	if result, ok := j.outcome.rows.(*engine.Result); ok && j.err == nil {
		result.Retain()
		return result, statusOK
	}
	return nil, statusOf(j.err)
}

func (j *job) stop() {
	j.cancel()
	j.calls.end()
	if result, _ := j.running(); result != nil {
		defer result.Release()
		result.Cancel()
	}
}

func (j *job) text() (text string, finished bool) {
	if !j.finished() {
		return "", false
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err != nil {
		return j.err.Error(), true
	}
	return j.outcome.text, true
}

func (j *job) graph() (*engine.Graph, *engine.Transaction) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.outcome.graph, j.outcome.transaction
}

// takeRows gives the job's rows to the one caller that will read and release them.
func (j *job) takeRows() (array.RecordReader, status) {
	if !j.finished() {
		return nil, statusPending
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case j.err != nil:
		return nil, statusOf(j.err)
	case j.outcome.rows == nil || j.taken:
		return nil, statusInvalid
	}
	j.taken = true
	j.outcome.rows.Retain()
	return &guardedRows{RecordReader: j.outcome.rows, job: j}, statusOK
}

func (j *job) free() error {
	j.mu.Lock()
	o, taken := j.outcome, j.taken
	j.outcome, j.freed = outcome{}, true
	j.mu.Unlock()
	if !taken {
		j.cancel()
	}
	j.calls.end()
	return o.discard()
}

// guardedRows is what the host reads. A C stream's error is only text, so its kind is kept on the job.
type guardedRows struct {
	array.RecordReader
	job *job
	err error
}

func (r *guardedRows) Next() bool {
	if r.err != nil {
		return false
	}
	more, err := r.next()
	if err != nil {
		r.err = err
		r.job.fail(err)
	}
	return more
}

func (r *guardedRows) next() (more bool, err error) {
	defer recoverAs(&err)
	if r.RecordReader.Next() {
		return true, nil
	}
	return false, r.RecordReader.Err()
}

func (r *guardedRows) Err() error { return r.err }

func (r *guardedRows) Release() {
	if err := (outcome{rows: r.RecordReader}).discard(); err != nil {
		r.job.fail(err)
	}
}
