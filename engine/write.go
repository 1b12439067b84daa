package engine

import (
	"context"

	"grism/engine/internal/binder"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

func endsInWrite(plan *logical.Plan) bool {
	return len(plan.Nodes) > 0 && plan.Nodes[len(plan.Nodes)-1].Op == "write"
}

// writeRows runs a plan that ends in a write, and gives the number of rows.
func (g *Graph) writeRows(ctx context.Context, plan *logical.Plan) (rows int64, err error) {
	defer fault.Guard()(&err)
	if err := plan.Validate(); err != nil {
		return 0, err
	}
	input, err := binder.WriteInput(plan)
	if err != nil {
		return 0, err
	}
	node := &plan.Nodes[len(plan.Nodes)-1]
	if node.Path != "" {
		return g.writeFiles(ctx, input, node)
	}
	catalog, err := g.catalog()
	if err != nil {
		return 0, err
	}
	if table := catalog.Label(node.Labels[0]); table == nil || table.Files == "" {
		return g.insert(ctx, input, node.Labels[0])
	}
	if err := g.requireNewest("insert into Parquet files, which no rollback could undo,"); err != nil {
		return 0, err
	}
	// Writers take turns, so two inserts into an empty folder cannot give it different columns.
	d, err := g.newDraft(ctx)
	if err != nil {
		return 0, orCancelled(ctx, err)
	}
	defer d.end()
	return g.writeFiles(ctx, input, node)
}

func (g *Graph) insert(ctx context.Context, input *logical.Plan, table string) (int64, error) {
	reader, err := g.Execute(ctx, input)
	if err != nil {
		return 0, err
	}
	defer reader.Release()
	report, err := g.Load(ctx, Load{Kind: store.Table.String(), Label: table}, reader)
	return report.Added, err
}

func (g *Graph) writeFiles(ctx context.Context, input *logical.Plan, node *logical.Node) (int64, error) {
	q, err := g.prepareWrite(ctx, input, node)
	if err != nil {
		return 0, err
	}
	defer q.Close()
	run, finish := q.newRun(ctx, q.settings())
	defer finish()
	if _, err := run.Start(q.physical.Root); err != nil {
		return 0, err
	}
	return *sink.Published.Read(run), nil
}

func (g *Graph) prepareWrite(ctx context.Context, input *logical.Plan, node *logical.Node) (*Query, error) {
	q, err := g.preparePinned(ctx, g.access.read, input)
	if err == nil {
		err = q.endInWrite(ctx, node)
	}
	if err != nil {
		return nil, err
	}
	q.distribute(node)
	return q, nil
}

// endInWrite closes the query if it fails.
func (q *Query) endInWrite(ctx context.Context, node *logical.Node) error {
	names, limit := q.names, int64(q.config.MemoryLimit)
	names.Context, names.FileOptions.Memory = ctx, memory.NewBudget(q.graph.budget, limit)
	defer names.FileOptions.Memory.ReleaseAll()
	spec, err := binder.BindWrite(node, q.columns, &names)
	if err != nil {
		q.Close()
		return err
	}
	q.physical.EndInWrite(spec, limit)
	return nil
}

// explainWrite describes a write to files. It writes nothing.
func (g *Graph) explainWrite(ctx context.Context, plan *logical.Plan, options ExplainOptions) (_ string, err error) {
	defer fault.Guard()(&err)
	if options.Analyze {
		return "", fault.New(fault.Plan, "a write cannot be analyzed; analyze the query whose rows it writes")
	}
	if err := plan.Validate(); err != nil {
		return "", err
	}
	input, err := binder.WriteInput(plan)
	if err != nil {
		return "", err
	}
	q, err := g.prepareWrite(ctx, input, &plan.Nodes[len(plan.Nodes)-1])
	if err != nil {
		return "", err
	}
	defer q.Close()
	return q.Explain(ctx, options)
}
