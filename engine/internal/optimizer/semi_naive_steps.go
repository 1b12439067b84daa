package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/optimizer/stats"
	"grism/engine/internal/store"
)

// factRewriter replaces a body's reads of heads by Facts.
type factRewriter struct {
	heads []*bound.Head
	// reads holds, for the entity of each scan that is to compute them, the values that are read of it.
	reads map[*bound.Column]*entityReads
	// failed is set if the body reads a head in a way that Facts cannot serve.
	failed bool
}

// entityReads holds values that are read of one entity, and the column that takes the place of each.
type entityReads struct {
	values []*bound.Expr
	out    []*bound.Column
}

// readFacts returns a body in which the derived facts of heads come from Facts, or nil if it cannot.
func readFacts(body bound.Plan, heads []*bound.Head) bound.Plan {
	w := &factRewriter{heads: heads, reads: map[*bound.Column]*entityReads{}}
	body, _ = w.toJoins(prune(body, body.Columns()))
	if body = w.replaceScans(body); w.failed {
		return nil
	}
	return body
}

func (w *factRewriter) isHead(label *store.Label) bool {
	return slices.ContainsFunc(w.heads, func(h *bound.Head) bool { return h.Label == label })
}

func (w *factRewriter) readsHead(p bound.Plan) bool {
	return slices.ContainsFunc(bound.LabelsRead(p), w.isHead)
}

// toJoins makes joins of the steps that lie on the way of derived facts, so that they can be crossed in any order. It
// drops what changes only the order or number of those rows. It also reports whether the plan is recursive.
func (w *factRewriter) toJoins(plan bound.Plan) (_ bound.Plan, recursive bool) {
	var stored []*bound.Plan
	for _, input := range plan.Inputs() {
		var below bool
		if *input, below = w.toJoins(*input); !below {
			stored = append(stored, input)
		}
		recursive = recursive || below
	}
	crosses := w.readsHead(plan)
	if !recursive && !crosses {
		return plan, false
	}
	switch node := plan.(type) {
	case *bound.Aggregate:
		return node.Ungrouped(), true
	case *bound.Sort:
		return node.Input, true
	case *bound.Search:
		w.failed = w.failed || crosses
	case *bound.Join:
		if node.Kind == bound.InnerJoin || (node.Kind == bound.SemiJoin && !slices.Contains(stored, &node.Sides[bound.Right])) {
			node.Kind = bound.InnerJoin
			for _, side := range stored {
				*side = w.storedToJoins(*side)
			}
		}
	case *bound.Step:
		if node.How == bound.Inner || crosses { // only a semi step can cross a head otherwise, and repeated rows do no harm
			if !recursive {
				node.Input = w.storedToJoins(node.Input)
			}
			return w.stepToJoins(node), true
		}
	}
	return plan, true
}

// storedToJoins makes joins of the inner steps at the top of a plan that is not recursive, unless it has few rows.
func (w *factRewriter) storedToJoins(plan bound.Plan) bound.Plan {
	switch node := plan.(type) {
	case *bound.Filter:
		trial := bound.Renamed(node, nil)
		if stats.Estimate(trial); isSelective(trial) {
			return plan
		}
		node.Input = w.storedToJoins(node.Input)
	case *bound.Step:
		if node.How == bound.Inner {
			node.Input = w.storedToJoins(node.Input)
			return w.stepToJoins(node)
		}
	}
	return plan
}

func (w *factRewriter) stepToJoins(step *bound.Step) bound.Plan {
	plan, at := step.Input, step.From
	for i, link := range step.Links {
		into := step.Into && i == len(step.Links)-1
		if member := w.singleMember(link, at); member == nil {
			plan = stepAsJoin(&bound.Step{Unary: bound.Over(plan), From: at, Links: []*bound.Link{link}, Into: into})
		} else if into {
			plan = bound.Filtered(plan, []*bound.Expr{function.Compare(kernel.Equal, member, link.B.Ref())})
		} else {
			reads := w.readsOf(at)
			reads.values, reads.out, link.B.Nullable = append(reads.values, member), append(reads.out, link.B), true
			plan = bound.Filtered(plan, presence(link.B.Ref()))
		}
		at = link.Other(at)
	}
	return bound.Filtered(plan, step.Where)
}

// singleMember returns the read of the one member that a link leads to from a fact of a head. It returns nil if there may
// be several, or if more than the member is wanted.
func (w *factRewriter) singleMember(link *bound.Link, from *bound.Column) *bound.Expr {
	if link.Edges || from != link.A || len(link.Roles) != 1 || link.Added() != nil || !slices.ContainsFunc(from.Domain.Labels, w.isHead) {
		return nil
	}
	for _, label := range from.Domain.Labels {
		if slices.ContainsFunc(label.Roles, func(r store.Role) bool {
			return r.Name == link.Roles[0] && (r.Many || !slices.Contains(link.Labels, label))
		}) {
			return nil
		}
	}
	member := bound.Read(bound.OpMember, link.Roles[0], link.B.Type, from.Ref())
	member.Domain = link.B.Domain
	return member
}

func (w *factRewriter) readsOf(entity *bound.Column) *entityReads {
	if w.reads[entity] == nil {
		w.reads[entity] = new(entityReads)
	}
	return w.reads[entity]
}

// columnOf returns the column that holds a value which is read of an entity.
func (r *entityReads) columnOf(value *bound.Expr) *bound.Column {
	at := slices.IndexFunc(r.values, value.Equal)
	if at < 0 {
		c := bound.ColumnFor(value.String(), value)
		c.Nullable = true
		at, r.values, r.out = len(r.out), append(r.values, value), append(r.out, c)
	}
	return r.out[at]
}
