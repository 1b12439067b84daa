package bound

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/store"
)

// Head is a label or table that a recursion is deriving. The snapshot has only its stated facts.
type Head struct {
	Snapshot *store.Snapshot
	Label    *store.Label
	Fields   []FactField
	// Best is set if a derived fact may be superseded by a better one.
	Best  bool
	Facts FactSource
}

// FirstID returns the _id of the first derived fact. The others follow it.
func (h *Head) FirstID() int64 { return h.Label.EntityID(h.Label.Rows) }

// FactField is one value of a derived fact: a property, or one member in a role and a label. A role that has two
// members at most, each a Person or a Firm, has four fields, which are null where a fact has fewer.
type FactField struct {
	// Name is that of the property or role.
	Name string
	// Member names the member's label, and is empty for a property. Type is then that of the property.
	Member string
	Type   *column.Type
}

// FactSource holds the facts that have been derived for a Head, numbered from 0 in the order of their rounds. It does not
// change while a round runs, as far as these methods can tell.
type FactSource interface {
	// Delta returns the range of the facts that the last round added.
	Delta() (lo, hi int)
	// View makes out a view of the fields of the facts from lo on: at least one, and none from hi on.
	View(out *column.Batch, lo, hi int)
	// Superseded reports whether a better fact has taken the place of this one.
	Superseded(fact uint32) bool
}

// FactID stands for a fact's _id among the Fields of Facts.
const FactID = -1

// Facts emits derived facts of a Head: those of the last round, or with Older all that came before.
type Facts struct {
	Leaf
	Head  *Head
	Older bool
	// Out[i] holds the field Fields[i] of the head.
	Fields []int
	Out    []*Column
}

// Columns implements Plan.
func (f *Facts) Columns() []*Column { return f.Out }

// Prune implements Plan.
func (f *Facts) Prune(need []*Column) {
	f.Fields, f.Out = keepNeeded(f.Fields, f.Out, need), keepNeeded(f.Out, f.Out, need)
}

// Copy implements Plan.
func (f Facts) Copy(c *Copier) Plan {
	f.Fields, f.Out = slices.Clone(f.Fields), c.allColumns(f.Out)
	return &f
}

func (f *Facts) String() string {
	if f.Older {
		return "Facts " + f.Head.Label.Name + ", older"
	}
	return "Facts " + f.Head.Label.Name + ", new"
}

// Indexed is the right side of a join that runs in every round of a recursion. Its rows stay in a hash table between
// rounds. Joins whose Indexed have one Initial share the table, if they have the same keys.
type Indexed struct {
	Leaf
	// Initial emits the rows that the table starts with, and each round adds those of Deltas.
	Initial Plan
	Deltas  []Delta
	// Older hides the rows that this round has added.
	Older bool
}

// Delta is a plan that streams the new facts of Head, and emits the rows that they add to another plan. Its one source is
// a Facts, and the right side of each of its joins is an Indexed.
type Delta struct {
	Plan Plan
	Head *Head
}

// Columns implements Plan.
func (x *Indexed) Columns() []*Column { return x.Initial.Columns() }

// Copy implements Plan. The copy shares the table, so c must keep the columns.
func (x Indexed) Copy(*Copier) Plan { return &x }

func (x *Indexed) String() string { return "Indexed " + List(Refs(x.Columns())) }
