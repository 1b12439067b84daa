package change

import (
	"context"
	"slices"

	"grism/engine/internal/fault"
	"grism/engine/internal/store"
)

// DropDerived returns a snapshot without the derived facts of the named labels. A label that rules made goes with them,
// unless facts have since been stated in it. It fails if a hyperedge that stays has such a fact as a member.
func DropDerived(ctx context.Context, old *store.Snapshot, names []string) (*store.Snapshot, error) {
	var dropped []*store.Label
	var deleted []Entities
	for _, label := range old.Named(names) {
		rows, err := label.DerivedRows()
		if err != nil {
			return nil, err
		}
		if label.Inferred && int64(len(rows)) == label.Count() {
			dropped = append(dropped, label)
		} else if label.Rule != nil {
			deleted = append(deleted, Entities{label, rows})
		}
	}
	if len(dropped)+len(deleted) == 0 {
		return old, nil
	}
	rest := *old
	rest.Labels = slices.DeleteFunc(slices.Clone(old.Labels), func(l *store.Label) bool { return slices.Contains(dropped, l) })
	d := newDeletion(ctx, &rest, deleted)
	d.refuse = func(label *store.Label, _ uint32, holders *store.Label, _ uint32) error {
		return heldError(label, holders)
	}
	next, err := d.apply(deleted)
	if err != nil {
		return nil, err
	}
	for i, label := range next.Labels {
		if slices.Contains(names, label.Name) {
			label = label.Clone()
			label.Rule = nil
		}
		for _, gone := range dropped {
			if hasMembersIn(label, gone.Name) {
				return nil, heldError(gone, label)
			}
			label = withoutReferences(label, gone.Name)
		}
		next.Labels[i] = label
	}
	return next, nil
}

func heldError(derived, holder *store.Label) error {
	return fault.New(fault.Data, "cannot replace the derived facts that are stored in %q, since %q has members among them; "+
		"derive %[2]q with the same rules, or drop it first", derived.Name, holder.Name)
}
