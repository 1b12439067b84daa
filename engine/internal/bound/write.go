package bound

import (
	"grism/engine/internal/column"
	"grism/engine/internal/format/publish"
)

// Write sends a plan's result to files. No rule sees it: it is put on top of the optimized plan.
type Write struct {
	// Format is such as "Parquet".
	Format  string
	Target  publish.Target
	Encoder publish.Encoder
	// Fields is the files' columns, and Sources the column of the result that each comes from.
	Fields  []column.Field
	Sources []int
}
