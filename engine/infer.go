package engine

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	arrowmem "github.com/apache/arrow-go/v18/arrow/memory"

	"grism/engine/internal/alloc"
	"grism/engine/internal/binder"
	"grism/engine/internal/fault"
	"grism/engine/internal/format"
	"grism/engine/internal/infer"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
	"grism/engine/logical"
)

// InferOptions says how far rules are applied, and whether their facts are kept.
type InferOptions struct {
	// Rounds, if set, stops each stratum after so many rounds.
	Rounds *int64
	// MaxRounds fails a stratum that adds facts in more rounds than this. If it is nil there is no bound, unless Rounds is
	// nil too and a recursive rule computes new values: then it is 10,000.
	MaxRounds *int64
	// Store commits the derived facts, in place of those that an earlier Store derived for the same heads.
	Store bool
}

// Inference describes the inference that made a graph.
type Inference struct {
	// Version is that of the facts that it read.
	Version int64 `json:"version"`
	// Complete is false if InferOptions.Rounds stopped it while more would follow.
	Complete bool `json:"complete"`
	// Rounds is the most rounds that added facts to any one stratum.
	Rounds int64        `json:"rounds"`
	Rules  []RuleReport `json:"rules"`
}

// RuleReport says what one rule did. Facts counts those that it was the first to derive, even if they were bettered later.
type RuleReport struct {
	Rule    string  `json:"rule"`
	Label   string  `json:"label"`
	Facts   int64   `json:"facts"`
	Seconds float64 `json:"seconds"`
}

// inferred is the access of the graph that Infer returns.
type inferred struct {
	view
	// result is nil once the graph is closed. The mutex of view guards it.
	result *infer.Result
	// identity is a random name for its snapshot, which is no version.
	identity string
	config   Config
}

var errInferred = fault.New(fault.Storage, "the result of infer is read-only; write to the graph that it came from, or pass store=True")

func (*inferred) write(context.Context, func(*draft) error) error { return errInferred }

func (i *inferred) close() error {
	defer i.set(store.Pin{})
	i.mu.Lock()
	defer i.mu.Unlock()
	i.result = nil
	return nil
}

// inference returns the inference that made the graph, or nil if none did or the graph is closed.
func (g *Graph) inference() (*inferred, *infer.Result) {
	i, ok := g.access.(*inferred)
	if !ok {
		return nil, nil
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	return i, i.result
}

// Infer applies the rules of a plan that ends in infer, until nothing more follows. It returns a read-only graph of the
// stated and the derived facts, which the caller must close. If it fails, nothing has changed.
func (g *Graph) Infer(ctx context.Context, plan *logical.Plan, options InferOptions) (_ *Graph, err error) {
	defer fault.Guard()(&err)
	switch {
	case options.Rounds != nil && *options.Rounds < 0:
		return nil, fault.New(fault.Plan, "rounds cannot be negative")
	case options.MaxRounds != nil && *options.MaxRounds < 1:
		return nil, fault.New(fault.Plan, "max_rounds must be at least 1, not %d", *options.MaxRounds)
	}
	known := &inferred{identity: rand.Text()}
	if known.config, err = g.configFor(plan); err != nil {
		return nil, err
	}
	derive := func(source access) error {
		pin, err := source.read()
		if err != nil {
			return err
		}
		defer pin.Release()
		if known.result, err = g.runRules(ctx, plan, known.config, pin.Snapshot, options); err == nil {
			known.set(pin.Retain(known.result.Snapshot))
		}
		return err
	}
	if !options.Store {
		err = derive(g.access)
	} else {
		err = g.write(ctx, func(d *draft) error {
			if err := derive(d); err != nil {
				return err
			}
			if unfinished := known.result.Unfinished; unfinished != nil {
				return fault.New(fault.Execution, "cannot store %s, which rounds=%d left unfinished", fault.Quote(unfinished), *options.Rounds)
			}
			d.Snapshot, known.result.Stored = known.result.Snapshot, true
			return nil
		})
	}
	if err != nil {
		known.set(store.Pin{})
		return nil, err
	}
	return &Graph{g.home, known}, nil
}

func (g *Graph) runRules(ctx context.Context, plan *logical.Plan, config Config, snapshot *store.Snapshot, options InferOptions) (result *infer.Result, err error) {
	progress := monitorOf(ctx).countFacts(&config)
	err = g.withRules(ctx, plan, config, snapshot, func(program *infer.Program, env *infer.Environment) (err error) {
		_, earlier := g.inference()
		result, err = program.Run(env, infer.Options{Rounds: options.Rounds, MaxRounds: options.MaxRounds, Progress: progress, Earlier: earlier})
		return err
	})
	return result, err
}

// withRules compiles the rules of a plan, for a snapshot without the facts that were stored for their heads, and calls use.
func (g *Graph) withRules(
	ctx context.Context, plan *logical.Plan, config Config, snapshot *store.Snapshot, use func(*infer.Program, *infer.Environment) error,
) error {
	_, earlier := g.inference()
	heads := slices.DeleteFunc(infer.Heads(plan), earlier.DerivesInMemory)
	return g.withEnvironment(ctx, config, func(env *infer.Environment) (err error) {
		if env.Names.Snapshot, err = change.DropDerived(env.Context, snapshot, heads); err != nil {
			return err
		}
		program, err := infer.Compile(plan, env)
		if err != nil {
			return err
		}
		return use(program, env)
	})
}

// withEnvironment calls work with the means to run plans, which all share the timeout and the memory limit of config.
func (g *Graph) withEnvironment(ctx context.Context, config Config, work func(*infer.Environment) error) error {
	if config.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, seconds(config.Timeout), timedOut("inference", config.Timeout))
		defer cancel()
	}
	defer alloc.Begin().End()
	q, budget := &Query{graph: g, config: config}, memory.NewQueryBudget(g.budget, int64(config.MemoryLimit))
	defer budget.ReleaseAll()
	env := &infer.Environment{
		Context: ctx, Optimizer: q.optimizerOptions(), Physical: q.physicalOptions(), Settings: calledFrom(ctx, q.settings()),
		Names:  binder.Environment{Operator: q.bindOperator, FileOptions: format.OpenOptions{Workers: config.Parallelism, Memory: budget}},
		Budget: budget, Pacer: memory.NewPacer(budget.Limit()),
	}
	defer env.Pacer.Stop()
	env.Settings.CollectMetrics = false
	return orCancelled(ctx, work(env))
}

func (g *Graph) explainRules(ctx context.Context, plan *logical.Plan, options ExplainOptions) (text string, err error) {
	defer fault.Guard()(&err)
	if options.Analyze {
		return "", fault.New(fault.Plan, "rules cannot be analyzed; infer reports the facts and time of each")
	}
	config, err := g.configFor(plan)
	if err != nil {
		return "", err
	}
	pin, err := g.access.read()
	if err != nil {
		return "", err
	}
	defer pin.Release()
	err = g.withRules(ctx, plan, config, pin.Snapshot, func(program *infer.Program, env *infer.Environment) (err error) {
		text, err = program.Explain(env)
		return err
	})
	return text, err
}

// Inference describes the inference that made the graph. It returns nil unless Infer did, and the graph is open.
func (g *Graph) Inference() *Inference {
	_, result := g.inference()
	if result == nil {
		return nil
	}
	report := &Inference{Version: result.Snapshot.Version, Complete: result.Unfinished == nil, Rounds: int64(result.Rounds), Rules: []RuleReport{}}
	for _, r := range result.Rules {
		report.Rules = append(report.Rules, RuleReport{Rule: r.Name, Label: r.Label, Facts: int64(r.Facts), Seconds: r.Time.Seconds()})
	}
	return report
}

// Why proves a fact of a graph that Infer made. Of the facts that have the values of a logical.Why, it takes one of the
// earliest round. The result has no rows if there is none. Otherwise its first row is that fact, and each other row a fact
// that the proof rests on:
//
//	label     the fact's label or table
//	rule      the rule that derived it, or null if it is stated
//	premises  the numbers of the rows of the facts that the rule's body matched
//	values    a struct with a field for each label; that of the row's own has its properties, and its members' keys by role
//
// The allocator may be nil. The inference's settings apply.
func (g *Graph) Why(ctx context.Context, plan *logical.Plan, allocator arrowmem.Allocator) (proof arrow.RecordBatch, err error) {
	defer fault.Guard()(&err)
	if err := plan.Validate(); err != nil {
		return nil, err
	}
	pin, err := g.access.read()
	if err != nil {
		return nil, err
	}
	defer pin.Release()
	known, result := g.inference()
	if result == nil {
		return nil, fault.New(fault.Plan, "why() proves the facts of a graph that infer() returned, and this is none")
	}
	err = g.withEnvironment(ctx, known.config, func(env *infer.Environment) error {
		names, table, err := result.Prove(plan, env)
		if err == nil {
			proof, err = exportTable(names, table, allocator)
		}
		return err
	})
	return proof, err
}
