package infer

import (
	"errors"
	"slices"
	"sort"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// premiseSearch finds a match of a rule's body that gives a fact.
type premiseSearch struct {
	*Result
	rule     *rule
	round    int
	env      *Environment
	snapshot *store.Snapshot
	// goal holds the fact's fields.
	goal *column.Batch
	// allNodes makes every scanned node a premise, for a match that has no other.
	allNodes bool
	// loose compares only the values that the body does not compute, since a sum of floats or the list of a group may come
	// out otherwise in another run.
	loose bool
}

var errFound = errors.New("a match was found")

// search returns the premises of the first match.
func (s *premiseSearch) search() (premises []step, err error) {
	body, err := s.program.bind(s.rule, s.program.plan, s.snapshot, s.env)
	if err != nil {
		return nil, err
	}
	w, isComputed := &witnesses{visible: s.visible()}, computedIn(body.Plan)
	plan, found := w.addWitnesses(body.Plan, s.allNodes)
	if w.err != nil {
		return nil, w.err
	}
	project := s.rule.project(body, s.snapshot)
	var compared []int
	for i, value := range project.Values {
		if !s.loose || !isComputed(value) {
			compared = append(compared, i)
		}
	}
	project.Input = bound.Filtered(plan, s.conditions(body, project, compared))
	forward(project, found)
	err = s.env.query(s.snapshot, project, func() func(*column.Batch) error {
		n := normalizer{head: s.rule.head}
		return func(b *column.Batch) error {
			fields, err := n.normalize(b)
			for row := 0; row < b.Len && err == nil; row++ {
				if !slices.ContainsFunc(compared, func(i int) bool { return kernel.CompareRows(fields.Columns[i], row, s.goal.Columns[i], 0) != 0 }) {
					premises, err = s.steps(b.Columns[len(fields.Columns):], row), errFound
				}
			}
			return err
		}
	})
	switch {
	case errors.Is(err, errFound):
		return premises, nil
	case err != nil:
		return nil, err
	case !s.loose && w.unstable:
		s.loose = true
		return s.search()
	}
	return nil, fault.New(fault.Execution, "its body no longer gives the fact: it reads files that have changed, or chooses rows in no fixed order")
}

// visible returns the number of rows that each label of the stratum had before the round.
func (s *premiseSearch) visible() map[*store.Label]uint32 {
	visible := map[*store.Label]uint32{}
	for _, h := range s.rule.head.stratum.heads {
		d := s.derivations[h.name]
		runs, rows := d.runs, d.stated.Rows
		if d.history != nil {
			runs = d.history.Runs()
		}
		if earlier := sort.Search(len(runs), func(i int) bool { return runs[i].Round >= s.round }); earlier > 0 {
			rows += uint32(runs[earlier-1].End)
		}
		visible[s.snapshot.Label(h.name)] = rows
	}
	return visible
}

// conditions returns conditions that every match of the fact passes, and that the optimizer can start from.
func (s *premiseSearch) conditions(body *binder.Body, project *bound.Project, compared []int) (conditions []*bound.Expr) {
	fields, boolean := s.rule.head.fields(), column.Of(column.Bool)
	for i, role := range s.rule.Roles {
		ids := column.New(column.ListOf(column.Of(column.Int64)), 0)
		for j, f := range fields {
			if v := s.goal.Columns[j]; f.Member != "" && f.Name == role.Name && !v.IsNull(0) {
				ids.Children[0].AppendValue(s.snapshot.Label(f.Member).EntityID(column.Values[uint32](v)[0]))
			}
		}
		ids.EndRow()
		for _, member := range body.Members[i] {
			if ids.Children[0].Len == len(role.Aliases) { // else some alias is null
				conditions = append(conditions, function.IsIn.Call(boolean, bound.ID(member.Ref()), bound.Const(ids)))
			}
		}
	}
	var fallible []*bound.Expr
	for _, i := range compared {
		value, wanted := project.Values[i], s.goal.Columns[i].Flat(new(column.Vector))
		condition := function.IsNull.Call(boolean, value)
		if !wanted.IsNull(0) {
			condition = function.Compare(kernel.Equal, value, bound.Const(wanted))
		}
		switch {
		case fields[i].Member != "" || value.IsConst():
		case value.Fallible():
			fallible = append(fallible, condition)
		default:
			conditions = append(conditions, condition)
		}
	}
	return append(conditions, fallible...)
}

// steps returns the facts that the witnesses of a row name.
func (s *premiseSearch) steps(witnesses []*column.Vector, row int) (steps []step) {
	for _, witness := range witnesses {
		seen := map[int64]bool{}
		for pending := []any{witness.Value(row)}; len(pending) > 0; pending = pending[1:] {
			if list, ok := pending[0].([]any); ok {
				pending = append(pending, list...)
			} else if id, ok := pending[0].(int64); ok && !seen[id] {
				seen[id], steps = true, append(steps, step{from: s.Result, fact: s.factOf(id)})
			}
		}
	}
	return steps
}

// factOf returns the fact that has an _id in the search's snapshot, as a row of its final label unless it was superseded.
func (s *premiseSearch) factOf(id int64) fact {
	label := s.snapshot.Labels[slices.IndexFunc(s.snapshot.Labels, func(l *store.Label) bool { return int64(l.ID) == id>>32 })]
	f, d := fact{label: label, row: uint32(id)}, s.derivations[label.Name]
	if d == nil || d.history == nil || d.head.stratum != s.rule.head.stratum || f.row < d.stated.Rows {
		return f
	}
	if row := d.finalRows[f.row-d.stated.Rows]; row != column.None {
		return fact{label: d.proofs.final.Label(label.Name), row: row}
	}
	f.history = true
	return f
}
