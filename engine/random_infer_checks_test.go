package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"

	"grism/engine"
	"grism/engine/internal/fault"
	"grism/engine/internal/reference"
	"grism/engine/logical"
)

// This file holds the ways in which TestRandomInference runs a program.

// checkRefusal checks that the engine fails as the reference did.
func (c inferTrial) checkRefusal(g *engine.Graph, options engine.InferOptions, refusal error) error {
	for cause, kind := range map[error]fault.Kind{
		reference.ErrUnstratified: fault.Plan, reference.ErrInvalidFact: fault.Data, reference.ErrUnfinished: fault.Execution,
	} {
		if errors.Is(refusal, cause) {
			c.totals.seen[cause.Error()]++
			return c.checkFailure(g, options, kind, cause.Error())
		}
	}
	return fmt.Errorf("%w: %w", errNoAnswer, refusal)
}

func (c inferTrial) checkFailure(g *engine.Graph, options engine.InferOptions, kind fault.Kind, reason string) error {
	err := c.infer(g, c.plan, c.anySettings(), options, func(*engine.Graph) error { return errors.New("no error") })
	if fault.KindOf(err) != kind {
		return fmt.Errorf("want an error of kind %v, since %s; got %w", kind, reason, err)
	}
	return nil
}

func (c inferTrial) checkSettings(g *engine.Graph, want *reference.Inference) error {
	for _, settings := range c.settings {
		if err := c.infer(g, c.plan, settings, engine.InferOptions{}, c.matches(want)); err != nil {
			return err
		}
	}
	return nil
}

// checkQueries runs ordinary queries on the result.
func (c inferTrial) checkQueries(g *engine.Graph, want *reference.Inference) error {
	return c.infer(g, c.plan, c.anySettings(), engine.InferOptions{}, func(known *engine.Graph) error {
		settings := []json.RawMessage{c.anySettings()}
		for _, scan := range want.HeadScans() {
			if err := disagreement(known, want.Graph, scan, settings); err != nil {
				return err
			}
		}
		for range 2 {
			queries := want.RandomQueries(c.Uint64())
			if disagreement(known, want.Graph, queries[len(queries)-1], settings) != nil {
				return shortestFailure(known, want.Graph, queries, settings)
			}
		}
		return nil
	})
}

// checkRounds stops the inference early, and bounds it by just enough rounds and by one too few.
func (c inferTrial) checkRounds(g *engine.Graph, whole *reference.Inference) error {
	err := c.infer(g, c.plan, c.anySettings(), engine.InferOptions{MaxRounds: new(max(whole.Rounds, 1))}, c.matches(whole))
	if err == nil && whole.Rounds > 1 {
		err = c.checkFailure(g, engine.InferOptions{MaxRounds: new(whole.Rounds - 1)}, fault.Execution, "it takes more rounds")
	}
	if err != nil {
		return err
	}
	options := engine.InferOptions{Rounds: new(c.Int64N(whole.Rounds + 1))}
	want, err := c.model.Infer(c.plan, *options.Rounds)
	if err != nil {
		if err = c.checkRefusal(g, options, err); errors.Is(err, errNoAnswer) {
			return nil
		}
		return err
	}
	if !want.Complete {
		c.totals.seen["unfinished"]++
	}
	return c.infer(g, c.plan, c.anySettings(), options, c.matches(want))
}

// checkLittleMemory allows the right answer or a MemoryLimit error, and nothing else.
func (c inferTrial) checkLittleMemory(g *engine.Graph, want *reference.Inference) error {
	settings := c.override(c.anySettings(), map[string]any{"memory_limit": 2000 << c.IntN(8), "spill_dir": c.t.TempDir()})
	err := c.infer(g, c.plan, settings, engine.InferOptions{}, c.matches(want))
	if fault.KindOf(err) == fault.MemoryLimit {
		c.totals.seen["out of memory"]++
		return nil
	}
	c.totals.seen["finished in little memory"]++
	return err
}

// firstRules returns a plan of some of the program's first rules, and their result, or nil if the reference has none.
func (c inferTrial) firstRules() (*logical.Plan, *reference.Inference) {
	plan := logical.Infer(c.program[:min(1+c.IntN(len(c.program)+1), len(c.program))]...).Build()
	want, _ := c.model.Infer(plan, reference.NoRoundLimit)
	return plan, want
}

// checkInferAgain applies the program to the result of its first rules.
func (c inferTrial) checkInferAgain(g *engine.Graph, _ *reference.Inference) error {
	plan, first := c.firstRules()
	if first == nil {
		return nil
	}
	want, err := first.Infer(c.plan, reference.NoRoundLimit)
	if err != nil {
		return nil
	}
	return c.infer(g, plan, c.anySettings(), engine.InferOptions{}, func(known *engine.Graph) error {
		return c.infer(known, c.plan, c.anySettings(), engine.InferOptions{}, c.matches(want))
	})
}

// checkStore stores the facts of the program's first rules, and then twice those of all, each in place of the last. Some
// graphs are on disk, and are opened anew for each step.
func (c inferTrial) checkStore(g *engine.Graph, whole *reference.Inference) error {
	use := func(step func(*engine.Graph) error) error { return step(g) }
	if c.IntN(4) == 0 {
		path := filepath.Join(c.t.TempDir(), "graph")
		if err := g.Save(context.Background(), path); err != nil {
			return err
		}
		use = func(step func(*engine.Graph) error) error {
			opened, err := engine.Open(engine.Options{Path: path})
			if err != nil {
				return err
			}
			defer opened.Close()
			return step(opened)
		}
	}
	plan, want := c.firstRules()
	for i := range 3 {
		if i > 0 || want == nil {
			plan, want = c.plan, whole
		}
		err := use(func(g *engine.Graph) error {
			return c.infer(g, plan, c.anySettings(), engine.InferOptions{Store: true}, c.matches(want))
		})
		if err == nil {
			err = use(func(g *engine.Graph) error { _, err := want.CheckFacts(runnerOf(g)); return err })
		}
		if err != nil {
			return fmt.Errorf("store %d: %w\n%s", i+1, err, toJSON(c.t, plan))
		}
	}
	return nil
}
