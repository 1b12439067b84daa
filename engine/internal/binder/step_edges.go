package binder

import (
	"cmp"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/fault"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

var directions = []string{"out", "in", "both"}

func (b *binder) expand(node *logical.Node, s *scope) error {
	if err := rejectOptions(node, "role", "from_role", "to_role"); err != nil {
		return err
	}
	st, err := b.newStepBinder(node, s, "_target")
	if err != nil {
		return err
	}
	labels, err := b.labels(node.Labels, "edges")
	if err != nil {
		return err
	}
	direction, err := checkDirection(node.Direction)
	if err != nil {
		return err
	}
	crossed, reached := b.edgeEnds(labels, direction, st.start.Domain)
	if crossed == nil {
		// Nothing can match, but the step still has the columns that the user expects of it.
		crossed, reached = b.edgeEnds(labels, direction, nil)
	}
	if node.Labels != nil {
		crossed = labels
	}
	link := &bound.Link{Labels: crossed, Edges: true, Both: direction == "both", A: st.start}
	if node.EdgeAlias != "" {
		if link.Edge, err = st.newEdge(crossed); err != nil {
			return err
		}
	}
	if link.B, err = st.end(reached); err != nil {
		return err
	}
	if direction == "in" {
		link.A, link.B = link.B, link.A
	}
	return st.finishLinks(link)
}

func checkDirection(direction string) (string, error) {
	if direction = cmp.Or(direction, "out"); !slices.Contains(directions, direction) {
		return "", planError("no direction %q%s", direction, fault.Suggest(direction, directions))
	}
	return direction, nil
}

// edgeEnds returns the edge labels that can be crossed from a domain, or from anywhere if it is nil, and the labels that
// they lead to.
func (b *binder) edgeEnds(labels []*store.Label, direction string, from *bound.Domain) (crossed, reached []*store.Label) {
	for _, label := range labels {
		before := len(reached)
		for _, a := range label.Adjacencies {
			if direction != "in" && hasLabel(from, a.Source) {
				reached = append(reached, b.Snapshot.Label(a.Target))
			}
			if direction != "out" && hasLabel(from, a.Target) {
				reached = append(reached, b.Snapshot.Label(a.Source))
			}
		}
		if len(reached) > before {
			crossed = append(crossed, label)
		}
	}
	return crossed, reached
}

// hasLabel reports whether a domain includes the named label. A nil domain includes every label.
func hasLabel(domain *bound.Domain, name string) bool {
	return domain == nil || domain.Has(name)
}
