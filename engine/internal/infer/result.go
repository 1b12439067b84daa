package infer

import (
	"time"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// Options bounds an inference. A bound that is nil was not given.
type Options struct {
	// Rounds stops each stratum after so many rounds. MaxRounds fails one that needs more.
	Rounds, MaxRounds *int64
	// Progress is told the number of facts so far, after each round.
	Progress func(facts int64)
	// Earlier is the inference that made the snapshot, if one did.
	Earlier *Result
}

// Result is a finished inference. It is immutable, and safe for concurrent use.
type Result struct {
	// Snapshot has the stated and the derived facts.
	Snapshot *store.Snapshot
	// Unfinished names the heads that may lack facts, because Options.Rounds stopped a stratum.
	Unfinished []string
	// Rounds is the most rounds that added facts to one stratum.
	Rounds int
	Rules  []RuleReport
	// Stored is for the caller to set, if it commits the snapshot.
	Stored bool

	program     *Program
	earlier     *Result
	derivations map[string]*derivation
}

// RuleReport is what one rule did.
type RuleReport struct {
	Name, Label string
	Facts       int
	Time        time.Duration
}

// DerivesInMemory reports whether the derived facts of a label come from this inference or one that it builds on, and were
// not stored.
func (r *Result) DerivesInMemory(label string) bool {
	return r != nil && !r.Stored && (r.derivations[label] != nil || r.earlier.DerivesInMemory(label))
}

// Run evaluates the program.
func (p *Program) Run(env *Environment, options Options) (*Result, error) {
	result := &Result{Snapshot: p.snapshot, program: p, earlier: options.Earlier, derivations: map[string]*derivation{}}
	for _, r := range p.rules {
		result.Rules = append(result.Rules, RuleReport{Name: r.Name, Label: r.Label})
	}
	var count int64
	for _, s := range p.strata {
		f := &fixpoint{stratum: s, env: env, options: options, result: result, base: result.Snapshot, count: &count}
		if err := f.evaluate(); fault.KindOf(err) == fault.MemoryLimit {
			return nil, fault.New(fault.MemoryLimit, "the inference stopped after %d facts, which must all stay in memory: %w", count, err)
		} else if err != nil {
			return nil, err
		}
	}
	return result, nil
}
