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
	"grism/engine/internal/format/publish"
	"grism/engine/internal/operator/sink"
	"grism/engine/internal/physical"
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

// jobGraph has the Path of a folder that holds the query's version, or else an Identity that only copies of the
// same version share. It is nil if the plan reads no graph.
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

// jobInput is one output of some tasks of a stage: of the reader's own number if OwnTask, and else of all in turn.
// An Output of -1 is the reader's own number.
type jobInput struct {
	Stage   int  `json:"stage"`
	OwnTask bool `json:"own_task"`
	Output  int  `json:"output"`
}

// fragment lets a task make the driver's plan again, and check that it has.
type fragment struct {
	Plan *logical.Plan `json:"plan"`
	// Write and Staged are set if tasks write the parts of a folder.
	Write       *logical.Node  `json:"write,omitempty"`
	Staged      *publish.Stage `json:"staged,omitempty"`
	Manifest    string         `json:"manifest,omitempty"`
	Fingerprint string         `json:"fingerprint"`
}

// distribute cuts the query into stages, if it has partitions. write is the node that it ends in, or nil.
func (q *Query) distribute(write *logical.Node) {
	if q.config.Partitions == 0 {
		return
	}
	if !q.physical.Distribute(q.config.Partitions) {
		write = nil
	}
	q.physical.Result.Job = func(run *exec.Run) ([]byte, error) { return q.job(write, sink.Staged.Read(run)) }
}

func (q *Query) fingerprint() string {
	text := q.physical.ExplainStages(true)
	return fmt.Sprintf("%016x-%016x", xxh3.HashString(text), q.names.FilesDigest)
}

func (q *Query) job(write *logical.Node, staged *publish.Stage) (_ []byte, err error) {
	c, plan := q.config, *q.logical
	plan.Config, err = json.Marshal(map[string]any{
		"partitions": c.Partitions, "batch_size": c.BatchSize, "mode": c.Mode, "predicate_pushdown": c.PredicatePushdown,
		"projection_pushdown": c.ProjectionPushdown, "disabled_rules": c.DisabledRules,
	})
	if err != nil {
		return nil, err
	}
	j, f := job{}, fragment{Plan: &plan, Write: write, Staged: staged, Fingerprint: q.fingerprint()}
	if c.MemoryLimit != DefaultConfig().MemoryLimit {
		j.MemoryLimit = &c.MemoryLimit
	}
	if (write != nil && write.Path == "") || slices.ContainsFunc(plan.Nodes, func(n logical.Node) bool { return n.Op == "scan" }) {
		j.Graph, f.Manifest = q.whereabouts()
	}
	for _, s := range q.physical.Stages {
		stage := jobStage{
			Tasks: s.Tasks, Outputs: s.Write.Outputs, Inputs: []jobInput{}, Partitioning: s.Write.Partitioning(),
			Repeatable: s.Repeatable(), OnDriver: s.NeedsDriver(),
		}
		for _, read := range s.Reads {
			stage.Inputs = append(stage.Inputs, jobInput{read.From.Stage, read.Task < 0, read.Output})
		}
		j.Stages = append(j.Stages, stage)
	}
	text, err := json.Marshal(f)
	if err != nil {
		return nil, err
	}
	j.Fragment = string(text)
	return json.Marshal(j)
}

// whereabouts says how a task finds the query's snapshot.
func (q *Query) whereabouts() (graph *jobGraph, manifest string) {
	folder, stored := q.graph.history.(*disk.Folder)
	if _, uncommitted := q.graph.access.(*transaction); uncommitted {
		return &jobGraph{Identity: rand.Text()}, ""
	}
	if stored {
		return &jobGraph{Path: folder.Path()}, q.snapshot.Manifest
	}
	return &jobGraph{Identity: fmt.Sprintf("%s-%d", q.graph.identity(), q.snapshot.Version)}, ""
}

// StartTask runs one task of a stage of a job, on the job's graph or a saved copy of it. The Host of ctx's Monitor
// gives its inputs. Its rows end in a column that numbers their output.
func (g *Graph) StartTask(ctx context.Context, jobFragment []byte, stage, task int, options RunOptions) (_ *Result, err error) {
	defer fault.Guard()(&err)
	var f fragment
	if err := json.Unmarshal(jobFragment, &f); err != nil || f.Plan == nil || (f.Write == nil) != (f.Staged == nil) {
		return nil, fault.New(fault.Plan, "a task takes the fragment of a job, unchanged")
	}
	q, err := g.prepareFragment(ctx, &f)
	if err != nil {
		return nil, err
	}
	defer q.Close()
	stages := q.physical.Stages
	switch {
	case q.fingerprint() != f.Fingerprint:
		return nil, fault.New(fault.Execution, "a worker does not see the data that the query was planned on: "+
			"the files have changed since, or its path leads to others")
	case stage < 0 || stage >= len(stages) || task < 0 || task >= stages[stage].Tasks:
		return nil, fault.New(fault.Plan, "the job has no task %d of stage %d", task, stage)
	}
	q.physical, q.task, q.staged = stages[stage].Plan, exec.Task{Index: task, Count: stages[stage].Tasks}, f.Staged
	q.schema = bound.ArrowSchema(q.physical.Root.Info().Schema)
	return q.Start(ctx, options), nil
}

func (g *Graph) prepareFragment(ctx context.Context, f *fragment) (*Query, error) {
	read := g.access.read
	if folder, stored := g.history.(*disk.Folder); stored && f.Manifest != "" {
		read = func() (store.Pin, error) { return folder.Held(f.Manifest) }
	}
	q, err := g.preparePinned(ctx, read, f.Plan)
	if err == nil && f.Write != nil {
		err = q.endInWrite(ctx, f.Write)
	}
	if err != nil {
		return nil, err
	}
	q.distribute(f.Write)
	return q, nil
}

// physicalOptions does not follow the machine's cores for a plan with partitions, which every machine must make alike.
func (q *Query) physicalOptions() physical.Options {
	options := physical.Options{
		Parallelism: q.config.Parallelism, BatchSize: q.config.BatchSize, KeepColumns: !q.config.ProjectionPushdown,
		KeepFilters: !q.config.PredicatePushdown,
	}
	if q.config.Partitions > 0 {
		options.Parallelism = 2
	}
	return options
}
