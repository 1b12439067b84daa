package infer

import (
	"errors"
	"math"
	"slices"
	"time"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/infer/facts"
	"grism/engine/internal/memory"
	"grism/engine/internal/store"
)

// defaultMaxRounds holds for a recursion that computes new values, which may never end.
const defaultMaxRounds = 10_000

// fixpoint is the evaluation of one stratum.
type fixpoint struct {
	*stratum
	env     *Environment
	options Options
	result  *Result
	count   *int64
	// base has the strata below, and the stated facts of this one. current also has those of the rounds so far, and is nil
	// until a rule needs it.
	base, current *store.Snapshot

	run       *exec.Run
	relations map[*head]*facts.Relation
	// sources describes the heads to the optimizer.
	sources []*bound.Head
	// probing is set in the round after the last that was asked for, which only finds out whether it would add a fact.
	probing bool
}

// application is a rule as it is applied in one fixpoint.
type application struct {
	*rule
	relation *facts.Relation
	// inputs holds the relations of the stratum that the body reads.
	inputs []*facts.Relation
	// semiNaive is planned in the second round. It stays nil if the rule is applied naively.
	semiNaive *semiNaive
	planned   bool
}

var errUnfinished = fault.New(fault.Execution, "the stratum needs more rounds")

func (f *fixpoint) evaluate() error {
	unfinished, err := f.readsUnfinished()
	if err != nil {
		return err
	}
	err = f.derive()
	if kind := fault.KindOf(err); err != nil && (!f.probing || (kind != fault.Execution && kind != fault.Data)) {
		return err
	}
	if unfinished || err != nil {
		f.result.Unfinished = append(f.result.Unfinished, namesOf(f.heads)...)
	}
	return f.finish()
}

// readsUnfinished reports whether the stratum reads one that was stopped early. It fails if it needs all of that.
func (f *fixpoint) readsUnfinished() (reads bool, err error) {
	for _, r := range f.rules {
		for _, d := range r.reads {
			if !slices.Contains(f.result.Unfinished, d.head.name) {
				continue
			}
			if reads = true; d.barrier != "" {
				return false, r.blame(fault.New(fault.Execution, "%s needs all the facts of %q, which is unfinished after rounds=%d; allow more rounds",
					d.barrier, d.head.name, *f.options.Rounds))
			}
		}
	}
	return reads, nil
}

func (f *fixpoint) derive() error {
	run, finish := f.env.newRun(f.base)
	defer func() {
		finish()
		f.run, f.sources, f.current = nil, nil, nil
	}()
	f.run, f.current = run, f.base
	applications, err := f.prepare()
	if err != nil {
		return err
	}
	maxRounds := f.maxRounds()
	for round := 1; ; round++ {
		f.probing = f.options.Rounds != nil && int64(round) > *f.options.Rounds
		for _, a := range applications {
			if round > 1 && !slices.ContainsFunc(a.inputs, hasNewFacts) {
				continue
			}
			began := time.Now()
			err := f.apply(a, round)
			if f.result.Rules[a.index].Time += time.Since(began); err != nil {
				return a.blame(err)
			}
			a.relation.EndRule(a.index, round)
		}
		if added, err := f.endRound(); added == nil || err != nil {
			return err
		} else if int64(round) > maxRounds {
			return added.blame(tooManyRounds(added, maxRounds))
		}
		f.result.Rounds = max(f.result.Rounds, round)
	}
}

func tooManyRounds(r *rule, maxRounds int64) error {
	advice := "raise max_rounds"
	if r.computes {
		advice = "if it would never end, bound its values with a filter or with best=, and otherwise raise max_rounds"
	}
	return fault.New(fault.Execution, "it still derives new facts in round %d, which is past max_rounds=%d; %s", maxRounds+1, maxRounds, advice)
}

func hasNewFacts(r *facts.Relation) bool {
	lo, hi := r.Delta()
	return lo < hi
}

func (f *fixpoint) maxRounds() int64 {
	switch {
	case f.options.MaxRounds != nil:
		return *f.options.MaxRounds
	case f.options.Rounds == nil && slices.ContainsFunc(f.rules, func(r *rule) bool { return r.computes && r.recursiveReads() != nil }):
		return defaultMaxRounds
	}
	return math.MaxInt64
}

// prepare makes each head's relation, with its stated facts.
func (f *fixpoint) prepare() (applications []*application, err error) {
	f.relations = map[*head]*facts.Relation{}
	for _, h := range f.heads {
		relation := facts.New(h.types(), h.keep(), f.env.Budget, f.run.Err)
		source := h.source(f.base, relation)
		f.relations[h], f.sources = relation, append(f.sources, source)
		if err := f.addStated(h, source.Label, relation); err != nil {
			return nil, err
		}
	}
	for _, r := range f.rules {
		a := &application{rule: r, relation: f.relations[r.head]}
		for _, h := range r.recursiveReads() {
			a.inputs = append(a.inputs, f.relations[h])
		}
		applications = append(applications, a)
	}
	return applications, nil
}

func (f *fixpoint) addStated(h *head, label *store.Label, relation *facts.Relation) error {
	defer relation.EndStated()
	if label.Count() == 0 {
		return nil
	}
	return f.env.query(f.base, &bound.Scan{Entity: bound.NewDomain(f.base, label).Column(h.name)}, func() func(*column.Batch) error {
		writer := relation.NewWriter()
		return func(b *column.Batch) error {
			stated, err := h.read(f.base, label, column.Values[uint32](b.Columns[0]))
			if err == nil && stated.Len > 0 {
				_, err = writer.Add(stated)
			}
			return err
		}
	})
}

func (f *fixpoint) apply(a *application, round int) (err error) {
	if round > 1 && !a.planned {
		a.planned = true
		if a.semiNaive, err = f.planSemiNaive(a); err != nil {
			return err
		}
	}
	if a.semiNaive != nil {
		if err := a.semiNaive.round(); !errors.Is(err, errTablesTooLarge) {
			return err
		}
		a.semiNaive = nil // the joins of an ordinary query can spill
	}
	if f.current == nil {
		if f.current, err = f.snapshot(); err != nil {
			return err
		}
	}
	body, err := f.result.program.bind(a.rule, f.result.program.plan, f.current, f.env)
	if err != nil {
		return err
	}
	return f.env.query(f.current, a.project(body, f.current), f.consumerFor(a))
}

// consumerFor returns the function that makes each worker's consumer of a rule's rows.
func (f *fixpoint) consumerFor(a *application) func() func(*column.Batch) error {
	return func() func(*column.Batch) error {
		n, writer := normalizer{head: a.head}, a.relation.NewWriter()
		return func(b *column.Batch) error {
			b, err := n.normalize(b)
			if err != nil {
				return err
			}
			if grew, err := writer.Add(b); err != nil || !grew || !f.probing {
				return err
			}
			return errUnfinished
		}
	}
}

// endRound makes the round's facts visible. It returns the last rule that added any, or nil.
func (f *fixpoint) endRound() (added *rule, err error) {
	for _, h := range f.heads {
		relation := f.relations[h]
		n, err := relation.EndRound()
		if err != nil {
			return nil, err
		}
		if runs := relation.Runs(); n > 0 {
			added, f.current, *f.count = f.result.program.rules[runs[len(runs)-1].Rule], nil, *f.count+int64(n)
		}
	}
	f.options.Progress(*f.count)
	return added, f.run.Err()
}

// snapshot returns base with the facts of the rounds so far.
func (f *fixpoint) snapshot() (snapshot *store.Snapshot, err error) {
	snapshot = f.base
	for _, h := range f.heads {
		derived, runs := f.relations[h].Collect(false)
		if snapshot, err = h.addTo(f.env.Context, snapshot, derived, f.result.program.ruleRuns(runs), f.env.Settings.Parallelism); err != nil {
			return nil, err
		}
	}
	return snapshot, nil
}

func (p *Program) ruleRuns(runs []facts.Run) (named []store.RuleRun) {
	for _, run := range runs {
		if name := p.rules[run.Rule].Name; len(named) == 0 || named[len(named)-1].Rule != name {
			named = append(named, store.RuleRun{Rule: name})
		}
		named[len(named)-1].End = uint32(run.End)
	}
	return named
}

// finish makes the stratum's facts rows of their labels. Their memory stays reserved, since they now take as much there.
func (f *fixpoint) finish() (err error) {
	for _, relation := range f.relations {
		relation.Seal()
	}
	result, proofs := f.result, &proofSnapshot{}
	for _, h := range f.heads {
		relation, lo := f.relations[h], 0
		for _, run := range relation.Runs() {
			result.Rules[run.Rule].Facts, lo = result.Rules[run.Rule].Facts+run.End-lo, run.End
		}
		derived, runs := relation.Collect(false)
		d := &derivation{head: h, stated: f.base.Label(h.name), runs: runs, proofs: proofs}
		if delete(f.relations, h); relation.AnySuperseded() {
			d.history = relation
		} else if h.kind != store.Table { // its indexes are still to be built
			memory.Reclaim(derived.Size())
		}
		result.derivations[h.name] = d
		if result.Snapshot, err = h.addTo(f.env.Context, result.Snapshot, derived, result.program.ruleRuns(runs), f.env.Settings.Parallelism); err != nil {
			return err
		}
	}
	proofs.final = result.Snapshot
	return nil
}
