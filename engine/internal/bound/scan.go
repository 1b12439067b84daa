package bound

import (
	"slices"

	"grism/engine/internal/format"
	"grism/engine/internal/store"
)

// Scan emits the entities of a domain, or the rows of a stored table.
type Scan struct {
	Leaf
	Entity *Column
	// Lookup, if set, is a condition on a key or _id. Only then holds the entities that pass it, in ascending order,
	// and no others are emitted.
	Lookup *Expr
	Only   []uint32
}

// Columns implements Plan.
func (s *Scan) Columns() []*Column { return []*Column{s.Entity} }

// Order implements Plan. A table's rows have an order, and entities have none.
func (s *Scan) Order() Order {
	if s.Entity.Domain.AllAre(store.Table) {
		return OwnOrder
	}
	return Unordered
}

// Copy implements Plan.
func (s Scan) Copy(c *Copier) Plan {
	s.Entity, s.Lookup = c.Column(s.Entity), c.Expr(s.Lookup)
	return &s
}

func (s *Scan) String() string {
	text := "Scan " + s.Entity.Domain.String() + " as " + s.Entity.Name
	if s.Lookup != nil {
		text += ", " + s.Lookup.String()
	}
	return text
}

// Stored identifies a column of a table of files.
type Stored struct {
	Table *format.Table
	Field int
}

// FileScan emits the rows of files, in order.
type FileScan struct {
	Leaf
	// Format is such as "Parquet", and Path is as the user gave it.
	Format, Path string
	Table        *format.Table
	// Out holds the columns that are read.
	Out []*Column
}

// Columns implements Plan.
func (s *FileScan) Columns() []*Column { return s.Out }

// Order implements Plan.
func (*FileScan) Order() Order { return OwnOrder }

// Prune implements Plan.
func (s *FileScan) Prune(need []*Column) {
	s.Out = slices.DeleteFunc(slices.Clone(s.Out), func(c *Column) bool { return !slices.Contains(need, c) })
}

// Copy implements Plan.
func (s FileScan) Copy(c *Copier) Plan {
	s.Out = c.allColumns(s.Out)
	return &s
}

func (s *FileScan) String() string { return "Read " + s.Path + ": " + List(Refs(s.Out)) }

// LinkScan emits every match of a link, with both its ends.
type LinkScan struct {
	Leaf
	Link *Link
}

// Columns implements Plan.
func (s *LinkScan) Columns() []*Column {
	return append([]*Column{s.Link.A, s.Link.B}, s.Link.Added()...)
}

// Prune implements Plan.
func (s *LinkScan) Prune(need []*Column) { s.Link.prune(need) }

// Copy implements Plan.
func (s LinkScan) Copy(c *Copier) Plan {
	s.Link = c.link(s.Link)
	return &s
}

func (s *LinkScan) String() string { return "LinkScan " + s.Link.Text(s.Link.A) }

// Empty emits no rows.
type Empty struct {
	Leaf
	Out []*Column
}

// Columns implements Plan.
func (e *Empty) Columns() []*Column { return e.Out }

// Order implements Plan. No rows are in order, so an Empty may replace a sort.
func (*Empty) Order() Order { return OwnOrder }

// IsEmpty implements Plan.
func (*Empty) IsEmpty([]bool) bool { return true }

// Copy implements Plan.
func (e Empty) Copy(c *Copier) Plan {
	e.Out = c.allColumns(e.Out)
	return &e
}

func (*Empty) String() string { return "Empty" }
