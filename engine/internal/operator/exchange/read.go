package exchange

import (
	"cmp"
	"encoding/json"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
)

// executor is the handle under which a host carries the rows between stages. A plan's own count from 1.
const executor = 0

// request asks the host for more rows of an input. An answer with none ends it.
type request struct {
	Input int `json:"input"`
	// Job, in the first request of a driver, says which tasks to run.
	Job json.RawMessage `json:"job,omitempty"`
}

// Start implements exec.Node.
func (r *Read) Start(ctx *exec.Context) (_ *exec.Pipeline, err error) {
	if ctx.Settings.Host == nil {
		return nil, fault.New(fault.Plan, "a plan with partitions needs an executor to run its stages")
	}
	in := &input{Read: r, ctx: ctx, next: request{Input: r.Slot}}
	workers := ctx.Settings.Parallelism
	if r.Job != nil {
		workers = 1 // with more, rows that have come would wait for another worker's answer, to keep their order
		if in.next.Job, err = r.Job(ctx.Run); err != nil {
			return nil, err
		}
	}
	columns := len(r.Info().Schema)
	return &exec.Pipeline{Workers: workers, Ordered: true, New: func(w *exec.Worker) exec.Operator {
		return &read{
			input: in, worker: w, rows: column.NewBatch(columns), out: column.NewBatch(columns), held: memory.Reservation{Budget: ctx.Memory},
		}
	}}, nil
}

// input deals out the host's answers in order.
type input struct {
	*Read
	ctx *exec.Context

	mu      sync.Mutex
	next    request
	answers int
	ended   bool
}

// fetch fills rows with the next answer, or leaves it empty at the end.
func (in *input) fetch(w *exec.Worker, rows *column.Batch) error {
	rows.Len = 0
	for i, c := range in.Info().Schema {
		rows.Columns[i].Reset(c.Type, 0)
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	arguments, err := json.Marshal(in.next)
	if in.ended || err != nil {
		return cmp.Or(err, in.ctx.Err())
	}
	err = in.ctx.Settings.Host.Call(in.ctx.Outside(), executor, arguments, nil, func(answer array.RecordReader) error {
		for answer.Next() {
			if err := in.append(rows, answer.RecordBatch()); err != nil {
				return err
			}
		}
		return answer.Err()
	})
	w.Morsel, in.answers, in.next.Job, in.ended = in.answers, in.answers+1, nil, rows.Len == 0 || err != nil
	if err != nil {
		err = in.ctx.Blame("the executor", err)
		in.ctx.Fail(err) // before another worker takes the input for ended
	}
	return err
}

func (in *input) append(rows *column.Batch, record arrow.RecordBatch) error {
	rows.Len += int(record.NumRows())
	for i, v := range rows.Columns {
		if i >= int(record.NumCols()) || !arrow.TypeEqual(record.Column(i).DataType(), v.Type.Arrow()) {
			return fault.New(fault.Plan, "the executor did not give the columns that stage %d writes", in.From.Stage)
		}
		if err := v.AppendArrow(record.Column(i)); err != nil {
			return err
		}
	}
	return nil
}

type read struct {
	*input
	worker *exec.Worker
	// given counts the rows of the latest answer that have been.
	rows, out *column.Batch
	given     int
	held      memory.Reservation
}

func (*read) Open() error { return nil }

func (r *read) Close() { r.held.Release() }

func (r *read) Next() (*column.Batch, error) {
	if r.given == r.rows.Len {
		r.given = 0
		if err := r.fetch(r.worker, r.rows); err != nil || r.rows.Len == 0 {
			return nil, err
		}
		r.held.Force(r.rows.Size()) // the host chose its size, and it is here by now
	}
	lo := r.given
	r.given = min(lo+r.ctx.Settings.BatchSize, r.rows.Len)
	r.out.View(r.rows, lo, r.given)
	return r.out, nil
}
