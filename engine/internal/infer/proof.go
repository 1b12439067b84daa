package infer

import (
	"cmp"
	"slices"
	"sort"
	"sync"

	"grism/engine/internal/alloc"
	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/infer/facts"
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
	// finalRows is made along with proofs.withHistory. It holds each fact's row in the final label, or column.None.
	finalRows []uint32
}

// proofSnapshot holds the snapshot on which the bodies of one stratum are run again.
type proofSnapshot struct {
	// final is the snapshot when the stratum ended. withHistory has the superseded facts too, and is made on first use.
	final, withHistory *store.Snapshot
	mu                 sync.Mutex
}

// fact is a row of a label. history is set for a superseded one, whose label is that of proofSnapshot.withHistory.
type fact struct {
	label   *store.Label
	row     uint32
	history bool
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
		premises, err = steps[i].from.premisesOf(steps[i].fact, env)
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
	id, rule := bound.ID(entity.Ref()), bound.RuleOf(entity.Ref())
	keys := []bound.SortKey{{Expr: function.IsNotNull.Call(column.Of(column.Bool), rule)}, {Expr: id}}
	first := &bound.Project{Unary: bound.Over(&bound.Sort{Unary: bound.Over(matches), Keys: keys, Limit: 1})}
	forward(first, []*bound.Expr{id})
	err = env.query(r.Snapshot, first, func() func(*column.Batch) error {
		return func(b *column.Batch) error {
			found = []step{{from: r, fact: fact{label: entity.Domain.Labels[0], row: uint32(column.Values[int64](b.Columns[0])[0])}}}
			return nil
		}
	})
	return found, err
}

// premisesOf returns the premises of a fact, which has none unless this inference or an earlier one derived it.
func (r *Result) premisesOf(goal fact, env *Environment) ([]step, error) {
	d := r.derivations[goal.label.Name]
	if d == nil || d.stated.ID != goal.label.ID || goal.row < d.stated.Rows {
		if r.earlier == nil {
			return nil, nil
		}
		return r.earlier.premisesOf(goal, env)
	}
	runs := d.runs
	if goal.history {
		runs = d.history.Runs()
	}
	run := runs[sort.Search(len(runs), func(i int) bool { return runs[i].End > int(goal.row-d.stated.Rows) })]
	s := &premiseSearch{Result: r, rule: r.program.rules[run.Rule], round: run.Round, env: env}
	var err error
	if s.snapshot, err = r.snapshotForProofs(d, env); err != nil {
		return nil, err
	}
	if s.goal, err = d.head.read(d.proofs.final, d.labelOf(goal), []uint32{goal.row}); err != nil {
		return nil, err
	}
	premises, err := s.search()
	if premises == nil && err == nil {
		s.allNodes = true
		premises, err = s.search()
	}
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
		own.finalRows = alloc.Repeat(column.None, all.Len)
		for i, row := 0, stated.Rows; i < all.Len; i++ {
			if !own.history.Superseded(uint32(i)) {
				own.finalRows[i], row = row, row+1
			}
		}
		if snapshot, err = h.addTo(env.Context, &before, all, r.program.ruleRuns(runs), 1); err != nil {
			return nil, err
		}
	}
	d.proofs.withHistory = snapshot
	return snapshot, nil
}
