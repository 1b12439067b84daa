// Package infer applies rules to a snapshot until nothing more follows, and proves what they derived.
//
// Compile checks the rules (program.go), works out the columns and roles of their heads (declare.go) and cuts them into
// strata (strata.go). Run evaluates each stratum in rounds (fixpoint.go). The first round runs every body as an ordinary
// query. Later ones stream only the new facts through a recursive body (semi_naive.go), or run it whole again where that
// cannot be done. Package facts holds a head's facts meanwhile; when its stratum ends they become rows of its label.
package infer

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/memory"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/physical"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// Environment is how the plans of one call are bound, planned and run.
type Environment struct {
	Context   context.Context
	Names     binder.Environment
	Optimizer optimizer.Options
	Physical  physical.Options
	Settings  exec.Settings
	// Budget is the memory of the whole call.
	Budget *memory.Budget
	Pacer  *memory.Pacer
}

// newRun prepares a run that ends with the context. Call finish when its workers have stopped.
func (e *Environment) newRun(snapshot *store.Snapshot) (run *exec.Run, finish func()) {
	run = exec.NewRun(snapshot, e.Settings, memory.NewBudget(e.Budget, 0))
	run.Pacer = e.Pacer
	return run, run.FailWith(e.Context)
}

// query optimizes and runs a plan. Each worker passes its batches to a function that it gets from newConsumer.
func (e *Environment) query(snapshot *store.Snapshot, tree bound.Plan, newConsumer func() func(*column.Batch) error) error {
	tree, err := optimizer.Optimize(tree, e.Optimizer)
	if err != nil {
		return err
	}
	plan := physical.New(tree, e.Physical)
	run, finish := e.newRun(snapshot)
	defer finish()
	if plan.IsSmall() {
		run.Settings.Parallelism = 1
	}
	pipeline, err := run.Start(plan.Root)
	if err != nil {
		return err
	}
	consumers := make([]func(*column.Batch) error, run.Workers(pipeline))
	for i := range consumers {
		consumers[i] = newConsumer()
	}
	return run.Drain(pipeline, len(consumers), func(w *exec.Worker, b *column.Batch) error { return consumers[w.Index](b) })
}

// Program is a set of rules, compiled for one snapshot.
type Program struct {
	plan *logical.Plan
	// names holds the files that the bodies read, as they were found.
	names binder.Environment
	// snapshot has the stated facts, and every head.
	snapshot *store.Snapshot
	rules    []*rule
	heads    []*head
	byName   map[string]*head
	strata   []*stratum
}

type rule struct {
	logical.Rule
	node *logical.Node
	// index is the rule's position in the program.
	index int
	head  *head
	reads []dependency
	// computes is set if its facts may hold values that no earlier fact has.
	computes bool
}

// Heads returns the labels and tables that the rules of a plan derive.
func Heads(plan *logical.Plan) (names []string) {
	for _, at := range plan.Nodes[len(plan.Nodes)-1].Inputs {
		if rule := plan.Nodes[at].Rule; rule != nil && !slices.Contains(names, rule.Label) {
			names = append(names, rule.Label)
		}
	}
	return names
}

// Compile checks a valid plan that ends in infer, against the snapshot of env.Names.
func Compile(plan *logical.Plan, env *Environment) (*Program, error) {
	last := &plan.Nodes[len(plan.Nodes)-1]
	if last.Op != "infer" {
		return nil, planError("an inference ends in infer, not in %q", last.Op)
	}
	p := &Program{plan: plan, names: env.Names, snapshot: env.Names.Snapshot, byName: map[string]*head{}}
	p.names.KeepFiles()
	for _, at := range last.Inputs {
		if err := p.addRule(&plan.Nodes[at]); err != nil {
			return nil, err
		}
	}
	if err := p.declareHeads(env); err != nil {
		return nil, err
	}
	return p, p.stratify(env)
}

var headKinds = map[string]store.Kind{"table": store.Table, "edges": store.Edges, "hyperedges": store.Hyperedges}

func (p *Program) addRule(node *logical.Node) error {
	if node.Op != "rule" || node.Rule == nil || len(node.Inputs) != 1 {
		return planError(`each input of infer must be a rule, with one input and the field "rule"`)
	}
	r := &rule{Rule: *node.Rule, node: node, index: len(p.rules), head: p.byName[node.Rule.Label]}
	kind, known := headKinds[r.Kind]
	if !known {
		return planError(`a rule derives a "table", "edges" or "hyperedges", not %q`, r.Kind)
	}
	if r.head == nil {
		r.head = &head{name: r.Label, kind: kind, best: r.Best}
		p.heads, p.byName[r.Label] = append(p.heads, r.head), r.head
	}
	p.rules, r.head.rules = append(p.rules, r), append(r.head.rules, r)
	r.Name = cmp.Or(r.Name, fmt.Sprintf("%s_%d", r.Label, len(r.head.rules)))
	return r.blame(r.check(kind))
}

// check tests what can be tested without the graph.
func (r *rule) check(kind store.Kind) error {
	first, names := r.head.rules[0], slices.Clone(r.Properties)
	for _, role := range r.Roles {
		if names = append(names, role.Name); len(role.Aliases) == 0 && !role.Many {
			return planError("the role %q needs an alias", role.Name)
		}
	}
	isEnd := func(name string) bool {
		return slices.ContainsFunc(r.Roles, func(role logical.RuleRole) bool { return role.Name == name && !holdsMany(role) })
	}
	switch slices.Sort(names); {
	case kind != r.head.kind:
		return planError("it derives %q as %s, and rule %q as %s", r.Label, r.Kind, first.Name, first.Kind)
	case kind == store.Table && len(names) > 0:
		return planError("a table takes every column of the body, and no roles or properties")
	case kind == store.Edges && (len(r.Roles) != 2 || !isEnd("source") || !isEnd("target")):
		return planError(`edges need one alias for "source", one for "target", and no other role`)
	case r.Best != nil && r.Best.Mode != "min" && r.Best.Mode != "max":
		return planError(`best takes "min" or "max", not %q`, r.Best.Mode)
	case (r.Best == nil) != (first.Best == nil) || (r.Best != nil && *r.Best != *first.Best):
		return planError("its best= differs from that of rule %q; every rule for %q must say the same", first.Name, r.Label)
	}
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			return planError("it gives %q twice, among its roles and properties", names[i])
		}
	}
	return nil
}

func holdsMany(role logical.RuleRole) bool { return role.Many || len(role.Aliases) > 1 }

// bind binds a rule's body on a snapshot. plan is the program's, or a copy with the same rules.
func (p *Program) bind(r *rule, plan *logical.Plan, snapshot *store.Snapshot, env *Environment) (*binder.Body, error) {
	names := p.names
	names.Snapshot, names.Context, names.FileOptions = snapshot, env.Context, env.Names.FileOptions
	return binder.BindRule(plan, &plan.Nodes[plan.Nodes[len(plan.Nodes)-1].Inputs[r.index]], &names)
}

// blame names the rule in an error, unless that is nil or a cancellation.
func (r *rule) blame(err error) error {
	if err == nil || fault.KindOf(err) == fault.Cancelled {
		return err
	}
	return fault.New(fault.KindOf(err), "rule %q: %w", r.Name, err)
}

func planError(format string, args ...any) error { return fault.New(fault.Plan, format, args...) }
