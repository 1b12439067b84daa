package infer

import (
	"cmp"
	"errors"
	"slices"
	"sort"
	"sync"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/infer/facts"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// An inference keeps only the rule and round of each fact. To prove a fact of round k, its rule's body is run again, on the
// facts of the rounds before k, and filtered by the fact's values. The first row that gives the fact names its premises,
// which are proved in turn. Rounds decrease, so that ends.

// derivation is what is kept of one head.
type derivation struct {
	head *head
	// stated is the label before its stratum ran. runs describes the rows that were then appended.
	stated *store.Label
	runs   []facts.Run
	// history is set if some facts were superseded, and has them too.
	history *facts.Relation
	proofs  *proofSnapshot
}

// proofSnapshot holds the snapshot on which the bodies of one stratum are run again.
type proofSnapshot struct {
	// final is the snapshot when the stratum ended. withHistory has the superseded facts too, and is made on first use.
	final, withHistory *store.Snapshot
	mu                 sync.Mutex
}

// fact is a row of a label. history is set if the label is that of proofSnapshot.withHistory, which numbers rows apart.
type fact struct {
	snapshot *store.Snapshot
	label    *store.Label
	row      uint32
	history  bool
}

// factKey identifies a fact, whichever snapshot it was found in.
type factKey struct {
	id      int64
	history *store.Label
}

func (f fact) key() factKey {
	if f.history {
		return factKey{f.label.EntityID(f.row), f.label}
	}
	return factKey{id: f.label.EntityID(f.row)}
}

// step is a fact in a proof.
type step struct {
	fact
	// from is the inference in which it was met.
	from     *Result
	premises []int64
}

// Prove returns the table of a proof, as Graph.Why describes it, for a valid plan of one why.
func (r *Result) Prove(plan *logical.Plan, env *Environment) (names []string, table *column.Batch, err error) {
	env.Settings.Parallelism, env.Physical.Parallelism = 1, 1 // so that a fact has the same proof each time
	steps, err := r.findFact(plan, env)
	positions := map[factKey]int64{}
	for i := 0; i < len(steps) && err == nil; i++ {
		var premises []step
		premises, err = steps[i].from.premisesOf(steps[i].fact, env, steps[i].from == r)
		for _, premise := range premises {
			at, known := positions[premise.key()]
			if !known {
				at, steps = int64(len(steps)), append(steps, premise)
				positions[premise.key()] = at
			}
			steps[i].premises = append(steps[i].premises, at)
		}
		const stepBytes = 200
		err = cmp.Or(err, env.Budget.Reserve(stepBytes*int64(len(premises))))
	}
	if err != nil {
		return nil, nil, err
	}
	return proofTable(steps, r.Snapshot)
}

// findFact returns the step of the earliest fact that has the values of a plan, or none. Stated facts come first, and
// derived ones are stored in the order of their rounds.
func (r *Result) findFact(plan *logical.Plan, env *Environment) (found []step, err error) {
	names := env.Names
	names.Snapshot = r.Snapshot
	matches, entity, err := binder.BindWhy(plan, &names)
	if err != nil {
		return nil, err
	}
	id, rule := bound.ID(entity.Ref()), bound.Read(bound.OpRule, "", column.Of(column.String), entity.Ref())
	keys := []bound.SortKey{{Expr: function.IsNotNull.Call(column.Of(column.Bool), rule)}, {Expr: id}}
	first := &bound.Project{Unary: bound.Over(&bound.Sort{Unary: bound.Over(matches), Keys: keys, Limit: 1})}
	forward(first, []*bound.Expr{id})
	err = env.query(r.Snapshot, first, func() func(*column.Batch) error {
		return func(b *column.Batch) error {
			found = []step{{from: r, fact: fact{snapshot: r.Snapshot, label: entity.Domain.Labels[0], row: uint32(column.Values[int64](b.Columns[0])[0])}}}
			return nil
		}
	})
	return found, err
}

// premisesOf returns the premises of a fact, which has none unless this inference or an earlier one derived it. The host
// answers only for the functions of the latest.
func (r *Result) premisesOf(goal fact, env *Environment, latest bool) ([]step, error) {
	d := r.derivations[goal.label.Name]
	if d == nil || d.stated.ID != goal.label.ID || goal.row < d.stated.Rows {
		if r.earlier == nil {
			return nil, nil
		}
		return r.earlier.premisesOf(goal, env, false)
	}
	runs := d.runs
	if goal.history {
		runs = d.history.Runs()
	}
	run := runs[sort.Search(len(runs), func(i int) bool { return runs[i].End > int(goal.row-d.stated.Rows) })]
	s := &premiseSearch{Result: r, rule: r.program.rules[run.Rule], round: run.Round, env: env, mayCallHost: latest}
	var err error
	if s.snapshot, err = r.snapshotForProofs(d, env); err != nil {
		return nil, err
	}
	if s.goal, err = d.head.read(d.proofs.final, d.labelOf(goal), []uint32{goal.row}); err != nil {
		return nil, err
	}
	premises, err := s.search(true)
	return premises, s.rule.blame(err)
}

// labelOf returns a fact's label with the columns that it had when this inference derived it.
func (d *derivation) labelOf(f fact) *store.Label {
	if f.history {
		return f.label
	}
	return d.proofs.final.Label(f.label.Name)
}

func (r *Result) snapshotForProofs(d *derivation, env *Environment) (_ *store.Snapshot, err error) {
	d.proofs.mu.Lock()
	defer d.proofs.mu.Unlock()
	if d.proofs.withHistory != nil {
		return d.proofs.withHistory, nil
	}
	snapshot := d.proofs.final
	for _, h := range d.head.stratum.heads {
		own := r.derivations[h.name]
		if own.history == nil {
			continue
		}
		stated, before := own.stated.Clone(), *snapshot
		stated.Key = "" // a superseded fact may share it with a better one
		before.Labels = slices.Clone(before.Labels)
		before.Labels[slices.Index(before.Labels, before.Label(h.name))] = stated
		all, runs := own.history.Collect(true)
		if snapshot, err = h.addTo(env.Context, &before, all, r.program.ruleRuns(runs), 1); err != nil {
			return nil, err
		}
	}
	d.proofs.withHistory = snapshot
	return snapshot, nil
}

// premiseSearch finds a match of a rule's body that gives a fact.
type premiseSearch struct {
	*Result
	rule        *rule
	round       int
	env         *Environment
	mayCallHost bool
	snapshot    *store.Snapshot
	// goal holds the fact's fields.
	goal *column.Batch
}

var errFound = errors.New("a match was found")

// search returns the premises of the first match. Unless exact, it compares only the values that the body does not compute,
// since a sum of floats or a list of a group may come out otherwise in another run.
func (s *premiseSearch) search(exact bool) (premises []step, err error) {
	body, err := s.program.bind(s.rule, s.program.plan, s.snapshot, s.env)
	if err != nil || (!s.mayCallHost && callsHost(body.Plan)) {
		return nil, err
	}
	w, isComputed := &witnesses{visible: s.visible()}, computedIn(body.Plan)
	plan, found := w.addWitnesses(body.Plan)
	if w.err != nil {
		return nil, w.err
	}
	project := s.rule.project(body, s.snapshot)
	var compared []int
	for i, value := range project.Values {
		if exact || !isComputed(value) {
			compared = append(compared, i)
		}
	}
	project.Input = bound.Filtered(plan, s.conditions(body, project, compared))
	forward(project, found)
	err = s.env.query(s.snapshot, project, func() func(*column.Batch) error {
		n := normalizer{head: s.rule.head}
		return func(b *column.Batch) error {
			fields, err := n.normalize(b)
			for row := 0; row < b.Len && err == nil; row++ {
				if !slices.ContainsFunc(compared, func(i int) bool { return kernel.CompareRows(fields.Columns[i], row, s.goal.Columns[i], 0) != 0 }) {
					premises, err = s.steps(b.Columns[len(fields.Columns):], row), errFound
				}
			}
			return err
		}
	})
	switch {
	case errors.Is(err, errFound):
		return premises, nil
	case err != nil:
		return nil, err
	case exact && w.unstable:
		return s.search(false)
	}
	return nil, fault.New(fault.Execution, "its body no longer gives the fact: it reads files that have changed, or chooses rows in no fixed order")
}

func callsHost(plan bound.Plan) bool {
	for node := range bound.AllNodes(plan) {
		if custom, ok := node.(*bound.Custom); ok && custom.Start == nil {
			return true
		}
	}
	return false
}

// visible returns the number of rows that each label of the stratum had before the round.
func (s *premiseSearch) visible() map[*store.Label]uint32 {
	visible := map[*store.Label]uint32{}
	for _, h := range s.rule.head.stratum.heads {
		d := s.derivations[h.name]
		runs, rows := d.runs, d.stated.Rows
		if d.history != nil {
			runs = d.history.Runs()
		}
		if earlier := sort.Search(len(runs), func(i int) bool { return runs[i].Round >= s.round }); earlier > 0 {
			rows += uint32(runs[earlier-1].End)
		}
		visible[s.snapshot.Label(h.name)] = rows
	}
	return visible
}

// conditions returns conditions that every match of the fact passes, and that the optimizer can start from.
func (s *premiseSearch) conditions(body *binder.Body, project *bound.Project, compared []int) (conditions []*bound.Expr) {
	fields, boolean := s.rule.head.fields(), column.Of(column.Bool)
	for i, role := range s.rule.Roles {
		ids := column.New(column.ListOf(column.Of(column.Int64)), 0)
		for j, f := range fields {
			if v := s.goal.Columns[j]; f.Member != "" && f.Name == role.Name && !v.IsNull(0) {
				ids.Children[0].AppendValue(s.snapshot.Label(f.Member).EntityID(column.Values[uint32](v)[0]))
			}
		}
		ids.EndRow()
		for _, member := range body.Members[i] {
			if ids.Children[0].Len == len(role.Aliases) { // else some alias is null
				conditions = append(conditions, function.IsIn.Call(boolean, bound.ID(member.Ref()), bound.Const(ids)))
			}
		}
	}
	var fallible []*bound.Expr
	for _, i := range compared {
		value, wanted := project.Values[i], s.goal.Columns[i].Flat(new(column.Vector))
		condition := function.IsNull.Call(boolean, value)
		if !wanted.IsNull(0) {
			condition = function.Compare(kernel.Equal, value, bound.Const(wanted))
		}
		switch {
		case fields[i].Member != "" || value.IsConst():
		case value.Fallible():
			fallible = append(fallible, condition)
		default:
			conditions = append(conditions, condition)
		}
	}
	return append(conditions, fallible...)
}

// steps returns the facts that the witnesses of a row name.
func (s *premiseSearch) steps(witnesses []*column.Vector, row int) (steps []step) {
	for _, witness := range witnesses {
		seen := map[int64]bool{}
		for pending := []any{witness.Value(row)}; len(pending) > 0; pending = pending[1:] {
			if list, ok := pending[0].([]any); ok {
				pending = append(pending, list...)
			} else if id, ok := pending[0].(int64); ok && !seen[id] {
				label := s.snapshot.Labels[slices.IndexFunc(s.snapshot.Labels, func(l *store.Label) bool { return int64(l.ID) == id>>32 })]
				d := s.derivations[label.Name]
				history := d != nil && d.history != nil && d.head.stratum == s.rule.head.stratum && uint32(id) >= d.stated.Rows
				seen[id], steps = true, append(steps, step{from: s.Result, fact: fact{s.snapshot, label, uint32(id), history}})
			}
		}
	}
	return steps
}
