package infer

import (
	"fmt"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/infer/facts"
	"grism/engine/internal/optimizer"
	"grism/engine/internal/physical"
	"grism/engine/internal/physical/explain"
)

// Explain shows the strata, and each rule's plans as they would be while every head is still empty.
func (p *Program) Explain(env *Environment) (string, error) {
	var text strings.Builder
	for i, s := range p.strata {
		fmt.Fprintf(&text, "Stratum %d: %s\n", i+1, strings.Join(namesOf(s.heads), ", "))
		var sources []*bound.Head
		for _, h := range s.heads {
			sources = append(sources, h.source(p.snapshot, facts.New(h.types(), h.keep(), env.Budget, nil)))
		}
		for _, r := range s.rules {
			if err := p.explainRule(&text, r, sources, env); err != nil {
				return "", r.blame(err)
			}
		}
	}
	return text.String(), nil
}

func (p *Program) explainRule(text *strings.Builder, r *rule, sources []*bound.Head, env *Environment) error {
	section := func(title string, plan *physical.Plan) {
		fmt.Fprintf(text, "    %s\n", title)
		for line := range strings.Lines(explain.Text(plan, false, nil)) {
			text.WriteString("      " + line)
		}
	}
	body, err := p.bind(r, p.plan, p.snapshot, env)
	if err != nil {
		return err
	}
	tree, err := optimizer.Optimize(r.project(body, p.snapshot), env.Optimizer)
	if err != nil {
		return err
	}
	fmt.Fprintf(text, "  Rule %s, for %s\n", r.Name, r.Label)
	first := physical.New(tree, env.Physical)
	if r.recursiveReads() == nil {
		section("Once", first)
		return nil
	}
	recursion, err := p.recursionOf(r, p.snapshot, sources, env)
	if recursion == nil {
		section("Recursive, in every round", first)
		return err
	}
	section("Recursive, in the first round", first)
	for _, delta := range recursion.Deltas() {
		section("Then for the new facts of "+delta.Head.Label.Name, physical.NewDelta(delta, recursion.Columns(), new(physical.Indexes), env.Physical).Plan)
	}
	return nil
}
