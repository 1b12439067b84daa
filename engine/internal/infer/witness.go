package infer

import (
	"slices"

	"grism/engine/internal/aggregation"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// witnesses rewrites a body so that each row says which facts it matched. A *witness* is an expression on the rows whose
// value is the _id of such a fact, a list of witnesses, or null.
//
// A semi match becomes an inner one and a distinct is dropped, so that their facts are seen too. That repeats rows. So below
// an operation that counts them a distinct stays, and only one match of each row is kept.
type witnesses struct {
	// visible holds, for each label of the stratum, how many of its rows came before the round of the fact being proved.
	visible map[*store.Label]uint32
	// stepped holds the entities that a step starts or ends at.
	stepped map[*bound.Column]bool
	// unstable is set if running the body again may not give the very same values.
	unstable bool
	err      error
}

// addWitnesses returns the plan, limited to the visible facts, and its witnesses in written order. A node that a step
// touches is none, unless allNodes is set.
func (w *witnesses) addWitnesses(plan bound.Plan, allNodes bool) (bound.Plan, []*bound.Expr) {
	if allNodes {
		return w.visit(plan, false)
	}
	w.stepped = map[*bound.Column]bool{}
	for node := range bound.AllNodes(plan) {
		for _, link := range bound.Links(node) {
			w.stepped[link.A], w.stepped[link.B] = true, true
		}
		if search, ok := node.(*bound.Search); ok {
			w.stepped[search.From], w.stepped[search.End] = true, true
		}
	}
	return w.visit(plan, false)
}

// visit rewrites a tree. counted says that something above it counts its rows.
func (w *witnesses) visit(plan bound.Plan, counted bool) (bound.Plan, []*bound.Expr) {
	if isSemi(plan) && counted {
		row, input := &bound.Column{Name: "_row", Type: column.Of(column.Int64)}, plan.Inputs()[0]
		*input = &bound.Window{Unary: bound.Over(*input), Calls: []bound.WindowCall{{Func: bound.RowNumber, Out: row}}, AnyOrder: true}
		inner, found := w.visit(semiToInner(plan), true)
		return &bound.GroupTopN{Unary: bound.Over(inner), Partition: []*bound.Expr{row.Ref()}, Count: 1, Ties: bound.AnyRows}, found
	}
	if distinct, ok := plan.(*bound.Aggregate); ok && distinct.IsDistinct() && !counted {
		plan = distinct.Ungrouped()
	} else if isSemi(plan) {
		plan = semiToInner(plan)
	}
	below := make([][]*bound.Expr, len(plan.Inputs()))
	for i, input := range plan.Inputs() {
		barrier := barrierOf(plan, i) != ""
		w.unstable = w.unstable || barrier
		if *input, below[i] = w.visit(*input, counted || barrier); !emitsInput(plan, i) {
			below[i] = nil
		}
	}
	found := slices.Concat(below...)
	switch node := plan.(type) {
	case *bound.Scan:
		if !w.stepped[node.Entity] || !node.Entity.Domain.AllAre(store.Nodes) {
			return w.witness(plan, nil, node.Entity)
		}
	case *bound.Step:
		if node.How == bound.Anti {
			break
		}
		if fact := crossed(node); node.How == bound.Inner || slices.Contains(node.Added(), fact) {
			return w.witness(plan, found, fact)
		}
	case *bound.Search:
		if node.Edges == nil {
			node.Edges = &bound.Column{Name: "_path.edges", Type: column.ListOf(column.Of(column.Int64)), Nullable: true}
		}
		node.EdgeFilter = append(w.isVisible(node.Via), node.EdgeFilter...)
		return plan, append(found, node.Edges.Ref())
	case *bound.Project:
		if !node.Keep { // it computes the input of a function, which takes no other columns
			return plan, nil
		}
	case *bound.Subquery:
		if len(below[1]) > 0 {
			project := &bound.Project{Unary: bound.Over(node.Body), Keep: true}
			found = append(below[0], forward(project, below[1])...)
			node.Body, node.Out = project, append(node.Out, project.Out...)
		}
	case *bound.Union:
		found = nil
		for arm, witnesses := range below {
			for _, witness := range witnesses {
				found = append(found, node.Forward(arm, witness).Ref())
			}
		}
	case *bound.Aggregate:
		for i, witness := range found {
			found[i] = w.listed(node, witness)
		}
	}
	return plan, found
}

func isSemi(plan bound.Plan) bool {
	switch node := plan.(type) {
	case *bound.Step:
		return node.How == bound.Semi
	case *bound.Apply:
		return node.How == bound.Semi
	case *bound.Join:
		return node.Kind == bound.SemiJoin
	case *bound.Subquery:
		return node.How == bound.Semi && node.Mark == nil
	}
	return false
}

// semiToInner makes a semi match emit a row for each match.
func semiToInner(plan bound.Plan) bound.Plan {
	switch node := plan.(type) {
	case *bound.Step:
		where := node.Where
		node.How, node.Where = bound.Inner, nil
		return bound.Filtered(node, where)
	case *bound.Apply:
		leaf := &node.Inner
		for len((*leaf).Inputs()) > 0 {
			leaf = (*leaf).Inputs()[0]
		}
		*leaf = node.Input
		return node.Inner
	case *bound.Join:
		node.Kind = bound.InnerJoin
	case *bound.Subquery:
		node.How = bound.Inner
	}
	return plan
}

// emitsInput reports whether a node's rows can carry the witnesses of one of its inputs.
func emitsInput(plan bound.Plan, input int) bool {
	switch node := plan.(type) {
	case *bound.Join:
		return input == bound.Left || node.Kind.Pairs()
	case *bound.Apply:
		return input == 0 || node.How.Adds()
	case *bound.Subquery:
		return input == 0 || node.How.Adds()
	case *bound.Custom:
		return false
	}
	return true
}

// crossed returns the column of the edge or hyperedge that a step crosses, which it adds if there is none.
func crossed(step *bound.Step) *bound.Column {
	link := step.Links[0]
	if link.Hyperedge() == nil {
		link.Edge = bound.NewDomain(link.A.Domain.Snapshot, link.Labels...).Column("_via")
		link.Edge.Nullable = true
	}
	return link.Hyperedge()
}

// witness adds a fact to found, unless it is there already.
func (w *witnesses) witness(plan bound.Plan, found []*bound.Expr, fact *bound.Column) (bound.Plan, []*bound.Expr) {
	if id := bound.ID(fact.Ref()); !slices.ContainsFunc(found, id.Equal) {
		found = append(found, id)
	}
	if step, ok := plan.(*bound.Step); ok && step.How != bound.Inner {
		return plan, found // it reads only complete labels
	}
	return bound.Filtered(plan, w.isVisible(fact)), found
}

// isVisible returns the conditions that a fact is not of too late a round.
func (w *witnesses) isVisible(fact *bound.Column) (conditions []*bound.Expr) {
	id := bound.ID(fact.Ref())
	compare := func(r kernel.Relation, label *store.Label, row uint32) *bound.Expr {
		return function.Compare(r, id, idOf(label, row))
	}
	for _, label := range fact.Domain.Labels {
		rows, inStratum := w.visible[label]
		if !inStratum {
			continue
		}
		condition := compare(kernel.Less, label, rows)
		if len(fact.Domain.Labels) > 1 {
			condition = function.Or.Call(condition.Type, condition, compare(kernel.Greater, label, column.None))
		}
		conditions = append(conditions, condition)
	}
	return conditions
}

func idOf(label *store.Label, row uint32) *bound.Expr {
	return bound.Const(column.FromValues(column.Of(column.Int64), label.EntityID(row)))
}

// forward makes a projection compute some witnesses, and returns the reads of their columns.
func forward(project *bound.Project, witnesses []*bound.Expr) (reads []*bound.Expr) {
	for _, witness := range witnesses {
		c := &bound.Column{Name: witness.String(), Type: witness.Type, Nullable: true}
		project.Values, project.Out, reads = append(project.Values, witness), append(project.Out, c), append(reads, c.Ref())
	}
	return reads
}

// listed makes an aggregate list a witness of each group's rows.
func (w *witnesses) listed(node *bound.Aggregate, witness *bound.Expr) *bound.Expr {
	agg, err := aggregation.Bind(aggregation.Named("to_list"), witness)
	if err != nil {
		w.err = err
		return witness
	}
	node.Aggs = append(node.Aggs, agg)
	return agg.Out.Ref()
}
