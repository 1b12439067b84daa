package bound

import (
	"slices"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// Domain numbers the entities of some labels from 0, one label after another. With one label, an entity's number
// is its row. With 3 people and then 2 shops, the people are 0 to 2, and the shop in row 1 is 4.
type Domain struct {
	Snapshot *store.Snapshot
	// Labels is in order of ID, so numbers ascend with _id.
	Labels []*store.Label
	// Bases holds the number of each label's first row.
	Bases []uint32
	Type  *column.Type
}

// NewDomain numbers the entities of labels, which may repeat.
func NewDomain(snapshot *store.Snapshot, labels ...*store.Label) *Domain {
	labels = slices.Clone(labels)
	slices.SortFunc(labels, func(a, b *store.Label) int { return int(a.ID) - int(b.ID) })
	d := &Domain{Snapshot: snapshot, Labels: slices.Compact(labels), Type: &column.Type{Kind: column.Entity}}
	for _, label := range d.Labels {
		d.Bases = append(d.Bases, uint32(d.Type.Size))
		d.Type.Size += int(label.Rows)
	}
	return d
}

// Size is how many entities the domain numbers, deleted ones included.
func (d *Domain) Size() int { return d.Type.Size }

// Count is how many of the domain's entities have not been deleted.
func (d *Domain) Count() (n int) {
	for _, label := range d.Labels {
		n += int(label.Count())
	}
	return n
}

// MaskDeleted turns the numbers of deleted entities into column.None.
func (d *Domain) MaskDeleted(numbers []uint32) error {
	for l, label := range d.Labels {
		if label.Deleted == nil {
			continue
		}
		rows := make([]uint32, len(numbers))
		for i, number := range numbers {
			rows[i] = min(number-d.Bases[l], label.Rows)
		}
		if err := label.Deleted.Mask(rows); err != nil {
			return err
		}
		for i, row := range rows {
			if row == column.None {
				numbers[i] = column.None
			}
		}
	}
	return nil
}

// Find returns the label that has a name, or nil, and the number of its first row.
func (d *Domain) Find(name string) (*store.Label, uint32) {
	for i, label := range d.Labels {
		if label.Name == name {
			return label, d.Bases[i]
		}
	}
	return nil, 0
}

// Has reports whether the domain includes the named label.
func (d *Domain) Has(name string) bool {
	label, _ := d.Find(name)
	return label != nil
}

// AllAre reports whether every label of the domain is of one kind.
func (d *Domain) AllAre(kind store.Kind) bool {
	return !slices.ContainsFunc(d.Labels, func(l *store.Label) bool { return l.Kind != kind })
}

// Equal reports whether two domains number the same entities.
func (d *Domain) Equal(o *Domain) bool {
	return d == o || (d != nil && o != nil && slices.Equal(d.Labels, o.Labels))
}

// Column makes a column of the domain's entities.
func (d *Domain) Column(name string) *Column { return &Column{Name: name, Type: d.Type, Domain: d} }

func (d *Domain) String() string {
	names := make([]string, len(d.Labels))
	for i, label := range d.Labels {
		names[i] = label.Name
	}
	return strings.Join(names, "|")
}
