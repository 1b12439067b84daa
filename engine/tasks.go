package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/format/publish"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/physical"
	"grism/engine/internal/physical/explain"
	"grism/engine/internal/physical/stage"
	"grism/engine/internal/store"
	"grism/engine/internal/store/disk"
	"grism/engine/logical"
)

// job is what the driver of a plan with partitions asks its host to run. docs/distributed.md has the protocol.
type job struct {
	// Fragment goes to each task as it is.
	Fragment string     `json:"fragment"`
	Graph    *jobGraph  `json:"graph"`
	Stages   []jobStage `json:"stages"`
	// MemoryLimit is the query's, unless that is the default, which suits only this machine.
	MemoryLimit *Bytes `json:"memory_limit"`
}

// jobGraph says where the graph is, and is nil if the plan reads none. Path is a folder that holds the query's version.
// If there is none, the host saves a copy, which it may reuse for any job with the same Identity.
type jobGraph struct {
	Path     string `json:"path,omitempty"`
	Identity string `json:"identity,omitempty"`
}

type jobStage struct {
	Tasks        int        `json:"tasks"`
	Outputs      int        `json:"outputs"`
	Inputs       []jobInput `json:"inputs"`
	Partitioning string     `json:"partitioning"`
	Repeatable   bool       `json:"repeatable"`
	OnDriver     bool       `json:"on_driver"`
}

// jobInput tells task i to read one output of an earlier stage: from that stage's task i if OwnTask is set, and else
// from each of its tasks in turn. An Output of -1 means output i.
type jobInput struct {
	Stage   int  `json:"stage"`
	OwnTask bool `json:"own_task"`
	Output  int  `json:"output"`
}

// fragment lets a task make the driver's plan again, and check that it has.
type fragment struct {
	Plan *logical.Plan `json:"plan"`
	// Staged is set if tasks write the parts of a folder.
	Staged      *publish.Stage `json:"staged,omitempty"`
	Manifest    string         `json:"manifest,omitempty"`
	Fingerprint string         `json:"fingerprint"`
	// Destination is set if the rows of the plan's files are to be loaded.
	Destination *format.Destination `json:"destination,omitempty"`
}

// distribute cuts the query into stages. When the driver's part runs, it asks the host to run them.
func (q *Query) distribute() {
	stages, result := stage.Cut(q.physical, q.config.Partitions)
	q.stages = stages
	result.Job = func(run *exec.Run) ([]byte, error) { return q.job(sink.Staged.Read(run)) }
}

// fingerprint identifies the stages, and the files that they read.
func (q *Query) fingerprint() string {
	text := explain.Stages(q.stages, true)
	return fmt.Sprintf("%016x-%016x", xxh3.HashString(text), q.names.FilesDigest)
}

func (q *Query) job(staged *publish.Stage) (_ []byte, err error) {
	c, plan := q.config, *q.logical
	plan.Config, err = json.Marshal(map[string]any{
		"partitions": c.Partitions, "batch_size": c.BatchSize, "mode": c.Mode, "predicate_pushdown": c.PredicatePushdown,
		"projection_pushdown": c.ProjectionPushdown, "disabled_rules": c.DisabledRules,
	})
	if err != nil {
		return nil, err
	}
	j, f := job{}, fragment{Plan: &plan, Staged: staged, Fingerprint: q.fingerprint(), Destination: q.destination}
	if c.MemoryLimit != q.graph.defaultLimit {
		j.MemoryLimit = &c.MemoryLimit
	}
	if q.readsGraph() {
		j.Graph, f.Manifest = q.locateGraph()
	}
	for _, s := range q.stages {
		described := jobStage{
			Tasks: s.Tasks, Outputs: s.Write.Outputs, Inputs: []jobInput{}, Partitioning: s.Write.Partitioning(),
			Repeatable: s.Repeatable(), OnDriver: s.NeedsDriver(),
		}
		for _, read := range s.Reads {
			described.Inputs = append(described.Inputs, jobInput{read.From.Stage, read.Task < 0, read.Output})
		}
		j.Stages = append(j.Stages, described)
	}
	text, err := json.Marshal(f)
	if err != nil {
		return nil, err
	}
	j.Fragment = string(text)
	return json.Marshal(j)
}

// locateGraph says how a task finds the query's snapshot.
func (q *Query) locateGraph() (graph *jobGraph, manifest string) {
	folder, stored := q.graph.history.(*disk.Folder)
	if _, uncommitted := q.graph.access.(*transaction); uncommitted {
		return &jobGraph{Identity: rand.Text()}, ""
	}
	if known, ok := q.graph.access.(*inferred); ok {
		return &jobGraph{Identity: known.identity}, ""
	}
	if stored {
		return &jobGraph{Path: folder.Path()}, q.snapshot.Manifest
	}
	return &jobGraph{Identity: fmt.Sprintf("%s-%d", q.graph.identity(), q.snapshot.Version)}, ""
}

var errNoFragment = fault.New(fault.Plan, "a task takes the fragment of a job, unchanged")

// StartTask runs one task of a stage of a job, on the job's graph or a saved copy of it. The Host of ctx's Monitor
// supplies its inputs. Its rows end in a column that numbers their output.
func (g *Graph) StartTask(ctx context.Context, jobFragment []byte, stage, task int, options RunOptions) (_ *Result, err error) {
	defer fault.Guard()(&err)
	var f fragment
	if err := json.Unmarshal(jobFragment, &f); err != nil || f.Plan == nil {
		return nil, errNoFragment
	}
	q, err := g.prepareFragment(ctx, &f)
	if err != nil {
		return nil, err
	}
	defer q.Close()
	stages := q.stages
	switch {
	case q.writesParts() != (f.Staged != nil):
		return nil, errNoFragment
	case q.fingerprint() != f.Fingerprint:
		return nil, fault.New(fault.Execution, "a worker does not see the data that the query was planned on: "+
			"the files have changed since, or its path leads to others")
	case stage < 0 || stage >= len(stages) || task < 0 || task >= stages[stage].Tasks:
		return nil, fault.New(fault.Plan, "the job has no task %d of stage %d", task, stage)
	}
	q.physical, q.task, q.staged = stages[stage].Plan, exec.Task{Index: task, Count: stages[stage].Tasks}, f.Staged
	q.write, q.stages, q.schema = nil, nil, bound.ArrowSchema(q.physical.Root.Info().Schema)
	return q.Start(ctx, options), nil
}

func (g *Graph) prepareFragment(ctx context.Context, f *fragment) (*Query, error) {
	read := g.access.read
	if folder, stored := g.history.(*disk.Folder); stored && f.Manifest != "" {
		read = func() (store.Pin, error) { return folder.PinManifest(f.Manifest) }
	}
	return g.prepareFor(ctx, read, f.Plan, f.Destination)
}

// readsGraph reports whether a task needs the graph to plan the query: for a scan, or for the folder of a table.
func (q *Query) readsGraph() bool {
	return (q.write != nil && q.write.Effects().Exclusive) ||
		slices.ContainsFunc(q.logical.Nodes, func(n logical.Node) bool { return n.Op == "scan" })
}

// writesParts reports whether the query's tasks write the part files of a folder.
func (q *Query) writesParts() bool {
	write, ok := q.write.(*bound.FileWrite)
	return ok && write.Target.Mode != publish.File
}

// physicalOptions fixes the parallelism of a plan with partitions, since every machine must arrive at the same plan.
func (q *Query) physicalOptions() physical.Options {
	options := physical.Options{
		Parallelism: q.config.Parallelism, BatchSize: q.config.BatchSize, KeepColumns: !q.config.ProjectionPushdown,
		KeepFilters: !q.config.PredicatePushdown, MemoryLimit: int64(q.config.MemoryLimit),
	}
	if q.config.Partitions > 0 {
		options.Parallelism = 2
	}
	return options
}
