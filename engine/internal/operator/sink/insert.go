package sink

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
)

// Insert appends its input, in order, to a stored table. The rows stream into the same loader as a host's rows do.
type Insert struct {
	Input exec.Node
	Table string
}

// Info implements exec.Node.
func (n *Insert) Info() exec.Info { return graphWriteInfo("InsertExec", n.Input) }

// Detail implements exec.Node.
func (n *Insert) Detail() string { return n.Table }

// Distribute implements exec.Node.
func (n *Insert) Distribute(d exec.Distributor) exec.Partitioning { return exec.OnDriver(d, &n.Input) }

var errLoadEnded = fault.New(fault.Cancelled, "the load has ended")

// Start implements exec.Node.
func (n *Insert) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	schema, queue, stopped := bound.ArrowSchema(n.Input.Info().Schema), exec.NewQueue(false), make(chan struct{})
	go func() {
		defer close(stopped)
		queue.End(queue.Fill(ctx.Run, func() (*exec.Pipeline, error) { return ctx.Start(n.Input) }, schema, arrowmem.DefaultAllocator, nil))
	}()
	loaded := false
	defer func() {
		if !loaded {
			ctx.Fail(errLoadEnded)
			queue.Abandon(errLoadEnded)
		}
		<-stopped
	}()
	rows := array.ReaderFromIter(schema, func(yield func(arrow.RecordBatch, error) bool) {
		for {
			batch, err := queue.Pop()
			if (batch == nil && err == nil) || !yield(batch, err) || err != nil {
				return
			}
		}
	})
	defer rows.Release()
	count, err := ctx.Settings.Writer.Insert(n.Table, rows)
	if err != nil {
		return nil, err
	}
	loaded = true
	return exec.FinishWrite(ctx, count), nil
}
