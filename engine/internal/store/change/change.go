// Package change makes a new snapshot by taking entities or labels out of an old one, which is never changed.
package change

import (
	"context"
	"fmt"
	"slices"

	"grism/engine/internal/alloc"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// Entities lists rows of one label, in ascending order.
type Entities struct {
	Label *store.Label
	Rows  []uint32
}

// deleteSet holds the rows to delete from one label. Its bitset is a map of 64-bit words, so that a few rows cost
// little in a large label.
type deleteSet struct {
	rows   []uint32
	bitset map[uint32]uint64
}

type deletion struct {
	ctx  context.Context
	old  *store.Snapshot
	sets map[*store.Label]*deleteSet
	// refuse returns the error for a member of a hyperedge that is not being deleted. If it is nil, the deletion cascades.
	refuse func(label *store.Label, member uint32, holders *store.Label, hyperedge uint32) error
}

func newDeletion(ctx context.Context, old *store.Snapshot, named []Entities) *deletion {
	d := &deletion{ctx: ctx, old: old, sets: make(map[*store.Label]*deleteSet)}
	for _, some := range named {
		set := d.of(some.Label)
		for _, row := range some.Rows {
			set.add(row)
		}
	}
	return d
}

// add adds a row, and reports whether it was new.
func (d *deleteSet) add(row uint32) bool {
	word, bit := d.bitset[row>>6], uint64(1)<<(row&63)
	if word&bit == 0 {
		d.bitset[row>>6], d.rows = word|bit, alloc.Append(d.rows, row)
	}
	return word&bit == 0
}

func (d *deletion) of(label *store.Label) *deleteSet {
	if d.sets[label] == nil {
		d.sets[label] = &deleteSet{bitset: make(map[uint32]uint64)}
	}
	return d.sets[label]
}

// Delete returns a snapshot without the named entities, which must be live in old. If one is a member of a hyperedge
// that is not being deleted, Delete returns an error or, with cascade, deletes that hyperedge too, recursively.
func Delete(ctx context.Context, old *store.Snapshot, named []Entities, cascade bool) (*store.Snapshot, error) {
	d := newDeletion(ctx, old, named)
	if !cascade {
		d.refuse = func(label *store.Label, member uint32, holders *store.Label, hyperedge uint32) error {
			return fault.New(fault.Data, "cannot delete %s: it is a member of %s; delete that first, or pass cascade=True",
				Name(label, member), Name(holders, hyperedge))
		}
	}
	return d.apply(named)
}

// apply returns the snapshot without the named entities, and the hyperedges that the deletion cascades to.
func (d *deletion) apply(named []Entities) (*store.Snapshot, error) {
	for queue := slices.Clone(named); len(queue) > 0; queue = queue[1:] {
		more, err := d.addIncident(queue[0])
		if err != nil {
			return nil, err
		}
		queue = append(queue, more...)
	}
	next := *d.old
	next.Labels = slices.Clone(next.Labels)
	for i, label := range d.old.Labels {
		set := d.sets[label]
		if set == nil || len(set.rows) == 0 {
			continue
		}
		slices.Sort(set.rows)
		label = label.Clone()
		err := label.Unbind(d.ctx, set.rows, nil)
		if err == nil {
			label.Deleted, err = label.Deleted.With(set.rows)
		}
		if err != nil {
			return nil, err
		}
		next.Labels[i] = label
	}
	return &next, nil
}

// addIncident adds to the deletion the hyperedges that have any of the given members, and returns those that were new.
// Without cascade, a new one is an error.
func (d *deletion) addIncident(members Entities) (found []Entities, err error) {
	for _, label := range d.old.Labels {
		for _, link := range label.Links {
			if link.Member != members.Label.Name || link.Members.Entries == 0 {
				continue
			}
			segments, err := link.Incident.Segments()
			if err != nil {
				return nil, err
			}
			set := d.of(label)
			before := len(set.rows)
			for _, member := range members.Rows {
				if err := d.ctx.Err(); err != nil {
					return nil, err
				}
				for _, lists := range segments {
					lo, hi := lists.Range(member)
					for _, hyperedge := range lists.Neighbours[lo:hi] {
						if set.add(hyperedge) && d.refuse != nil {
							return nil, d.refuse(members.Label, member, label, hyperedge)
						}
					}
				}
			}
			if len(set.rows) > before {
				found = append(found, Entities{label, set.rows[before:]})
			}
		}
	}
	return found, nil
}

// Name describes an entity for a message, by its key if it has one.
func Name(label *store.Label, row uint32) string {
	var key column.Vector
	if label.Key != "" && label.Property(label.Key).Gather(&key, []uint32{row}) == nil {
		return fmt.Sprintf("the %q with the key %s", label.Name, Show(&key, 0))
	}
	return fmt.Sprintf("the %q with the _id %d", label.Name, label.EntityID(row))
}

// Drop returns a snapshot without a label or table, and the number of live rows that it had. It fails if another label
// has members in it.
func Drop(old *store.Snapshot, name string) (*store.Snapshot, int64, error) {
	dropped := old.Label(name)
	if dropped == nil {
		var names []string
		for _, label := range old.Labels {
			names = append(names, label.Name)
		}
		return nil, 0, fault.New(fault.Plan, "no label or table %q%s", name, fault.Suggest(name, names))
	}
	next := *old
	next.Labels = nil
	for _, label := range old.Labels {
		if label == dropped {
			continue
		}
		if hasMembersIn(label, name) {
			return nil, 0, fault.New(fault.Data, "cannot drop %q: %q has members in it; drop that first, or delete those %s",
				name, label.Name, label.Kind)
		}
		next.Labels = append(next.Labels, withoutReferences(label, name))
	}
	return &next, dropped.Count(), nil
}

func hasMembersIn(label *store.Label, name string) bool {
	return slices.ContainsFunc(label.Links, func(k *store.Link) bool { return k.Member == name && k.Members.Entries > 0 })
}

// withoutReferences returns a copy of old without the links, adjacencies and role members that refer to the label name.
// Those links must be empty.
func withoutReferences(old *store.Label, name string) *store.Label {
	label := old.Clone()
	for i := range label.Roles {
		role := &label.Roles[i]
		role.Members = slices.DeleteFunc(slices.Clone(role.Members), func(member string) bool { return member == name })
	}
	if label.Kind != store.Edges {
		label.Links = slices.DeleteFunc(label.Links, func(k *store.Link) bool { return k.Member == name })
		return label
	}
	label.Adjacencies, label.Links = nil, nil
	for i, a := range old.Adjacencies {
		if a.Source != name && a.Target != name {
			label.Adjacencies, label.Links = append(label.Adjacencies, a), append(label.Links, old.Links[2*i:2*i+2]...)
		}
	}
	return label
}

// Show formats a value for a message, truncated if it is long.
func Show(v *column.Vector, row int) string {
	const maxLength = 200
	if v.Type.IsBytes() && !v.Type.UUID && !v.IsNull(row) {
		if value := v.Bytes(row); len(value) > maxLength {
			return fmt.Sprintf("%q...", value[:maxLength])
		}
		return fmt.Sprintf("%q", v.Bytes(row))
	}
	return fmt.Sprintf("%.*s", maxLength, kernel.Format(v, row))
}
