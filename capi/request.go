package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/cdata"

	"grism/engine"
	"grism/engine/fault"
)

// request is the JSON that the host submits. Op says which other fields apply.
type request struct {
	Op       string          `json:"op"`
	Config   json.RawMessage `json:"config"`
	Metadata json.RawMessage `json:"metadata"`
	Load     *engine.Load    `json:"load"`
	Into     *uint64         `json:"into"`
	More     bool            `json:"more"`
	Path     string          `json:"path"`
	Paths    []string        `json:"paths"`
	Options  json.RawMessage `json:"options"`
	Label    string          `json:"label"`
	ReadOnly bool            `json:"read_only"`
	Version  int64           `json:"version"`
	Bytes    int64           `json:"bytes"`
	Keep     int             `json:"keep"`
	Collect  bool            `json:"collect"`
	Verbose  bool            `json:"verbose"`
	Analyze  bool            `json:"analyze"`
	Call     int64           `json:"call"`
	Stage    int             `json:"stage"`
	Task     int             `json:"task"`
	Message  string          `json:"message"`

	Rounds    *int64 `json:"rounds"`
	MaxRounds *int64 `json:"max_rounds"`
	Store     bool   `json:"store"`
}

// call is a request with everything that came with it.
type call struct {
	request
	job, target *job
	graph       *engine.Graph
	transaction *engine.Transaction
	// query or planErr is set once the plan has been prepared.
	query   *engine.Query
	planErr error
	plan    []byte
	inputs  []array.RecordReader
}

// operation is one value of a request's "op".
type operation struct {
	run        func(context.Context, *call) (outcome, error)
	needsGraph bool
	// needsJob operations take any job as their target.
	needsJob bool
	inputs   int
	// planIsInput says that a plan may take the place of the input stream.
	planIsInput bool
	// slow operations leave the calling thread, so that the host can wait in slices and cancel.
	slow bool
	// plans operations run on the calling thread unless their plan is slow to prepare.
	plans bool
}

var operations = map[string]operation{
	"open":         {run: openGraph},
	"stats":        {run: stats},
	"check_plan":   {run: checkPlan},
	"check_memory": {run: checkMemory},
	"schema":       {run: graphSchema, needsGraph: true},
	"metadata":     {run: metadata, needsGraph: true},
	"set_metadata": {run: setMetadata, needsGraph: true, slow: true},
	"load":         {run: load, needsGraph: true, slow: true, inputs: 1, planIsInput: true},
	"register":     {run: register, needsGraph: true, slow: true},
	"feed":         {run: feedPart, slow: true, inputs: 1},
	"change":       {run: change, needsGraph: true, slow: true},
	"drop":         {run: drop, needsGraph: true, slow: true},
	"infer":        {run: infer, needsGraph: true, slow: true},
	"why":          {run: why, needsGraph: true, slow: true},
	"begin":        {run: begin, needsGraph: true, slow: true},
	"commit":       {run: commit, needsGraph: true, slow: true},
	"version":      {run: version, needsGraph: true},
	"versions":     {run: versions, needsGraph: true},
	"at":           {run: at, needsGraph: true},
	"compact":      {run: compact, needsGraph: true, slow: true},
	"save":         {run: save, needsGraph: true, slow: true},
	"read_hif":     {run: readHIF, needsGraph: true, slow: true},
	"write_hif":    {run: writeHIF, needsGraph: true, slow: true},
	"take_call":    {run: takeCall, needsJob: true},
	"answer_call":  {run: answerCall, needsJob: true, inputs: 1},
	"fail_call":    {run: failCall, needsJob: true},
	"progress":     {run: progress, needsJob: true},
	"metrics":      {run: metrics, needsJob: true},
	"task":         {run: task, needsGraph: true, slow: true},
	"save_version": {run: saveVersion, needsJob: true, slow: true},
	"query":        {run: query, needsGraph: true, plans: true},
	"describe":     {run: describe, needsGraph: true, plans: true},
	"explain":      {run: explain, needsGraph: true, slow: true},
	"profile":      {run: profile, needsGraph: true, slow: true},
}

// A plan above this size may take more than a few milliseconds to decode and bind, so it counts as slow.
const largePlan = 16 << 10

func submit(j *job, target uint64, text, plan []byte, streams []cdata.CArrowArrayStream) {
	c := &call{job: j, plan: plan}
	op, err := c.accept(target, text, streams)
	if err != nil {
		op = operation{run: func(context.Context, *call) (outcome, error) { return outcome{}, err }}
	}
	if c.More && c.Op == "load" && err == nil {
		j.feed.Store(newFeed())
	}
	if op.slow || c.Path != "" || c.Paths != nil || len(plan) > largePlan || (op.plans && !c.prepareQuickly()) {
		go func() { j.finish(c.perform(j.ctx, op)) }()
	} else {
		j.finish(c.perform(j.ctx, op))
	}
}

var errGraphClosed = fault.New(fault.Storage, "the graph is closed")

// accept finds the request's operation and graph. It takes ownership of the streams first, so that they are released
// even if the request is wrong.
func (c *call) accept(target uint64, text []byte, streams []cdata.CArrowArrayStream) (op operation, err error) {
	defer recoverAs(&err)
	for i := range streams {
		if failure := c.importStream(&streams[i]); failure != nil {
			err = fault.New(fault.Data, "cannot read the input: %w", failure)
		}
	}
	if err != nil {
		return op, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&c.request); err != nil {
		return op, fault.New(fault.Plan, "malformed request: %w", err)
	}
	if _, err := decoder.Token(); err != io.EOF {
		return op, fault.New(fault.Plan, "malformed request: text follows the JSON object")
	}
	op, known := operations[c.Op]
	if op.planIsInput && len(streams) == 0 && len(c.plan) > 0 && !c.More {
		op.inputs = 0
	}
	c.target = jobs.find(target)
	switch {
	case !known:
		return op, fault.New(fault.Plan, "unknown request %q", c.Op)
	case len(streams) != op.inputs:
		return op, fault.New(fault.Plan, "request %q takes %d input streams, not %d", c.Op, op.inputs, len(streams))
	case op.needsJob && c.target == nil:
		return op, fault.New(fault.Cancelled, "the target of request %q has been freed", c.Op)
	case !op.needsGraph:
		return op, nil
	}
	if c.target != nil {
		c.graph, c.transaction = c.target.graph()
	}
	if c.graph == nil {
		return op, errGraphClosed
	}
	return op, nil
}

func wrongTarget(c *call, op string) error {
	return fault.New(fault.Plan, "the target of request %q is the job of a %q request", c.Op, op)
}

func (c *call) importStream(stream *cdata.CArrowArrayStream) (err error) {
	defer recoverAs(&err)
	reader, err := cdata.ImportCRecordReader(stream, nil)
	if err == nil {
		c.inputs = append(c.inputs, reader.(array.RecordReader))
	}
	return err
}

func (c *call) perform(ctx context.Context, op operation) (o outcome, err error) {
	defer recoverAs(&err)
	for _, input := range c.inputs {
		defer input.Release()
	}
	return op.run(ctx, c)
}
