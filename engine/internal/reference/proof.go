package reference

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/logical"
)

// Question asks why a fact holds.
type Question struct {
	Plan *logical.Plan
	// answers holds the facts that have the values asked for, and come from the earliest round.
	answers []*entity
}

// RandomQuestions asks about facts of the heads, mostly of late rounds. Some questions give only a part of a fact's
// values, and some are about a fact that was bettered.
func (f *Facts) RandomQuestions(seed uint64, count int) (questions []Question) {
	d := rng{rand.New(rand.NewPCG(seed, 5))}
	heads := keep(f.labels, func(l *label) bool { return l.isHead && len(l.entities) > 0 })
	for range min(len(heads), 1) * count {
		l := pick(d, heads...)
		e := l.entities[len(l.entities)-1-d.IntN(1+d.IntN(len(l.entities)))]
		var terms []logical.Term
		answers, partial := f.visible(l), d.oneIn(4)
		for _, c := range f.valueColumns(l) {
			if c.asText || partial && d.oneIn(2) {
				continue
			}
			value := f.valueOf(e, c.name)
			if items, isList := value.([]any); isList {
				value = append([]any{}, items...) // an empty list must not be written as null
			}
			terms = append(terms, lit(c.typ, value).As(c.name))
			answers = keep(answers, func(other *entity) bool { return formatValue(c, f.valueOf(other, c.name)) == formatValue(c, value) })
		}
		earliest := keep(answers, func(e *entity) bool { return e.added == answers[0].added })
		questions = append(questions, Question{logical.Why(l.name, terms...).Build(), earliest})
	}
	return questions
}

// valueColumns returns the columns that a proof shows of a fact: its properties, and its members' keys by role.
func (f *Facts) valueColumns(l *label) []*column {
	columns := each(l.props, func(p field) *column { return &column{name: p.name, typ: p.typ} })
	for _, r := range keep(l.roles, func(r *role) bool { return !r.open }) {
		keys := include(nil, each(r.members, (*label).keyType)...)
		c := &column{name: r.name, typ: keys[0], bag: r.many, asText: r.inexact || len(keys) > 1}
		if r.many {
			c.typ = listOf[c.typ]
		}
		columns = append(columns, c)
	}
	return columns
}

func (f *Facts) valueOf(e *entity, name string) any {
	r := e.label.role(name)
	if r == nil {
		return e.props[name]
	}
	keys := each(e.members(name), func(m *entity) any {
		if m.label.key == "" {
			return f.engineIDs[m]
		}
		return m.key()
	})
	if r.many {
		return keys
	}
	return append(keys, nil)[0]
}

// proofRow is a row of the engine's proof.
type proofRow struct {
	text     string
	premises []int
	// facts holds the facts with the row's values and rule, bettered or not. Keys do not always tell them apart.
	facts []*entity
}

// proofChecker checks the rows of a proof, each once for every fact that it may stand for.
type proofChecker struct {
	*Facts
	rows    []proofRow
	checked map[rowAsFact]error
	stats   *ProofStats
}

type rowAsFact struct {
	row  int
	fact *entity
}

// ProofStats counts the derived facts in proofs, and those that their rule was seen to give from their premises alone.
type ProofStats struct{ Derived, Reproduced int }

// CheckProof checks the engine's answer to a question. Each row must be a fact, with the rule that first derived it. Its
// premises must be earlier facts, in the order of the body, from which the rule gives it. A stated fact has none.
func (f *Facts) CheckProof(q Question, proof arrow.RecordBatch, stats *ProofStats) (err error) {
	defer catchRefusal(&err)
	if (proof.NumRows() == 0) != (len(q.answers) == 0) {
		return fmt.Errorf("the proof has %d rows, and %d facts answer the question", proof.NumRows(), len(q.answers))
	}
	if len(q.answers) == 0 {
		return nil
	}
	c := proofChecker{f, f.readProof(proof), map[rowAsFact]error{}, stats}
	if err = c.checkShape(); err == nil {
		_, err = c.proved(0, "is not the earliest fact with the values asked for", func(e *entity) bool { return slices.Contains(q.answers, e) })
	}
	if err != nil {
		lines := each(c.rows[:min(len(c.rows), 30)], func(r proofRow) string { return r.text })
		return fmt.Errorf("%w\n  %s", err, strings.Join(lines, "\n  "))
	}
	return nil
}

func (f *Facts) readProof(proof arrow.RecordBatch) (rows []proofRow) {
	named := func(name string) arrow.Array { return proof.Column(proof.Schema().FieldIndices(name)[0]) }
	for i := range int(proof.NumRows()) {
		l, rule := f.label(valueAt(named("label"), i).(string)), valueAt(named("rule"), i)
		premises, _ := valueAt(named("premises"), i).([]any)
		r := proofRow{premises: each(premises, func(p any) int { return decode[int](fmt.Append(nil, p)) })}
		r.facts = keep(l.entities, func(e *entity) bool { return e.ruleName() == rule })
		values := structField(named("values"), l.name)
		var cells []string
		for _, c := range f.valueColumns(l) {
			got := formatValue(c, valueAt(structField(values, c.name), i))
			r.facts = keep(r.facts, func(e *entity) bool { return formatValue(c, f.valueOf(e, c.name)) == got })
			cells = append(cells, c.name+"="+got)
		}
		r.text = fmt.Sprintf("%d: %s(%s) by %v from %v", i, l.name, strings.Join(cells, " "), rule, r.premises)
		rows = append(rows, r)
	}
	return rows
}

func structField(a arrow.Array, name string) arrow.Array {
	i, ok := a.DataType().(*arrow.StructType).FieldIdx(name)
	if !ok {
		refuse("the proof's values %s lack %s", a.DataType(), name)
	}
	return a.(*array.Struct).Field(i)
}

// checkShape checks that every row but the first is a premise, and that no fact has two rows.
func (c proofChecker) checkShape() error {
	used, rowsOf := map[int]bool{0: true}, map[*entity]int{}
	for _, r := range c.rows {
		for _, p := range r.premises {
			used[p] = true
		}
	}
	for i, r := range c.rows {
		if len(r.facts) == 0 {
			return fmt.Errorf("%s: no such fact held, with that rule", r.text)
		}
		if rowsOf[r.facts[0]]++; !used[i] || rowsOf[r.facts[0]] > len(r.facts) {
			return fmt.Errorf("%s: the row is unused or repeated", r.text)
		}
	}
	if len(used) > len(c.rows) {
		return errors.New("a premise is no row")
	}
	return nil
}

// proved returns the facts that pass test and that a row proves, or an error if there is none.
func (c proofChecker) proved(row int, otherwise string, test func(*entity) bool) (facts []*entity, err error) {
	err = fmt.Errorf("%s: it %s", c.rows[row].text, otherwise)
	for _, e := range keep(c.rows[row].facts, test) {
		key := rowAsFact{row, e}
		if _, ok := c.checked[key]; !ok {
			c.checked[key] = c.check(c.rows[row], e)
		}
		if err = c.checked[key]; err == nil {
			facts = append(facts, e)
		}
	}
	if len(facts) > 0 {
		return facts, nil
	}
	return nil, err
}

func (c proofChecker) check(r proofRow, e *entity) error {
	if e.rule == nil {
		if len(r.premises) > 0 {
			return fmt.Errorf("%s: a stated fact has premises", r.text)
		}
		return nil
	}
	c.stats.Derived++
	var labels []string
	var premises []*entity
	for _, p := range r.premises {
		facts, err := c.proved(p, "is not earlier than "+r.text, func(premise *entity) bool { return premise.added < e.added })
		if err != nil {
			return err
		}
		labels, premises = append(labels, facts[0].label.name), append(premises, facts...)
	}
	if !e.rule.canMatch(labels) {
		return fmt.Errorf("%s: the body does not read %v in that order", r.text, labels)
	}
	given, err := c.givenBy(e, premises)
	if err != nil {
		return nil // the body cannot be evaluated on a part of the graph
	}
	h := e.rule.head
	if !slices.ContainsFunc(given, func(other *entity) bool {
		return h.identity(other) == h.identity(e) && !h.beats(other, e) && !h.beats(e, other)
	}) {
		return fmt.Errorf("%s: the rule does not give it from these premises", r.text)
	}
	c.stats.Reproduced++
	return nil
}
