package reference

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"grism/engine/logical"
)

// This file applies rules naively: in each round, every recursive rule of a stratum is evaluated on the whole graph.

// The errors of Infer for which the engine must fail too. Any other means that the reference has no answer.
var (
	ErrUnstratified = errors.New("a recursion passes through a negation or an aggregate")
	ErrInvalidFact  = errors.New("a derived fact has a null end, or a key that is null or taken")
	ErrUnfinished   = errors.New("a rule negates or aggregates an unfinished stratum")
)

// NoRoundLimit makes Infer run to the fixpoint.
const NoRoundLimit = -1

// Infer refuses a program that exceeds these, since it may never end.
const (
	maxRounds   = 30
	maxFacts    = 250
	maxFactSize = 1000 // bytes, which a list that doubles in each round soon exceeds
)

// Inference is a graph with its derived facts, and the report on them.
type Inference struct {
	*Graph
	Complete bool
	Rounds   int64
	Rules    []*RuleReport
	rules    []*rule
	strata   [][]*rule
}

// RuleReport says how many facts a rule added.
type RuleReport struct {
	Rule, Label string
	Facts       int64
}

// rule is a rule with its name filled in, and its body as a node of a plan.
type rule struct {
	logical.Rule
	plan   *logical.Plan
	body   int
	reads  map[int]read
	head   *head
	report *RuleReport
}

// head holds what the rules of one label share.
type head struct {
	columns, roles []string // those that any rule gives
	best           *logical.Best
	derived        map[string]*entity // the facts of this inference that are not bettered, by identity
}

// Infer applies the rules of a plan that ends in infer to a copy of the graph, for at most the given rounds a stratum.
func (g *Graph) Infer(plan *logical.Plan, rounds int64) (_ *Inference, err error) {
	defer catchRefusal(&err)
	in := &Inference{Graph: g.clone(), rules: rulesOf(plan)}
	in.Rules = each(in.rules, func(r *rule) *RuleReport { return r.report })
	in.declareHeads(in.rules)
	in.strata = stratify(in.rules)
	// Both sets hold unfinished heads. They differ where it is unspecified whether a rule reads a label.
	var unfinished, maybeUnfinished []string
	for _, stratum := range in.strata {
		uses := dependencies(stratum)
		heads := headsOf(stratum)
		switch {
		case uses.certainlyNegates(unfinished):
			refuse("%w", ErrUnfinished)
		case uses.mayNegate(maybeUnfinished):
			refuse("whether a rule negates an unfinished stratum is unspecified")
		}
		in.requireLastingMembers(stratum)
		finished := in.runStratum(stratum, rounds)
		if !finished || overlap(uses.certain, unfinished) {
			unfinished = append(unfinished, heads...)
		}
		if !finished || overlap(uses.possible, maybeUnfinished) {
			maybeUnfinished = append(maybeUnfinished, heads...)
		}
	}
	in.Complete = len(unfinished) == 0
	return in, nil
}

func rulesOf(plan *logical.Plan) (rules []*rule) {
	heads, counts := map[string]*head{}, map[string]int{}
	for _, i := range plan.Nodes[len(plan.Nodes)-1].Inputs {
		r := &rule{Rule: *plan.Nodes[i].Rule, plan: plan, body: plan.Nodes[i].Inputs[0]}
		if counts[r.Label]++; counts[r.Label] == 1 {
			heads[r.Label] = &head{best: r.Best, derived: map[string]*entity{}}
		}
		r.Name = cmp.Or(r.Name, fmt.Sprint(r.Label, "_", counts[r.Label]))
		r.head, r.report = heads[r.Label], &RuleReport{Rule: r.Name, Label: r.Label}
		rules = append(rules, r)
	}
	return rules
}

func headsOf(rules []*rule) []string {
	return include(nil, each(rules, func(r *rule) string { return r.Label })...)
}

// clone returns a copy of the graph to which labels and entities can be added.
func (g *Graph) clone() *Graph {
	out, entities := *g, map[*entity]*entity{}
	out.labels = each(g.labels, func(l *label) *label { return new(*l) })
	for _, l := range out.labels {
		l.props, l.derivedEnds = slices.Clone(l.props), slices.Clone(l.derivedEnds)
		l.roles = each(l.roles, func(r *role) *role { return new(*r) })
		for _, r := range l.roles {
			r.members = each(r.members, func(m *label) *label { return out.label(m.name) })
		}
		l.entities = each(l.entities, func(e *entity) *entity {
			entities[e] = new(*e)
			entities[e].label = l
			return entities[e]
		})
	}
	for _, e := range entities {
		e.bindings = each(e.bindings, func(b *binding) *binding { return &binding{b.role, entities[b.member], b.props} })
	}
	return &out
}

// requireLastingMembers refuses a stratum in which a member of a fact may be bettered later.
func (in *Inference) requireLastingMembers(stratum []*rule) {
	withBest := headsOf(keep(stratum, func(r *rule) bool { return r.Best != nil }))
	mayBeBettered := func(r *role) bool {
		return overlap(names(r.members), withBest) || len(withBest) > 0 && r.inexact && slices.ContainsFunc(r.members, (*label).isHyperedge)
	}
	for _, r := range stratum {
		if slices.ContainsFunc(in.label(r.Label).roles, mayBeBettered) {
			refuse("what becomes of a fact whose member is bettered is unspecified")
		}
	}
}

// runStratum runs rounds until one finds nothing new, and reports whether that came before the limit was exceeded.
func (in *Inference) runStratum(rules []*rule, limit int64) bool {
	for round := int64(1); ; round++ {
		facts := in.newFacts(rules, round == 1)
		if len(facts) == 0 || round-1 == limit {
			return len(facts) == 0
		}
		in.commit(facts)
		in.Rounds = max(in.Rounds, round)
		if round > maxRounds || slices.ContainsFunc(rules, func(r *rule) bool { return len(r.head.derived) > maxFacts }) {
			refuse("too many rounds or facts")
		}
	}
}

// newFacts evaluates a round, and returns the facts that it adds. A rule that is not recursive runs only in the first.
func (in *Inference) newFacts(rules []*rule, first bool) (facts []*entity) {
	best, heads := map[string]*entity{}, headsOf(rules)
	offer := func(h *head, e *entity) bool {
		identity := h.identity(e)
		if best[identity] != nil && !h.beats(e, best[identity]) {
			return false
		}
		best[identity] = e
		return true
	}
	for i, r := range rules {
		if !slices.ContainsFunc(rules[:i], func(other *rule) bool { return other.head == r.head }) {
			for _, e := range in.visible(in.label(r.Label)) {
				offer(r.head, e)
			}
		}
		if first || overlap(dependencies(rules[i:i+1]).possible, heads) {
			facts = append(facts, keep(r.apply(in.Graph), func(e *entity) bool { return offer(r.head, e) })...)
		}
	}
	return keep(facts, func(e *entity) bool { return best[e.rule.head.identity(e)] == e })
}

// commit adds a round's facts to the graph.
func (in *Inference) commit(facts []*entity) {
	in.clock++
	for _, e := range facts {
		h := e.rule.head
		identity := h.identity(e)
		if len(describe(e)) > maxFactSize {
			refuse("a fact is too large")
		}
		if worse := h.derived[identity]; worse != nil {
			worse.bettered = in.clock
		}
		in.size++
		e.id, e.added, h.derived[identity] = in.size, in.clock, e
		e.label.entities = append(e.label.entities, e)
		e.rule.report.Facts++
	}
	for _, e := range facts {
		clashes := func(other *entity) bool { return other != e && compare(other.key(), e.key()) == 0 }
		if e.label.key != "" && (e.key() == nil || slices.ContainsFunc(in.visible(e.label), clashes)) {
			refuse("%w", ErrInvalidFact)
		}
	}
}

// apply returns a fact for each row of the rule's body.
func (r *rule) apply(g *Graph) []*entity {
	l, body := g.label(r.Label), must(evaluator{graph: g, plan: r.plan}.result(r.body, nil))
	columns := r.columnsOf(body)
	return each(body.rows, func(from row) *entity {
		e := &entity{label: l, rule: r, props: map[string]any{}}
		for _, c := range columns {
			e.props[c.name] = widened(from[c], l.property(c.name).typ)
		}
		for _, role := range r.Roles {
			for _, alias := range role.Aliases {
				if member, ok := from[body.lookup(alias)].(*entity); ok {
					e.bindings = append(e.bindings, &binding{role: role.Name, member: member})
				} else if r.Kind == "edges" {
					refuse("%w", ErrInvalidFact)
				}
			}
		}
		return e
	})
}

// columnsOf returns the columns of a body that the rule's facts take.
func (r *rule) columnsOf(body *Relation) []*column {
	if r.Kind == "table" {
		return keep(body.columns, func(c *column) bool { return !c.hidden })
	}
	return each(r.Properties, body.lookup)
}

// widened returns a value as one of a column's type.
func widened(v any, t Type) any {
	i, isInt := v.(int64)
	if !isInt || t != Float {
		return v
	}
	if i > 1<<30 || i < -1<<30 {
		refuse("sums of floats as large as %d may be rounded", i)
	}
	return float64(i)
}

// widen makes an integer property a float.
func (l *label) widen(name string) {
	l.props[slices.Index(l.props, field{name, Int})].typ = Float
	for _, e := range l.entities {
		e.props = maps.Clone(e.props)
		e.props[name] = widened(e.props[name], Float)
	}
}

// identity returns text that two facts share if they are equal, apart from the column of best.
func (h *head) identity(e *entity) string {
	parts := []string{e.label.name}
	for _, name := range h.columns {
		if h.best == nil || name != h.best.Column {
			parts = append(parts, formatValue(&column{}, e.props[name]))
		}
	}
	for _, name := range h.roles {
		parts = append(parts, formatValue(&column{bag: true}, each(e.members(name), func(m *entity) any { return m.id })))
	}
	return strings.Join(parts, " | ")
}

// beats reports whether a fact is better than another of the same identity. Null is worst.
func (h *head) beats(e, other *entity) bool {
	if h.best == nil {
		return false
	}
	a, b := e.props[h.best.Column], other.props[h.best.Column]
	if h.best.Mode == "max" && a != nil && b != nil {
		a, b = b, a
	}
	return compare(a, b) < 0
}
