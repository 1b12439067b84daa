package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/reference"
	"grism/engine/logical"
)

// inferShare is how many times fewer seeds this test takes, since the reference infers again for each rule that it tries.
const inferShare = 10

// TestRandomInference holds inference, its report, its proofs and its stored facts to the reference's naive fixpoint.
func TestRandomInference(t *testing.T) {
	totals, programs, failures := &inferTotals{seen: map[string]int{}}, 0, 0
	for seed := *firstSeed; seed <= *firstSeed+(*seedCount-1)/inferShare && failures < mostFailures; seed++ {
		model := reference.RuleGraph(seed)
		trial := inferTrial{t: t, seed: seed, model: model, program: model.RandomProgram(seed), totals: totals}
		programs++
		if err := trial.run(); err != nil {
			failures++
			t.Errorf("-seed %d -seeds 1: %v", seed, trial.shrink(err))
		}
	}
	t.Logf("of %d programs: %v; in proofs: %+v", programs, totals.seen, totals.proofs)
	if programs < 10 || failures > 0 {
		return
	}
	if totals.seen["three rounds or more"] < programs/3 || totals.proofs.Reproduced < totals.proofs.Derived*3/4 || totals.proofs.Derived < programs {
		t.Error("too few programs recurse, or too few proofs were reproduced")
	}
	for _, feature := range []string{
		"recursive table", "recursive edges", "recursive hyperedges", "non-linear recursion", "mutual recursion", "bettered facts",
		"stated facts in a head", "a negated head", "derived members", "finished in little memory", "unfinished",
	} {
		if programs >= 100 && totals.seen[feature] < programs/50 {
			t.Errorf("too few programs have %s", feature)
		}
	}
}

// inferTotals counts what the trials exercised.
type inferTotals struct {
	seen   map[string]int
	proofs reference.ProofStats
}

// inferTrial checks one program on one graph. Its random choices depend only on the seed, so that it can be shrunk.
type inferTrial struct {
	t       *testing.T
	seed    uint64
	model   *reference.Graph
	program reference.Program
	totals  *inferTotals

	*rand.Rand
	settings []json.RawMessage
	plan     *logical.Plan // the program, shuffled
}

// errNoAnswer means that the reference refuses a variant of a program.
var errNoAnswer = errors.New("the reference has no answer")

// shrink leaves out rules for as long as the trial still fails, and returns the last failure.
func (c inferTrial) shrink(failure error) error {
	for i := len(c.program) - 1; i >= 0; i-- {
		shorter := c
		shorter.program = slices.Delete(slices.Clone(c.program), i, i+1)
		if err := shorter.run(); err != nil && !errors.Is(err, errNoAnswer) {
			return shorter.shrink(err)
		}
	}
	return failure
}

func (c inferTrial) run() error {
	c.Rand = rand.New(rand.NewPCG(c.seed, 0))
	const semiNaive = "semi_naive"
	allOthers := slices.DeleteFunc(optimizer.RuleNames(), func(name string) bool { return name == semiNaive })
	c.settings = append(randomSettings(c.t, c.Rand),
		toJSON(c.t, map[string]any{"disabled_rules": []string{semiNaive}}), toJSON(c.t, map[string]any{"disabled_rules": allOthers}))
	shuffled := slices.Clone(c.program)
	c.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	c.plan = logical.Infer(shuffled...).Build()
	g := loadModel(c.t, c.seed, c.model)
	defer g.Close()

	want, err := c.model.Infer(c.plan, reference.NoRoundLimit)
	if err != nil {
		return c.checkRefusal(g, engine.InferOptions{}, err)
	}
	for _, feature := range want.Features() {
		c.totals.seen[feature]++
	}
	if want.Rounds >= 3 {
		c.totals.seen["three rounds or more"]++
	}
	for _, check := range []func(*engine.Graph, *reference.Inference) error{
		c.checkSettings, c.checkQueries, c.checkRounds, c.checkLittleMemory, c.checkInferAgain, c.checkStore,
	} {
		if err := check(g, want); err != nil {
			return err
		}
	}
	return nil
}

func (c inferTrial) anySettings() json.RawMessage { return c.settings[c.IntN(len(c.settings))] }

// override returns settings with some of them changed.
func (c inferTrial) override(settings json.RawMessage, changes map[string]any) json.RawMessage {
	all := map[string]any{}
	if settings != nil {
		if err := json.Unmarshal(settings, &all); err != nil {
			c.t.Fatal(err)
		}
	}
	maps.Copy(all, changes)
	return toJSON(c.t, all)
}

// infer runs a plan, and passes the result to check. A failure of either is described with the plan.
func (c inferTrial) infer(g *engine.Graph, plan *logical.Plan, settings json.RawMessage, options engine.InferOptions, check func(*engine.Graph) error) error {
	plan = new(*plan)
	plan.Config = settings
	known, err := g.Infer(context.Background(), plan, options)
	if err == nil {
		defer known.Close()
		err = check(known)
	}
	if err != nil {
		explained, _ := g.Explain(context.Background(), plan, engine.ExplainOptions{})
		return fmt.Errorf("%w\ninferring with %s\n%s\n%s", err, toJSON(c.t, options), toJSON(c.t, plan), explained)
	}
	return nil
}

// matches returns a check of an inferred graph's facts, its report, and some of its proofs.
func (c inferTrial) matches(want *reference.Inference) func(*engine.Graph) error {
	return func(known *engine.Graph) error {
		facts, err := want.CheckFacts(runnerOf(known))
		if err != nil {
			return err
		}
		report := known.Inference()
		if report.Complete != want.Complete || report.Rounds != want.Rounds ||
			!slices.EqualFunc(report.Rules, want.Rules, func(a engine.RuleReport, b *reference.RuleReport) bool {
				return reference.RuleReport{Rule: a.Rule, Label: a.Label, Facts: a.Facts} == *b
			}) {
			return fmt.Errorf("got the report %+v, want %t, %d rounds, %s", report, want.Complete, want.Rounds, toJSON(c.t, want.Rules))
		}
		for _, question := range facts.RandomQuestions(c.Uint64(), 2) {
			question.Plan.Config = c.anySettings()
			proof, err := known.Why(context.Background(), question.Plan, nil)
			if err == nil {
				err = facts.CheckProof(question, proof, &c.totals.proofs)
				proof.Release()
			}
			if err != nil {
				return fmt.Errorf("why: %w\n%s", err, toJSON(c.t, question.Plan))
			}
		}
		return nil
	}
}

func runnerOf(g *engine.Graph) reference.Runner {
	return func(plan *logical.Plan) (array.RecordReader, error) { return g.Execute(context.Background(), plan) }
}
