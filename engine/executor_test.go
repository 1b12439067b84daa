package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine"
)

type testJob struct {
	Fragment string
	Graph    *struct{ Path, Identity string }
	Stages   []struct {
		Tasks, Outputs int
		Repeatable     bool
		Inputs         []struct {
			Stage, Output int
			OwnTask       bool `json:"own_task"`
		}
	}
}

// attempt holds the batches of each output of one run of a task.
type attempt [][]arrow.RecordBatch

// executor runs jobs in this process, one at a time, and takes every liberty that a cluster may: tasks run in any
// order, on copies of the graph, with different cores and memory. Each task of a repeatable stage runs twice, and
// each reader takes either attempt.
type executor struct {
	*rand.Rand
	folder string
	// leastMemory, unless it is 0, gives most tasks a limit of a few times so many bytes.
	leastMemory int
	// before, if set, runs once the driver has planned.
	before func()

	saved map[string]bool
	job   testJob
	// done holds the attempts of each task of each stage.
	done [][][]attempt
}

func newExecutor(t *testing.T, seed uint64) *executor {
	return &executor{Rand: rand.New(rand.NewPCG(seed, 9)), folder: t.TempDir(), saved: map[string]bool{}}
}

// driver gives a context for one query.
func (e *executor) driver() context.Context {
	monitor, host := new(engine.Monitor), new(feeder)
	monitor.Host, host.start = host, func(ctx context.Context, job []byte) error {
		if err := e.run(ctx, monitor, job); err != nil {
			return err
		}
		host.inputs = [][]arrow.RecordBatch{e.read(e.done[len(e.done)-1], 0)}
		return nil
	}
	return monitor.Attach(context.Background())
}

func (e *executor) run(ctx context.Context, driver *engine.Monitor, job []byte) error {
	e.job, e.done = testJob{}, nil
	if err := json.Unmarshal(job, &e.job); err != nil {
		return err
	}
	if e.before != nil {
		e.before()
	}
	path, err := e.graphPath(ctx, driver)
	if err != nil {
		return err
	}
	var workers [2]*engine.Graph
	for i := range workers {
		config := engine.DefaultConfig()
		config.Parallelism, config.SpillDir = 1+e.IntN(4), filepath.Join(e.folder, "spill")
		if e.leastMemory > 0 && e.IntN(4) > 0 {
			config.MemoryLimit = engine.Bytes(e.leastMemory << e.IntN(4))
		}
		if workers[i], err = engine.Open(engine.Options{Path: path, ReadOnly: path != "", Config: &config}); err != nil {
			return err
		}
		defer workers[i].Close()
	}
	for stage, s := range e.job.Stages {
		e.done = append(e.done, make([][]attempt, s.Tasks))
		for _, task := range e.Perm(s.Tasks) {
			for _, worker := range e.Perm(len(workers)) {
				outputs, err := e.runTask(ctx, workers[worker], stage, task)
				if err != nil {
					return fmt.Errorf("stage %d, task %d: %w", stage, task, err)
				}
				e.done[stage][task] = append(e.done[stage][task], outputs)
				if !s.Repeatable {
					break
				}
			}
		}
	}
	return nil
}

func (e *executor) graphPath(ctx context.Context, driver *engine.Monitor) (string, error) {
	switch g := e.job.Graph; {
	case g == nil:
		return "", nil
	case g.Path != "":
		return g.Path, nil
	}
	path := filepath.Join(e.folder, e.job.Graph.Identity)
	if e.saved[path] {
		return path, nil
	}
	e.saved[path] = true
	return path, driver.Save(ctx, path)
}

func (e *executor) read(tasks [][]attempt, output int) (batches []arrow.RecordBatch) {
	for _, attempts := range tasks {
		batches = append(batches, attempts[e.IntN(len(attempts))][output]...)
	}
	return batches
}

func (e *executor) runTask(ctx context.Context, g *engine.Graph, stage, task int) (attempt, error) {
	host := new(feeder)
	for _, in := range e.job.Stages[stage].Inputs {
		writers := e.done[in.Stage]
		if in.OwnTask {
			writers = writers[task : task+1]
		}
		if in.Output < 0 {
			in.Output = task
		}
		host.inputs = append(host.inputs, e.read(writers, in.Output))
	}
	result, err := g.StartTask((&engine.Monitor{Host: host}).Attach(ctx), []byte(e.job.Fragment), stage, task, engine.RunOptions{})
	if err != nil {
		return nil, err
	}
	defer result.Release()
	last, latest := result.Schema().NumFields()-1, uint32(0)
	schema, outputs := arrow.NewSchema(result.Schema().Fields()[:last], nil), make(attempt, e.job.Stages[stage].Outputs)
	for result.Next() {
		b := result.RecordBatch()
		numbers := b.Column(last).(*array.Uint32).Uint32Values()
		if numbers[0] < latest || numbers[0] != numbers[len(numbers)-1] {
			return nil, errors.New("the outputs do not come in turn")
		}
		latest = numbers[0]
		outputs[latest] = append(outputs[latest], array.NewRecordBatch(schema, b.Columns()[:last], b.NumRows()))
	}
	return outputs, result.Err()
}

// feeder is the Host of a driver or a task. It gives a few batches of an input at each call.
type feeder struct {
	start  func(ctx context.Context, job []byte) error
	inputs [][]arrow.RecordBatch
}

func (*feeder) Allocator() arrowmem.Allocator { return arrowmem.DefaultAllocator }

func (f *feeder) Call(ctx context.Context, _ int64, arguments []byte, _ arrow.RecordBatch, take func(array.RecordReader) error) error {
	var request struct {
		Input int
		Job   json.RawMessage
	}
	err := json.Unmarshal(arguments, &request)
	if err == nil && request.Job != nil {
		err = f.start(ctx, request.Job)
	}
	if err != nil {
		return err
	}
	left, schema := f.inputs[request.Input], arrow.NewSchema(nil, nil)
	some := left[:min(len(left), 1+len(left)%3)]
	f.inputs[request.Input] = left[len(some):]
	if len(some) > 0 {
		schema = some[0].Schema()
	}
	reader, err := array.NewRecordReader(schema, some)
	if err != nil {
		return err
	}
	defer reader.Release()
	return take(reader)
}
