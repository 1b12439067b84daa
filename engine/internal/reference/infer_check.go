package reference

import (
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine/logical"
)

// Runner runs a query in the engine.
type Runner func(*logical.Plan) (array.RecordReader, error)

// Facts is an inference whose facts the engine was found to have too.
type Facts struct {
	*Inference
	engineIDs map[*entity]int64
}

func scanOf(alias string, l *label) logical.Query {
	return map[string]logical.Query{
		"nodes": logical.Nodes(alias, l.name), "edges": logical.Edges(alias, l.name),
		"hyperedges": logical.Hyperedges(alias, l.name), "table": logical.Table(alias, l.name),
	}[l.kind]
}

// records returns the given columns of a query's rows.
func (run Runner) records(q logical.Query, columns ...string) (rows [][]any) {
	result := must(run(q.Select(logical.Cols(columns...)...).Build()))
	defer result.Release()
	for result.Next() {
		batch := result.RecordBatch()
		for i := range int(batch.NumRows()) {
			values := make([]any, len(columns))
			for j, a := range batch.Columns() {
				values[j] = valueAt(a, i)
				if text, ok := values[j].(string); ok {
					values[j] = strings.Clone(text) // it points into the batch
				}
			}
			rows = append(rows, values)
		}
	}
	return must(rows, result.Err())
}

// describe returns text that identifies an entity in the engine and in the reference alike: its label, properties, rule
// and members. An entity that no rule can derive needs only its unique property.
func describe(e *entity) string {
	if !e.label.isHead {
		return fmt.Sprint(e.label.name, "#", e.props[uniqueProperty])
	}
	parts := each(e.label.props, func(f field) string { return f.name + "=" + formatValue(&column{}, e.props[f.name]) })
	members := each(e.bindings, func(b *binding) string { return b.role + ":" + describe(b.member) })
	slices.Sort(members)
	return fmt.Sprintf("%s(%s; %v)", e.label.name, strings.Join(append(parts, members...), " "), e.ruleName())
}

// readFacts reads the engine's entities, and the rows of its tables that are heads, as entities with the engine's ids.
func (g *Graph) readFacts(run Runner) (facts []*entity) {
	byID := map[any]*entity{}
	for _, q := range []logical.Query{logical.Nodes("f"), logical.Hyperedges("f")} {
		for _, v := range run.records(q, "f._id", "f._label", "f."+uniqueProperty) {
			e := &entity{id: v[0].(int64), label: g.label(v[1].(string)), props: map[string]any{uniqueProperty: v[2]}}
			if e.label == nil {
				refuse("the engine has the label %s", v[1])
			}
			facts, byID[v[0]] = append(facts, e), e
		}
	}
	for _, l := range keep(g.labels, func(l *label) bool { return l.isHead }) {
		columns := append(each(l.props, func(f field) string { return "f." + f.name }), "f._rule")
		if l.isHyperedge() {
			columns = append(columns, "f._id")
			for _, v := range run.records(scanOf("f", l).Members(logical.Step{Alias: "m"}), "f._id", "m._role", "m._id") {
				if byID[v[0]] == nil || byID[v[2]] == nil {
					refuse("%s has the binding %v, whose entities a scan does not give", l.name, v)
				}
				byID[v[0]].bindings = append(byID[v[0]].bindings, &binding{role: v[1].(string), member: byID[v[2]]})
			}
		}
		for _, v := range run.records(scanOf("f", l), columns...) {
			e := &entity{label: l, props: map[string]any{}}
			if !l.isHyperedge() {
				facts = append(facts, e)
			} else if e = byID[v[len(v)-1]]; e == nil {
				refuse("a scan of all labels lacks the %s %v", l.name, v)
			}
			for i, f := range l.props {
				e.props[f.name] = v[i]
			}
			if name, ok := v[len(l.props)].(string); ok {
				e.rule = &rule{Rule: logical.Rule{Name: name}}
			}
		}
	}
	return facts
}

// CheckFacts compares the engine's entities and heads with the inference's: their properties, members and rules.
func (in *Inference) CheckFacts(run Runner) (_ *Facts, err error) {
	defer catchRefusal(&err)
	wanted := map[string][]*entity{}
	for _, l := range keep(in.labels, func(l *label) bool { return l.isHead || l.kind != "table" }) {
		for _, e := range in.visible(l) {
			wanted[describe(e)] = append(wanted[describe(e)], e)
		}
	}
	facts := &Facts{in, map[*entity]int64{}}
	var extra, missing []string
	for _, got := range in.readFacts(run) {
		if text := describe(got); len(wanted[text]) > 0 {
			facts.engineIDs[wanted[text][0]], wanted[text] = got.id, wanted[text][1:]
		} else {
			extra = append(extra, text)
		}
	}
	for text, rest := range wanted {
		missing = append(missing, slices.Repeat([]string{text}, len(rest))...)
	}
	if len(extra)+len(missing) == 0 {
		return facts, nil
	}
	show := func(lines []string) string {
		slices.Sort(lines)
		return strings.Join(lines[:min(4, len(lines))], "\n  ")
	}
	return nil, fmt.Errorf("%d facts are extra\n  %s\nand %d are missing\n  %s", len(extra), show(extra), len(missing), show(missing))
}

// HeadScans returns a scan of each head.
func (in *Inference) HeadScans() []logical.Query {
	return each(keep(in.labels, func(l *label) bool { return l.isHead }), func(l *label) logical.Query { return scanOf("f", l) })
}
