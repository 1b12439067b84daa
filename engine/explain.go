package engine

import (
	"context"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/physical/explain"
	"grism/engine/logical"
)

// ExplainOptions chooses what Explain shows beside the physical plan.
type ExplainOptions struct {
	// Verbose adds the logical plan before and after each rule, schemas, capabilities and estimates.
	Verbose bool
	// Analyze runs the query, and adds what was measured.
	Analyze bool
}

// Explain describes how a plan would run, or the strata and plans of one that ends in infer. It never writes.
func (g *Graph) Explain(ctx context.Context, plan *logical.Plan, options ExplainOptions) (string, error) {
	if n := len(plan.Nodes); n > 0 && plan.Nodes[n-1].Op == "infer" {
		return g.explainRules(ctx, plan, options)
	}
	q, err := g.Prepare(ctx, plan)
	if err != nil {
		return "", err
	}
	defer q.Close()
	return q.Explain(ctx, options)
}

// Explain describes how the query runs. The text is for people, and may change.
func (q *Query) Explain(ctx context.Context, options ExplainOptions) (_ string, err error) {
	defer fault.Guard()(&err)
	pin, err := q.pinned.read()
	if err != nil {
		return "", errQueryClosed
	}
	defer pin.Release()
	var run *exec.Run
	if options.Analyze {
		if q.write != nil {
			return "", fault.New(fault.Plan, "a write cannot be analyzed; analyze the query whose rows it writes")
		}
		if run, err = q.measure(ctx); err != nil {
			return "", err
		}
	}
	text := explain.Text(q.physical, options.Verbose, run) + explain.Stages(q.stages, options.Verbose)
	if !options.Verbose {
		return text, nil
	}
	names := q.names // it holds the files as they were found
	tree, err := q.bind(ctx, &names)
	if err != nil {
		return "", err
	}
	first := bound.Text(tree)
	last, fired, settings := first, []string{}, q.optimizerOptions()
	settings.Trace = func(rule string, plan bound.Plan) {
		if now := bound.Text(plan); now != last {
			last, fired = now, append(fired, rule)
		}
	}
	if _, err := optimizer.Optimize(tree, settings); err != nil {
		return "", err
	}
	return "Logical plan\n" + first + "\nOptimized logical plan (" + strings.Join(fired, ", ") + ")\n" + last +
		"\nPhysical plan\n" + text, nil
}

// measure runs the query for its metrics, and drops the rows.
func (q *Query) measure(ctx context.Context) (*exec.Run, error) {
	settings := q.settings()
	settings.CollectMetrics = true
	run, finish := q.newRun(ctx, settings)
	defer finish()
	pipeline, err := run.Start(q.physical.Root)
	if err != nil {
		return nil, err
	}
	return run, run.Drain(pipeline, run.Workers(pipeline), func(*exec.Worker, *column.Batch) error { return nil })
}

// Profile runs the query and returns a row for each operator, in the order of Explain. Times are summed over workers,
// and leave out the operator's inputs.
func (q *Query) Profile(ctx context.Context, allocator arrowmem.Allocator) (_ arrow.RecordBatch, err error) {
	defer fault.Guard()(&err)
	if err := q.RequireReadOnly(); err != nil {
		return nil, err
	}
	run, err := q.measure(ctx)
	if err != nil {
		return nil, err
	}
	names, batch := explain.Profile(q.physical, run)
	return exportTable(names, batch, allocator)
}

func exportTable(names []string, batch *column.Batch, allocator arrowmem.Allocator) (arrow.RecordBatch, error) {
	if allocator == nil {
		allocator = arrowmem.DefaultAllocator
	}
	fields := make([]arrow.Field, len(names))
	for i, name := range names {
		fields[i] = arrow.Field{Name: name, Type: batch.Columns[i].Type.Arrow(), Nullable: true}
	}
	schema := arrow.NewSchema(fields, nil)
	records, err := column.Export(batch, schema, allocator)
	if err != nil {
		return nil, err
	}
	return records[0], nil
}
