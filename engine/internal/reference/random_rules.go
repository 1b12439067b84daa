package reference

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"

	"grism/engine/logical"
)

// RuleGraph is a RandomGraph with long chains, so that recursions take many rounds: the edges Next, and the rows of Link
// from n to m.
func RuleGraph(seed uint64) *Graph {
	g := randomGraph(seed)
	g.load(Load{Kind: "nodes", Label: "Person", Key: "id"}, 6, field{"n", Int}, field{"s", Text})
	chain := func(load Load, from, to string, stops []any) {
		load.rows = make([]map[string]any, len(stops)-g.IntN(2))
		g.addColumn(&load, field{from, Int}, func(i int) any { return stops[i] })
		g.addColumn(&load, field{to, Int}, func(i int) any {
			if g.oneIn(6) {
				return pick(g.rng, stops...)
			}
			return stops[(i+1)%len(stops)]
		})
		g.addColumn(&load, field{uniqueProperty, Int}, func(int) any { g.serial++; return g.serial })
		g.fill(&load, []field{{int32Property, Int}, {"x", Float}, {"s", Text}})
		g.apply(load)
	}
	people := each(g.Perm(len(g.label("Person").entities)), func(i int) any { return int64(i) })
	chain(Load{Kind: "edges", Label: "Next", Roles: []End{end("source", "Person"), end("target", "Person")}}, "source_key", "target_key", people)
	far := some(g.rng, 3, []any{nil, int64(-1), int64(1 << 32), int64(1<<32 + 1), int64(1 << 62), int64(-1 << 62), int64(1<<63 - 1), int64(-1 << 63)})
	stops := slices.Clone(people)
	if g.oneIn(2) {
		stops = slices.Insert(stops, g.IntN(len(stops)), far...)
	}
	chain(Load{Kind: "table", Label: "Link"}, "n", "m", stops)
	return g.Graph
}

// Program is a list of rules, of which each needs only those before it.
type Program []logical.Query

// headShape is what the rules of a head choose from.
type headShape struct {
	kind, label string
	columns     []field
	roles       []logical.RuleRole // without aliases
	best        *logical.Best
}

// programGenerator adds one rule at a time. It generates each body on the facts of the rules so far.
type programGenerator struct {
	rng
	stated  *Graph
	known   *Inference
	program Program
	heads   []headShape
	names   *int
	failed  bool // the last rule makes the program one that the engine must refuse
}

// RandomProgram generates rules on a RuleGraph. Infer accepts them, or now and then fails with one of its exported errors.
func (g *Graph) RandomProgram(seed uint64) Program {
	gen := &programGenerator{rng: rng{rand.New(rand.NewPCG(seed, 4))}, stated: g, known: &Inference{Graph: g}, names: new(int)}
	for range pick(gen.rng, 1, 2, 2, 3) {
		h, source := gen.newHead(), pick(gen.rng, "Next", "Next", "Link", "Knows", pick(gen.rng, g.labels...).name)
		if len(gen.heads) > 0 && !gen.oneIn(4) {
			source = pick(gen.rng, gen.heads...).label
		}
		if !gen.addRule(h, source, gen.oneIn(5) || len(gen.heads) > 0 && gen.oneIn(3)) {
			continue
		}
		gen.heads = append(gen.heads, h)
		for range pick(gen.rng, 0, 1, 1, 1, 2, 2) {
			target := pick(gen.rng, h, pick(gen.rng, gen.heads...))
			gen.addRule(target, pick(gen.rng, h, h, pick(gen.rng, gen.heads...)).label, gen.oneIn(12))
		}
	}
	return gen.program
}

// headColumns holds the columns of new heads. A name has one type in every label.
var headColumns = []field{{"n", Int}, {"m", Int}, {int32Property, Int}, {"x", Float}, {"s", Text}, {"s", Text}, {"b", Bool}, {"tags", IntList}}

func (g *programGenerator) newHead() headShape {
	suffix := strconv.Itoa(len(g.heads))
	h := headShape{kind: pick(g.rng, "table", "table", "edges", "edges", "hyperedges"), label: "Head" + suffix}
	if g.oneIn(2) {
		h.columns = some(g.rng, 2, headColumns)
	}
	switch h.kind {
	case "table":
		h.columns = include(slices.Clone(headColumns[:pick(g.rng, 1, 2, 2)]), h.columns...)
	case "edges":
		h.roles = []logical.RuleRole{{Name: "source"}, {Name: "target"}}
	default:
		h.roles = []logical.RuleRole{{Name: "first" + suffix}, {Name: "group" + suffix, Many: true}, {Name: "last" + suffix}}
		h.roles = h.roles[g.IntN(2) : 2+g.IntN(2)]
	}
	stated := pick(g.rng, map[string][]string{"table": {"Log", "Link"}, "edges": {"Knows", "Next", "Likes"}, "hyperedges": {"Team", "Note", "Sale"}}[h.kind]...)
	if l := g.known.label(stated); g.oneIn(4) && !l.isHead {
		h.label, h.roles = stated, each(l.roles, func(r *role) logical.RuleRole { return logical.RuleRole{Name: r.name, Many: r.many} })
		if l.key != "" {
			h.columns = append(h.columns, l.property(l.key))
		}
	}
	if g.oneIn(3) {
		c := pick(g.rng, headColumns[:5]...)
		h.columns, h.best = include(h.columns, c), &logical.Best{Column: c.name, Mode: pick(g.rng, "min", "min", "max")}
	}
	return h
}

// addRule tries some rules for a head whose bodies read source, and reports whether it kept one. It prefers a rule that
// adds facts, over several rounds if it can. Unless negating is set, the body negates no head that depends on h.
func (g *programGenerator) addRule(h headShape, source string, negating bool) bool {
	var open []string
	if !negating {
		open = []string{h.label}
		for name, labels := range closure(g.known.rules, func(u uses) []string { return u.possible }) {
			if slices.Contains(labels, h.label) {
				open = append(open, name)
			}
		}
	}
	const attempts = 6
	for attempt := 0; attempt < attempts && !g.failed; attempt++ {
		body := g.randomBody(g.known.label(source), open, negating)
		rule, ok := body.derive(h, slices.ContainsFunc(g.heads, func(old headShape) bool { return old.label == h.label }))
		if !ok {
			continue
		}
		// One round of the rule alone shows, at little cost, whether it adds anything.
		if alone, err := g.known.Infer(logical.Infer(rule).Build(), 0); err == nil && alone.Complete && !g.oneIn(10) {
			continue
		}
		program := append(slices.Clip(g.program), rule)
		known, err := g.stated.Infer(logical.Infer(program...).Build(), NoRoundLimit)
		switch {
		case (errors.Is(err, ErrUnstratified) || errors.Is(err, ErrInvalidFact)) && g.oneIn(25):
			g.program, g.failed = program, true
		case err != nil:
		case known.isRecursive(known.rules[len(g.program)]) && known.Rounds < 3 && attempt < attempts/3:
		default:
			g.program, g.known = program, known
			return true
		}
	}
	return false
}

// stratumOf returns the heads that are derived together with a rule's.
func (in *Inference) stratumOf(r *rule) []string {
	return headsOf(find(in.strata, func(rules []*rule) bool { return slices.Contains(rules, r) }))
}

func (in *Inference) isRecursive(r *rule) bool {
	return overlap(dependencies([]*rule{r}).certain, in.stratumOf(r))
}

// Features names what an inference exercises, so that a test can tell that its programs are varied. Only rules that
// added facts count.
func (in *Inference) Features() (features []string) {
	note := func(name string, holds bool) {
		if holds {
			features = include(features, name)
		}
	}
	for _, r := range keep(in.rules, func(r *rule) bool { return r.report.Facts > 0 }) {
		l, stratum, recursive := in.label(r.Label), in.stratumOf(r), in.isRecursive(r)
		parts := 0
		for i, read := range r.reads {
			if overlap(read.certain, stratum) {
				parts++
				note("recursive "+r.plan.Nodes[i].Op, true)
			}
		}
		note("recursive "+r.Kind, recursive)
		note("non-linear recursion", parts > 1)
		note("mutual recursion", len(stratum) > 1)
		note("bettered facts", slices.ContainsFunc(l.entities, func(e *entity) bool { return e.bettered > 0 }))
		note("stated facts in a head", l.entities[0].rule == nil)
		note("a negated head", dependencies([]*rule{r}).certainlyNegates(headsOf(in.rules)))
		note("derived members", slices.ContainsFunc(l.entities, func(e *entity) bool {
			return slices.ContainsFunc(e.bindings, func(b *binding) bool { return b.member.rule != nil })
		}))
	}
	return features
}
