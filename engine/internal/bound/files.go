package bound

import (
	"slices"

	"grism/engine/internal/format"
)

// Stored is a column of a table of files.
type Stored struct {
	Table *format.Table
	Field int
}

// FileScan gives the rows of files, in order.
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

// Prune stops the scan from reading what is not needed.
func (s *FileScan) Prune(need []*Column) {
	s.Out = slices.DeleteFunc(slices.Clone(s.Out), func(c *Column) bool { return !slices.Contains(need, c) })
}

func (s *FileScan) String() string { return "Read " + s.Path + ": " + List(Refs(s.Out)) }
